"""Fitting the predictors of `law` as sums of effects of the covariates."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.leaning import law
from uncervals._stats.calibration.leaning.evidence import Term, best_variance, choose_variances
from uncervals._stats.calibration.leaning.terms import Curves, as_numbers
from uncervals._stats.sampling.subjects import Subjects

# To be included, a term must gain this much in log marginal likelihood, plus half the log of the
# number of covariates.
_PRICE = 2.0
# If there are more than `_MOST_COVARIATES` covariates, only that many are tried: those with the
# most evidence when taken one at a time. A larger table is sampled down to about `_MOST_ROWS` rows.
_MOST_COVARIATES, _MOST_ROWS = 12, 20_000
# `_UNIFORM` has the four predictors at which Φ is roughly uniform. They are the prior means of the
# intercepts, whose prior variances follow.
_UNIFORM, _INTERCEPT_VARIANCES = (
    np.array([-0.37, -0.35, -0.4, 0.0]),
    np.array([9.0, 4.0, 0.25, 0.1]),
)
# Choosing the terms and fitting them alternate for at most `_ROUNDS` rounds. A fit takes at most
# `_MOST_STEPS` steps, and stops when one promises less than `_GAIN` in log-likelihood.
_ROUNDS, _MOST_STEPS, _GAIN = 6, 25, 0.1
# When a subject is left out, 1 less its leverage is taken to be at least this, so that the one-step
# approximation can't move its predictors too far.
_LEAST_LEFT = 0.3


class Effect(NamedTuple):
    """What the covariate in this `column` adds to each predictor, over (predictor, knot)."""

    column: int
    knots: Floats
    values: Floats


@dataclass(frozen=True)
class Leaning:
    """The fitted predictors of the law of Φ: their intercepts, and the covariates' effects.

    If `effects` is empty, the rows gave no evidence that the law varies between subjects.
    """

    intercepts: Floats
    effects: list[Effect]

    def predictors(self, columns: list[pd.Series]) -> Floats:
        found = np.repeat(self.intercepts[:, None], len(columns[0]), axis=1)
        for column, knots, values in self.effects:
            numbers = as_numbers(columns[column])
            for k in np.flatnonzero(values.any(axis=1)):
                found[k] += np.interp(numbers, knots, values[k])
        return found

    def get_state(self) -> State:
        return {"intercepts": self.intercepts, "effects": [list(effect) for effect in self.effects]}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["intercepts"], [Effect(*effect) for effect in state["effects"]])


def fit_leaning(
    columns: list[pd.Series],
    pieces: Pieces,
    windows: Pieces | None,
    passed: Floats,
    subjects: Subjects,
    rng: np.random.Generator,
) -> tuple[Leaning, Floats]:
    """Give the fit, and each row's predictors, approximately as if its subject were left out."""
    at = np.flatnonzero(subjects.weight)
    if len(at) > _MOST_ROWS:
        at = at[subjects.take(at).random_share(_MOST_ROWS / len(at), rng)]
    rows = _TransformedRows.of(pieces[at], windows and windows[at], passed[at], subjects.take(at))
    curves = [Curves.of(column.iloc[at]) for column in columns]
    bases = [
        curve.at(as_numbers(column)[at]) for curve, column in zip(curves, columns, strict=True)
    ]

    intercepts_only = _Fit.of(rows, {}, curves).maximised()
    tried = {j: bases[j] for j in _most_evident(intercepts_only, bases, curves)}
    fit = _Fit.of(rows, tried, curves, intercepts_only.theta)
    terms = fit.terms(_PRICE + np.log(len(columns)) / 2)
    for _ in range(_ROUNDS):
        variance = fit.better_variances(terms)
        settled = np.allclose(variance, fit.variance, rtol=0.7, atol=0)
        fit = fit.with_variances(variance).maximised()
        if settled:
            break
    leaning = fit.leaning(curves)
    predictors = leaning.predictors(columns)
    predictors[:, at] += fit.leave_one_out_changes()
    return leaning, predictors


def _most_evident(fit: "_Fit", bases: list[Floats], curves: list[Curves]) -> list[int]:
    """Choose the covariates to try, by the evidence that each alone shifts or stretches the law."""
    if len(bases) <= _MOST_COVARIATES:
        return list(range(len(bases)))

    def gain(j: int, predictor: int) -> float:
        scores = bases[j][:, : curves[j].width(predictor)] * fit.slopes[predictor][:, None]
        weight = fit.rows.weight
        return best_variance(weight @ scores, (scores.T * weight) @ scores)[1]

    gains = [max(gain(j, 0), gain(j, 1)) for j in range(len(bases))]
    return sorted(np.argsort(gains)[-_MOST_COVARIATES:].tolist())


class _TransformedRows(NamedTuple):
    """The rows on the scale z of `law`. Their weights add up to the effective sample size."""

    pieces: Pieces
    windows: Pieces | None
    weight: Floats
    subjects: Subjects

    @classmethod
    def of(cls, pieces: Pieces, windows: Pieces | None, passed: Floats, subjects: Subjects) -> Self:
        weight = subjects.weight / subjects.own_weight
        if windows is None and passed.any():
            windows = Pieces.one_each(np.zeros(len(passed)), np.ones(len(passed)))
        on_line = law.on_line(pieces, passed), windows and law.on_line(windows, passed)
        return cls(*on_line, weight, subjects)

    def log_likelihood(self, predictors: Floats) -> tuple[float, Floats]:
        values, slopes = law.log_likelihood(self.pieces, predictors)
        if self.windows is not None:
            sampled, its_slopes = law.log_likelihood(self.windows, predictors)
            values, slopes = values - sampled, slopes - its_slopes
        return float(self.weight @ values), slopes


@dataclass(frozen=True)
class _Fit:
    """The coefficients `theta`, with the log posterior `value` and the rows' `slopes` there.

    Coefficient k multiplies `design[:, k]` in `predictor[k]`, and belongs to `covariate[k]`.

    The first coefficients are the intercepts, measured from those of a uniform Φ. A coefficient
    whose prior `variance` is 0 is left out. The information is taken as the sum of the outer
    products of the rows' slopes, which has no negative eigenvalue.
    """

    rows: _TransformedRows
    design: Floats
    predictor: Ints
    covariate: Ints
    variance: Floats
    theta: Floats
    value: float
    slopes: Floats

    @classmethod
    def of(
        cls,
        rows: _TransformedRows,
        bases: dict[int, Floats],
        curves: list[Curves],
        intercepts: Floats | None = None,
    ) -> Self:
        ones: Floats = np.ones((len(rows.weight), 1))
        parts = [(k, -1, ones) for k in range(law.PREDICTORS)]
        parts += [
            (k, j, basis[:, : curves[j].width(k)]) for j, basis in bases.items() for k in range(3)
        ]
        widths = [columns.shape[1] for *_, columns in parts]
        predictor, covariate = np.repeat(np.array([part[:2] for part in parts]), widths, axis=0).T
        variance, theta = np.zeros((2, len(predictor)))
        variance[: law.PREDICTORS] = _INTERCEPT_VARIANCES
        theta[: law.PREDICTORS] = 0 if intercepts is None else intercepts
        design = np.asfortranarray(np.hstack([columns for *_, columns in parts]))
        unscored = cls(rows, design, predictor, covariate, variance, theta, 0, theta)
        return unscored.with_variances(variance)

    def terms(self, price: float) -> list[Term]:
        key = self.covariate * law.PREDICTORS + self.predictor
        return [
            Term(np.flatnonzero(key == term_key), price) for term_key in np.unique(key[key >= 0])
        ]

    def better_variances(self, terms: list[Term]) -> Floats:
        slope, information = self._derivatives(np.arange(len(self.theta)))
        return choose_variances(slope + information @ self.theta, information, self.variance, terms)

    def with_variances(self, variance: Floats) -> Self:
        return self._at(self.theta * (variance > 0), variance)

    def maximised(self) -> Self:
        fit, free = self, np.flatnonzero(self.variance)
        for _ in range(_MOST_STEPS):
            slope, information = fit._derivatives(free)
            slope -= fit.theta[free] / fit.variance[free]
            change = np.zeros(len(fit.theta))
            change[free] = np.linalg.solve(information + np.diag(1 / fit.variance[free]), slope)
            promised = slope @ change[free]
            tries = (fit._at(fit.theta + change / 2**k, fit.variance) for k in range(12))
            last, fit = fit, next((tried for tried in tries if tried.value > fit.value), fit)
            if promised < _GAIN or fit is last:
                break
        return fit

    def leave_one_out_changes(self) -> Floats:
        """Give how each row's predictors would move, by one step from the fit without its subject.

        With g the subject's slope and C the covariance, θ moves by −C·g / (1 − g·C·g).
        """
        free, rows = np.flatnonzero(self.variance), self.rows
        information = self._derivatives(free)[1] + np.diag(1 / self.variance[free])
        scores = self._scores(free) * rows.weight[:, None]
        slope = np.column_stack([rows.subjects.sum(column) for column in scores.T])
        step = np.linalg.solve(information, slope.T).T
        leverage = (step * slope).sum(axis=1) / rows.subjects.sum(rows.weight)
        moved = -(step / np.maximum(1 - leverage, _LEAST_LEFT)[:, None])[rows.subjects.owner]
        return self._by_predictor(free) @ (self.design[:, free] * moved).T

    def leaning(self, curves: list[Curves]) -> Leaning:
        effects = []
        for j in np.unique(self.covariate[(self.variance > 0) & (self.covariate >= 0)]).tolist():
            values = np.zeros((law.PREDICTORS, len(curves[j].knots)))
            for k in range(3):
                theta = self.theta[(self.covariate == j) & (self.predictor == k)]
                values[k] = curves[j].table[:, : len(theta)] @ theta
            effects.append(Effect(j, curves[j].knots, values))
        return Leaning(_UNIFORM + self.theta[: law.PREDICTORS], effects)

    def _at(self, theta: Floats, variance: Floats) -> Self:
        free = np.flatnonzero(variance)
        predictors = (self._by_predictor(free) * theta[free]) @ self.design[:, free].T
        value, slopes = self.rows.log_likelihood(_UNIFORM[:, None] + predictors)
        value -= float((theta[free] ** 2 / variance[free]).sum()) / 2
        same = (self.rows, self.design, self.predictor, self.covariate)
        return type(self)(*same, variance, theta, value, slopes)

    def _by_predictor(self, at: Ints) -> Floats:
        return 1.0 * (self.predictor[at] == np.arange(law.PREDICTORS)[:, None])

    def _scores(self, at: Ints) -> Floats:
        return self.design[:, at] * self.slopes[self.predictor[at]].T

    def _derivatives(self, at: Ints) -> tuple[Floats, Floats]:
        scores, weight = self._scores(at), self.rows.weight
        return weight @ scores, (scores.T * weight) @ scores
