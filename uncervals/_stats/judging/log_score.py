"""The log-probability of what rows record, on one footing for every backend."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise, by_piece
from uncervals._outcomes.window import Window
from uncervals._stats.judging.pit import pit_pieces
from uncervals._stats.observation.support import last_seen
from uncervals.contracts import Curves
from uncervals.outcome import Intervals

# Exact times are grouped into this many bins of equal weight.
_BINS = 20
# A row's probability is never taken to be below `_FLOOR` times its chance under the empirical law
# of all the rows. For this purpose that chance is capped at `_MOST_CHANCE`.
_FLOOR, _MOST_CHANCE = 0.01, 0.1


def scorable(y: Intervals, weight: Floats) -> tuple[Intervals, Floats]:
    """Widen exact times, and give each row a least probability. Neither depends on the model.

    One backend has a density at an exact time and another a mass, but each has a probability for
    the bin that holds it. The least probability is needed because a nonparametric fit gives some
    new intervals none at all, and their log of −inf would decide the whole score.
    """
    pieces, parts = y.pieces, by_piece(y)
    # The empirical law shares a row's weight among its pieces, and puts each part at that piece's
    # last visit.
    times, exact = last_seen(parts), parts.exact
    weight = pieces.share_out(weight, np.ones(len(parts)))
    if exact.any():
        levels = np.arange(1, _BINS + 1) / _BINS
        cuts = np.quantile(times[exact], levels, weights=weight[exact], method="inverted_cdf")
        edges = np.unique([0, *cuts, np.inf])
        cell = np.searchsorted(edges, parts.upper).clip(1, len(edges) - 1)
        start = np.maximum(edges[cell - 1], Window.of(parts).start)
        end = np.minimum(edges[cell], Window.of(parts).end)
        pieces = pieces.with_ends(*np.where(exact, [start, end], [parts.lower, parts.upper]))
        y = Piecewise(pieces, y.entry, y.cutoff)
    order = np.argsort(times)
    reached = np.append(0, np.cumsum(weight[order])) / weight.sum()
    before = np.searchsorted(times[order], pieces.lower)
    by = np.searchsorted(times[order], pieces.upper, "right")
    chance = _likelihood(pieces, reached[by] - reached[before])[0]
    return y, _FLOOR * chance.clip(1e-12, _MOST_CHANCE)


def log_probability(curves: Curves, X: pd.DataFrame, y: Intervals, floor: Floats) -> Floats:
    """Give each row's log Σ_j factor_j · P(piece j | the row's window)."""
    pieces = pit_pieces(curves, X, y)
    chance, log_unit = _likelihood(pieces, pieces.upper - pieces.lower)
    return np.log(np.maximum(chance, floor)) + log_unit


def _likelihood(pieces: Pieces, chance: Floats) -> tuple[Floats, Floats]:
    """Give Σ_j factor_j · chance_j in units of the row's largest factor, and that unit's log.

    In these units, a row doesn't fall below the floor merely because it records many tests.
    """
    scaled, log_unit = pieces.scaled()
    return pieces.per_row(scaled.factor * chance), log_unit
