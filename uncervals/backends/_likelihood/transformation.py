"""Fitting F(t | x) = G(θ(t) + x·β): from rows to the coefficients and the baseline."""

from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.threads import one_thread
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.innermost import Innermost, innermost
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.npmle import Solution, maximise
from uncervals.backends._likelihood.pooled import maximise_pooled
from uncervals.backends._likelihood.runs import Runs
from uncervals.outcome import Intervals

# When this many rows all have their event by a time, about 2% of those at risk may outlast it.
_ENOUGH_TO_END = 50


class Transformation(NamedTuple):
    """The maximum, its baseline, and the time from which that isn't to be believed."""

    solution: Solution
    baseline: Baseline
    horizon: float


def fit_transformation(
    X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float = 0.0
) -> Transformation:
    cells = innermost(y)
    with one_thread():
        solution = None if X.shape[1] else maximise_pooled(cells, weight, law)
        solution = solution or maximise(Runs.of(cells, X, weight), law, ridge)
    baseline = Baseline.of(cells, solution.theta, weight, law)
    return Transformation(solution, baseline, _horizon(cells, y, weight))


def _horizon(cells: Innermost, y: Intervals, weight: Floats) -> float:
    """Give the time from which the curves may be too high, or inf.

    If the last few rows happen to be events, the maximum takes every curve to 1 there, however
    much of it is left. Where others are censored, that last rise can't be believed.
    """
    last_events = weight[(cells.stop == len(cells.left)) & ~y.right_censored].sum()
    censored = (y.right_censored & (y.lower > 0)).any()
    return float(cells.left[-1]) if censored and 0 < last_events < _ENOUGH_TO_END else np.inf
