"""The log-probability of rows' intervals, on one footing for every backend."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._data.window import Window
from uncervals._stats.support import last_seen
from uncervals.contracts import Curves
from uncervals.outcome import Intervals

_BINS = 20
# No row counts as less likely than this share of its chance among the rows themselves.
_FLOOR, _MOST_CHANCE = 0.01, 0.1


def scorable(y: Intervals, weight: Floats) -> tuple[Intervals, Floats]:
    """Widen exact times, and give each row a least probability. Neither depends on the model.

    One backend has a density at an exact time and another a mass, but each has a probability for
    the twentieth of the exact times that holds it. A nonparametric fit gives some unseen intervals
    none at all, which would otherwise decide everything.
    """
    seen, exact = last_seen(y), y.exact
    if exact.any():
        levels = np.arange(1, _BINS + 1) / _BINS
        cuts = np.quantile(y.upper[exact], levels, weights=weight[exact], method="inverted_cdf")
        edges = np.unique([0, *cuts, np.inf])
        cell = np.searchsorted(edges, y.upper).clip(1, len(edges) - 1)
        start = np.maximum(edges[cell - 1], Window.of(y).start)
        end = np.minimum(edges[cell], Window.of(y).end)
        ends = np.where(exact, [start, end], [y.lower, y.upper])
        y = Intervals(ends[0], ends[1], y.entry, y.cutoff)
    order = np.argsort(seen)
    reached = np.append(0, np.cumsum(weight[order])) / weight.sum()
    before, by = (
        np.searchsorted(seen[order], y.lower),
        np.searchsorted(seen[order], y.upper, "right"),
    )
    return y, _FLOOR * (reached[by] - reached[before]).clip(1e-12, _MOST_CHANCE)


def log_probability(curves: Curves, X: pd.DataFrame, y: Intervals, floor: Floats) -> Floats:
    lower, upper = curves.pit(X, y)
    return np.log(np.maximum(upper - lower, floor))
