"""Turnbull's estimator, and the Cox and proportional odds models."""

import copy
from typing import Any, ClassVar, Self

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._data.covariates import as_data, as_frame
from uncervals.backends._likelihood.baseline import Baseline
from uncervals.backends._likelihood.laws import ExtremeValue, Law, Logistic
from uncervals.backends._likelihood.smoothing import smoothed
from uncervals.backends._likelihood.transformation import efficient_scores, fit_transformation
from uncervals.backends._likelihood.uncertainty import Uncertainty, sandwich
from uncervals.backends._regression import Regression


class _Semiparametric(Regression):
    _law: ClassVar[Law]

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as the probability mass at it."""
        design, matrix, outcome, subjects = self._training_data(X, y, sample_weight, clusters)
        weight = subjects.weight
        fit = fit_transformation(matrix, outcome, weight, self._law, self.ridge)
        solution, self._baseline, self.horizon_ = fit.solution, fit.baseline, fit.horizon
        covariance = np.linalg.inv(solution.information)
        uncertainty = Uncertainty.of(covariance)
        if clusters is not None:
            uncertainty = sandwich(
                covariance, efficient_scores(fit, matrix, weight, self._law), matrix, subjects
            )
        self._set_coefficients(design, solution.beta, uncertainty)
        self.log_likelihood_ = solution.log_likelihood
        self._report(solution.converged, np.diag(covariance) * weight.sum())
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        return self._law.cdf(self._residual(t, X))

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), also where F rounds to 1."""
        return self._law.log_survival(self._residual(t, X))

    def _residual(self, t: Any, X: Any) -> Floats:
        times, matrix = self._rows(t, X, "t")
        return self._baseline.theta(times, self._law) + matrix @ self._beta

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the first time with F(t | X[i]) ≥ p[i], or inf where F levels off below it."""
        levels, matrix = self._rows(p, X, "p")
        return self._baseline.time(self._law.quantile(levels) - matrix @ self._beta, self._law)

    def smoothed(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Give a copy whose baseline has no flat stretches, from the rows that it was fitted on."""
        frame, outcome, weight = as_data(X, y, sample_weight)
        eta = self._design.matrix(frame) @ self._beta
        other = copy.copy(self)
        other._baseline = smoothed(self._baseline, outcome, weight, eta, self._law)  # noqa: SLF001
        return other

    def get_state(self) -> State:
        own = {"baseline": dict(vars(self._baseline)), "horizon": self.horizon_}
        return super().get_state() | own

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._baseline = Baseline(**state["baseline"])
        self.horizon_ = state["horizon"]


class Cox(_Semiparametric):
    """Proportional hazards with a nonparametric baseline: S(t | x) = exp(−H(t)·exp(x·β)).

    Parameters
    ----------
    ridge : float
        Subtracts ridge·|β|²/2 from the log-likelihood, with β on standardised columns.

    Attributes
    ----------
    coef_ : pandas.Series
        Log hazard ratios: a positive one means earlier events.
    log_likelihood_ : float
        At the fit, without the penalty.
    horizon_ : float
        From this time on the curves rest on a last few events, and give no upper bound.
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

    Examples
    --------
    >>> from uncervals import Intervals
    >>> Turnbull().fit(None, Intervals([1, 2, 2], [1, 2, None])).cdf([0.5, 1.5, 9]).round(3)
    array([0.   , 0.333, 0.667])
    """

    _law, _spreads_levels = ExtremeValue(), False

    def __init__(self) -> None:
        super().__init__()

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as the probability mass at it."""
        return super().fit(None if X is None else as_frame(X)[[]], y, sample_weight, clusters)
