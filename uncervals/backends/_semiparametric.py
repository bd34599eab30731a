"""Turnbull's estimator, and the Cox and proportional odds models."""

import copy
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._data.covariates import as_data, as_frame, named_like
from uncervals._data.strata import Strata, strata_columns
from uncervals._stats.observation.lifted_cutoffs import lift_latest_cutoffs
from uncervals._stats.observation.support import last_seen
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._base import read_rows, require_intervals, takes_brackets
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.baselines import Baselines, Curve, rows_of_strata
from uncervals.backends._likelihood.laws import ExtremeValue, Law, Logistic
from uncervals.backends._likelihood.smoothing import smoothed
from uncervals.backends._likelihood.transformation import (
    efficient_scores,
    fit_strata,
    fit_transformation,
)
from uncervals.backends._likelihood.uncertainty import Uncertainty, for_few_rows, sandwich
from uncervals.backends._regression import Regression, spaced_rows
from uncervals.contracts import Description, Reach, Tags
from uncervals.outcome import Intervals

# A fit on at most this many rows keeps them, to smooth its baseline for scoring. On more rows the
# baseline's steps are too fine to lower its log score.
_MOST_KEPT = 20_000


class _Fitting(NamedTuple):
    """What smoothing needs of the fitted rows: `eta` is their x·β."""

    y: Intervals
    weight: Floats
    eta: Floats
    stratum: Ints | None


class _Semiparametric(Regression):
    _fitting: _Fitting | None = None
    # A model file holds no rows to smooth the baseline with, so it holds the smoothed one.
    _stored_smoothed: dict[int, Baseline] | None = None
    _law: ClassVar[Law]
    strata: Any = None

    def __init__(self, ridge: float = 0.0, formula: str | None = None, strata: Any = None) -> None:
        super().__init__(ridge, formula)
        self.strata = strata

    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as the probability mass at it.

        With covariates, the latest few cutoffs are left out, which steadies the coefficients.
        """
        frame, outcome, subjects = read_rows(X, y, sample_weight, clusters)
        require_intervals(self, outcome)
        stratum = self._learn_strata(frame, subjects.weight)
        design, matrix, outcome, subjects = self._training_data(frame, outcome, subjects, stratum)
        if matrix.shape[1]:
            # With every cutoff kept, the maximum puts nearly all the probability after the last
            # cutoff, and β grows too large to make up for it.
            outcome = lift_latest_cutoffs(outcome, subjects.weight)
        weight, rows = subjects.weight, rows_of_strata(stratum)
        self._caution_strata(stratum, outcome, weight)
        if stratum is None:
            fits = [fit_transformation(matrix, outcome, weight, self._law, self.ridge)]
        else:
            positions = [np.arange(len(matrix))[at] for at in rows.values()]
            fits = fit_strata(matrix, outcome, weight, positions, self._law, self.ridge)
        self._set_curves(
            {
                code: Curve(fit.baseline, fit.horizon, float(last_seen(outcome[at]).max()))
                for (code, at), fit in zip(rows.items(), fits, strict=True)
            }
        )
        solution, covariance = fits[0].solution, np.linalg.inv(fits[0].solution.information)
        uncertainty = Uncertainty.of(covariance)
        if clusters is not None:
            scores = np.empty(matrix.shape[::-1])
            for at, fit in zip(rows.values(), fits, strict=True):
                for j, column in enumerate(
                    efficient_scores(fit, matrix[at], weight[at], self._law)
                ):
                    scores[j, at] = column
            uncertainty = sandwich(covariance, scores, matrix, subjects)
        self._beta, self._fitting, self._stored_smoothed = solution.beta, None, None
        if len(matrix) <= _MOST_KEPT:
            self._fitting = _Fitting(
                outcome, weight / subjects.inflation, matrix @ self._beta, stratum
            )
        if len(covariance):
            uncertainty = self._for_few_rows(
                uncertainty, matrix, outcome, subjects, stratum, np.diag(covariance)
            )
        self._set_coefficients(design, solution.beta, uncertainty)
        self.log_likelihood_ = sum(fit.solution.log_likelihood for fit in fits)
        self._report(all(fit.solution.converged for fit in fits), np.diag(covariance), weight.sum())
        return self

    def _for_few_rows(
        self,
        found: Uncertainty,
        matrix: Floats,
        outcome: Intervals,
        subjects: Subjects,
        stratum: Ints | None,
        variance: Floats,
    ) -> Uncertainty:
        at = spaced_rows(len(matrix))
        sampled, codes = outcome[at], None if stratum is None else stratum[at]
        low, high = (
            self._law.cdf(
                self._curves.along(Baseline.theta, end, codes, self._law) + matrix[at] @ self._beta
            )
            for end in (sampled.lower, sampled.upper)
        )
        width = np.where(sampled.right_censored, 1, high) - low
        # The baseline's steps between visits inflate the coefficients, the more the wider the
        # events' intervals are.
        steps = sum(
            int((curve.baseline.left < curve.baseline.right).sum())
            for curve in self._curves.values()
        )
        event_width = width[~sampled.right_censored].sum() / max((~sampled.right_censored).sum(), 1)
        free = self._free_coefficients(variance)
        return for_few_rows(found, width, subjects, free, steps * event_width)

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        return self._law.cdf(self._residual(t, X))

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), also where F rounds to 1."""
        return self._law.log_survival(self._residual(t, X))

    def _residual(self, t: Any, X: Any) -> Floats:
        times, eta, codes = self._risks(t, X, "t")
        return self._curves.along(Baseline.theta, times, codes, self._law) + eta

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the first time with F(t | X[i]) ≥ p[i], or inf where F levels off below it."""
        levels, eta, codes = self._risks(p, X, "p")
        return self._curves.along(Baseline.time, self._law.quantile(levels) - eta, codes, self._law)

    def smoothed(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Give a copy whose baseline has no flat stretches, from the rows that it was fitted on."""
        frame, outcome, weight = as_data(X, y, sample_weight)
        require_intervals(self, outcome)
        return self._smoothed(outcome, weight, *self._risks(0.0, frame, "t")[1:])

    def for_scoring(self) -> Self:
        """Give the smoothed copy, from the rows that the fit has kept."""
        if self._fitting is not None:
            return self._smoothed(*self._fitting)
        return self._with_baselines(self._stored_smoothed or {})

    def _smoothed(
        self, outcome: Intervals, weight: Floats, eta: Floats, codes: Ints | None
    ) -> Self:
        return self._with_baselines(
            {
                k: smoothed(self._curves[k].baseline, outcome[at], weight[at], eta[at], self._law)
                for k, at in rows_of_strata(codes).items()
                if not outcome[at].right_censored.all()
            }
        )

    def _with_baselines(self, baselines: dict[int, Baseline]) -> Self:
        other = copy.copy(self)
        other._fitting = other._stored_smoothed = None  # noqa: SLF001
        changed = {k: self._curves[k]._replace(baseline=new) for k, new in baselines.items()}
        other._set_curves(self._curves | changed)  # noqa: SLF001
        return other

    def _risks(self, values: Any, X: Any, name: str) -> tuple[Floats, Floats, Ints | None]:
        """Give the times or levels, each row's x·β, and its stratum."""
        if self._strata is None:
            numbers, matrix = self._rows(values, X, name)
            return numbers, matrix @ self._beta, None
        numbers, matrix = self._rows(values, X := named_like(X, self._columns), name)
        return numbers, matrix @ self._beta, np.broadcast_to(self._strata.codes(X), len(numbers))

    def _set_curves(self, curves: dict[int, Curve]) -> None:
        self._curves = Baselines(curves)
        self.horizon_ = max(curve.horizon for curve in curves.values())

    @property
    def tags(self) -> Tags:
        """What data it accepts, and what a fit costs."""
        return replace(super().tags, nonparametric=True)

    @property
    def description(self) -> Description:
        """The formula with the columns that it uses, and the strata."""
        names = " and ".join(map(str, self._strata_columns))
        return self._described(after=f"a baseline for each {names}" if self.strata else None)

    @property
    def _strata_columns(self) -> list[Hashable]:
        return strata_columns(self.strata)

    def reach(self, X: pd.DataFrame) -> Reach:
        """Give where each row's curve rises from 0 and to 1, and where its stratum's data ends."""
        count = 1 if self._strata is None else len(self._strata.levels)
        curves = [self._curves[code] for code in range(count)]
        codes = np.zeros(1, np.intp) if self._strata is None else self._strata.codes(X)
        rises = None
        # The first and last rises matter only where subjects differ in risk, which takes
        # covariates.
        if len(self._beta):
            ends = [(each.left[[0, -1]], each.right[[0, -1]]) for each, *_ in curves]
            rises = np.array(ends).T[..., codes]
        if self._strata is None:
            return Reach(rises=rises)
        horizon, follow_up = np.array([curve[1:] for curve in curves])[codes].T
        return Reach(horizon=horizon, follow_up=follow_up, rises=rises)

    def get_state(self) -> State:
        state: State = {"baseline": dict(vars(self._curves[0].baseline)), "horizon": self.horizon_}
        if self._strata is not None:
            curves = [
                [code, dict(vars(baseline)), *ends]
                for code, (baseline, *ends) in self._curves.items()
            ]
            state = {"strata": self._strata.get_state(), "curves": curves}
        if self._fitting or self._stored_smoothed:
            smooth = self.for_scoring()._curves  # noqa: SLF001
            state["for_scoring"] = [[k, dict(vars(curve.baseline))] for k, curve in smooth.items()]
        return super().get_state() | state

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._fitting = None
        self._stored_smoothed = {
            k: Baseline(**fields) for k, fields in state.get("for_scoring", [])
        }
        self._strata = Strata.from_state(state["strata"]) if "strata" in state else None
        if self._strata is None:
            self._set_curves({0: Curve(Baseline(**state["baseline"]), state["horizon"], np.inf)})
            return
        names = list(self._strata.schema.levels)
        self.strata = names[0] if len(names) == 1 else names
        self._set_curves(
            {code: Curve(Baseline(**fields), *ends) for code, fields, *ends in state["curves"]}
        )


class Cox(_Semiparametric):
    """Proportional hazards with a nonparametric baseline: S(t | x) = exp(−H(t)·exp(x·β)).

    Parameters
    ----------
    ridge : float
        Subtracts ridge·|β|²/2 from the log-likelihood, with β on standardised columns.
    formula : str, optional
        The terms, such as `"bs(age, df=4) + sex * arm"`. By default each column is a term.
    strata : str or list of str, optional
        Columns whose every value, or combination, gets a separate baseline.

    Attributes
    ----------
    coef_ : pandas.Series
        Log hazard ratios: a positive one means earlier events.
    log_likelihood_ : float
        The log-likelihood at the fitted parameters, without the penalty.
    horizon_ : float
        From this time on the curves depend on a last few events, and give no upper bound.
    """

    effect_scale = "hazard"
    _law = ExtremeValue()


class ProportionalOdds(_Semiparametric):
    """Proportional odds with a nonparametric baseline: F / (1 − F) = H(t)·exp(x·β).

    It has the parameters and attributes of `Cox`. A positive coefficient means earlier events.
    """

    effect_scale = "odds"
    _law = Logistic()


class Turnbull(_Semiparametric):
    """The nonparametric maximum likelihood estimate of F(t). It ignores the covariates.

    With `strata`, there is an estimate for each.

    Examples
    --------
    >>> from uncervals import Intervals
    >>> Turnbull().fit(None, Intervals([1, 2, 2], [1, 2, None])).cdf([0.5, 1.5, 9]).round(3)
    array([0.   , 0.333, 0.667])
    """

    effect_scale = "hazard"
    _law = ExtremeValue()

    def __init__(self, strata: Any = None) -> None:
        super().__init__(strata=strata)

    @property
    def tags(self) -> Tags:
        """What data it accepts, and what a fit costs."""
        return replace(super().tags, dummy_columns=False)

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as the probability mass at it."""
        frame = None if X is None else as_frame(X)
        if frame is not None and self.strata is None:
            frame = frame[[]]
        elif frame is not None:
            frame = frame.loc[:, frame.columns.isin(strata_columns(self.strata))]
        return super().fit(frame, y, sample_weight, clusters)
