"""Monte Carlo EM, for a backend that can't take rows of several pieces or histories.

Each row's piece or history is drawn from the last fit, and the backend is fitted again as if it
were known. The first fit is of a Weibull model, whose likelihood takes the rows as they are. EM
needn't converge, since calibration works on the true pieces. But the backend's standard errors are
too small, so it gives no ratios.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._base.warnings import withheld
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves
from uncervals._outcomes.piecewise import Fineness, likeliest
from uncervals._outcomes.window import Window
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends import Weibull
from uncervals.contracts import Backend
from uncervals.outcome import Intervals

T = TypeVar("T")

# EM draws and fits again this many times.
_STEPS = 3
# In a small table, each row gets up to `_MOST_DRAWS` draws, to make about `_ROWS_DRAWN` in all.
_MOST_DRAWS, _ROWS_DRAWN = 8, 3000
# A table of over twice this many rows is sampled down to about this many, for all steps but the
# last.
_ENOUGH_ROWS = 10_000


def run_em(
    backend: CheckedBackend,
    rows: Rows,
    seed: int,
    start: Callable[[CheckedBackend, Rows], T],
    step: Callable[[T, Rows], T],
) -> T:
    """Run EM: `start` makes the first fit, of a Weibull model. `step` draws and fits again."""
    some = rows
    if len(rows) > 2 * _ENOUGH_ROWS:
        rng = np.random.default_rng(seed)
        some = rows.take(
            np.flatnonzero(Subjects.of(rows).random_share(_ENOUGH_ROWS / len(rows), rng))
        )
    with withheld():
        weibull = CheckedBackend(Weibull(ridge=1.0), backend.name, backend.typical)
        fit = start(weibull, replace(some, counted=True, clusters=None))
        for _ in range(_STEPS - 1):
            fit = step(fit, some)
    return step(fit, rows)


class Draws(NamedTuple):
    """Copies of the rows, one for each draw. A row's weight is divided among its copies.

    Copy i is of the row `at[i]`, and `uniform[i]` is the random number that picks its piece.
    """

    rows: Rows
    at: Ints
    uniform: Floats

    @classmethod
    def of(cls, backend: CheckedBackend, rows: Rows, pieces: Pieces, seed: int) -> Self:
        # A slow backend, such as a forest, gets one draw for each row. Besides the cost, it would
        # mistake a row's copies for as many separate neighbours.
        several = (
            backend.can.weights and backend.can.tags.most_repeats > 1 and rows.clusters is None
        )
        most = min(-(-_ROWS_DRAWN // len(rows)), _MOST_DRAWS) if several else 1
        count = np.where(pieces.count > 1, most, 1)
        at = np.repeat(np.arange(len(rows)), count)
        # A row's draws are spread evenly over its pieces, and are the same at every step.
        which = np.arange(len(at)) - (np.cumsum(count) - count)[at]
        uniform = (which + np.random.default_rng(seed).random(len(rows))[at]) / count[at]
        weight = (rows.weight / count)[at]
        copies = replace(rows.take(at), weight=weight, counted=bool(np.ptp(weight)) or rows.counted)
        return cls(copies, at, uniform)


def fit_on_drawn_pieces(backend: CheckedBackend, rows: Rows, seed: int) -> CheckedBackend:
    """Fit a backend that knows only intervals, on one piece for each copy of a row."""

    def step(last: CheckedBackend, rows: Rows) -> CheckedBackend:
        # A smooth factor is replaced by its outline. A nonparametric fit would otherwise follow the
        # artificial bumps that the nodes of a rule of integration make.
        y = rows.y._outlined(Fineness(backend.typical, len(rows)))
        draws = Draws.of(backend, rows, y.pieces, seed)
        curves = SubjectCurves(replace(last, observable=None), rows.X, Window(y.entry))
        on_pit = curves.pieces(y)
        log_chance = np.log(np.maximum(on_pit.upper - on_pit.lower, 1e-300))
        j, along = y.pieces.pick(log_chance, draws.at, draws.uniform)
        lower, upper, cutoff = y.pieces.lower[j], y.pieces.upper[j], None
        if day_zero := backend.ties.day_zero:
            # A piece from 0 holds the events at 0, and a backend must be given those as a jump.
            at_zero = curves.cdf(np.full(len(y), day_zero))[draws.at]
            at_once = (lower == 0) & (upper > 0) & (along * on_pit.upper[j] <= at_zero)
            lower, upper = np.where(at_once, day_zero, [lower, upper])
        if y.cutoff is not None and (windows := rows.y._window_pieces()) is not None:
            # A cutoff that is itself unsure is put at its mean, which will do for a rough fit.
            cutoff = np.maximum(windows.expected(windows.upper, np.ones(1))[draws.at], upper)
        drawn = Intervals(lower, upper, draws.rows.y.entry, cutoff)
        return backend.fitted(replace(draws.rows, y=drawn), seed, smooth=True)

    def start(weibull: CheckedBackend, rows: Rows) -> CheckedBackend:
        at_zero = likeliest(rows.y).upper <= backend.ties.day_zero
        if not at_zero.any():
            return weibull.fitted(rows, seed, smooth=False)
        later = weibull.fitted(rows.take(np.flatnonzero(~at_zero)), seed, smooth=False)
        share = float(np.average(at_zero, weights=rows.weight))
        return replace(later, component=_WithJumpAtZero(later.component, share))

    return run_em(backend, rows, seed, start, step).without_ratios()


@dataclass(frozen=True)
class _WithJumpAtZero:
    """A first fit that gives the events at 0 this `share`. A Weibull law has no room for them."""

    later: Backend
    share: float

    def fit(self, X: pd.DataFrame, y: Intervals) -> Self:
        return self

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        return self.share + (1 - self.share) * self.later.cdf(t, X)
