"""Fitting F(t | x) = G(θ(t) + x·β): from rows to the coefficients and the baseline."""

from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.threads import one_thread
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.innermost import innermost
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.npmle import Solution, maximise
from uncervals.backends._likelihood.runs import Runs
from uncervals.outcome import Intervals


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
        solution = maximise(Runs.of(cells, X, weight), law, ridge)
    # If the last few rows happen to be events, the maximum takes every curve to 1 there,
    # however much of it is left. Where others are censored, that last rise can't be believed.
    doubtful = (y.right_censored & (y.lower > 0)).any()
    horizon = float(cells.left[-1]) if doubtful else np.inf
    return Transformation(solution, Baseline.of(cells, solution.theta, weight, law), horizon)
