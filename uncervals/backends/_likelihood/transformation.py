"""Fitting F(t | x) = G(θ(t) + x·β): from rows to the coefficients and the baseline."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.threads import one_thread
from uncervals._stats.model_free.uniqueness import caution_not_unique, cut_off_stretch
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.innermost import Innermost, innermost
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.npmle import Solution, maximise
from uncervals.backends._likelihood.pooled import maximise_pooled
from uncervals.backends._likelihood.quadratic import Response
from uncervals.backends._likelihood.runs import Runs
from uncervals.backends._likelihood.stratified import maximise_strata
from uncervals.outcome import Intervals

# The last rise of F to 1 is believed if at least this many rows have their event in it. The chance
# of surviving it is then about 2% or less.
_ENOUGH_TO_END = 50


class Transformation(NamedTuple):
    """The maximum likelihood fit, its baseline, and the time from which that is unreliable."""

    solution: Solution
    baseline: Baseline
    horizon: float
    cells: Innermost


def fit_transformation(
    X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float = 0.0
) -> Transformation:
    with one_thread():
        cells, runs = _as_runs(X, y, weight)
        # The solver that merges rows works on F. With delayed entry and no cutoffs, F may round to
        # 1 long before the last event, so that solver isn't used there.
        pooled = not X.shape[1] and (y.entry is None or y.cutoff is not None)
        solution = (pooled and maximise_pooled(runs, law)) or maximise(runs, law, ridge)
        return _finished(solution, cells, y, weight, law)


def fit_strata(
    X: Floats, y: Intervals, weight: Floats, strata: list[Ints], law: Law, ridge: float
) -> list[Transformation]:
    """Fit a baseline on each of these sets of rows, and one β on all."""
    with one_thread():
        parts = [_as_runs(X[at], y[at], weight[at]) for at in strata]
        solutions = maximise_strata([runs for _, runs in parts], law, ridge)
    return [
        _finished(solution, cells, y[at], weight[at], law)
        for solution, (cells, _), at in zip(solutions, parts, strata, strict=True)
    ]


def _as_runs(X: Floats, y: Intervals, weight: Floats) -> tuple[Innermost, Runs]:
    # Without covariates nothing is known of the law past the last cutoff. With them, the mass past
    # it changes how their effects look before it, so it gets an interval.
    cells, stretch = innermost(y, beyond=bool(X.shape[1])), cut_off_stretch(y)
    if stretch is not None:
        caution_not_unique(stretch)
    return cells, Runs.of(cells, X, weight, unique=stretch is None)


def _finished(
    solution: Solution, cells: Innermost, y: Intervals, weight: Floats, law: Law
) -> Transformation:
    baseline = Baseline.of(cells, solution.theta, weight, law)
    return Transformation(solution, baseline, _horizon(cells, y, weight), cells)


def efficient_scores(fit: Transformation, X: Floats, weight: Floats, law: Law) -> Iterator[Floats]:
    """Give each row's efficient score, for each coefficient in turn.

    That is the slope of the row's log-likelihood in β, when θ moves with β so as to stay optimal.
    """
    cells, theta, eta = fit.cells, fit.solution.theta, X @ fit.solution.beta
    m = len(theta) - 1
    runs = [(cells.first, cells.stop, weight)]
    if cells.until is not None or cells.entered.any():
        runs.append(
            (cells.entered, np.full(len(X), m) if cells.until is None else cells.until, -weight)
        )
    group, table = fit.solution.response or Response(
        np.zeros(m + 1, np.intp), np.zeros((1, X.shape[1]))
    )
    ends = []
    for first, stop, signed in runs:
        terms = law.terms(theta, first, stop, eta, signed)
        ends += [(group[first], terms.slope_l), (group[stop], terms.slope_u)]
    for column, moves in zip(X.T, table.T.copy(), strict=True):
        yield np.sum([slope * (column - moves.take(at)) for at, slope in ends], axis=0)


def _horizon(cells: Innermost, y: Intervals, weight: Floats) -> float:
    """Give the time from which the curves may be too high, or inf.

    If the last few rows happen to be events, the maximum takes every curve to 1 there, however much
    probability was left. If other rows are right-censored, that last rise is unreliable.
    """
    last_events = weight[(cells.stop == len(cells.left)) & ~y.right_censored].sum()
    censored = (y.right_censored & (y.lower > 0)).any()
    return float(cells.left[-1]) if censored and 0 < last_events < _ENOUGH_TO_END else np.inf
