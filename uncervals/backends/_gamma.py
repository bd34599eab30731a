"""Gamma times with a common shape: an accelerated failure time model."""

from typing import Any, Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._outcomes.piecewise import likeliest
from uncervals.backends._aft import AFT
from uncervals.backends._base import read_rows, takes_brackets
from uncervals.backends._likelihood.log_gamma import LogGamma
from uncervals.backends._likelihood.parametric import maximise, row_scores
from uncervals.backends._likelihood.uncertainty import Uncertainty, for_few_rows, sandwich
from uncervals.backends._regression import spaced_rows


class Gamma(AFT):
    """T is gamma, with one shape for all and a scale of exp(intercept + x·β).

    Parameters
    ----------
    ridge : float
        Subtracts ridge·shape·|β|²/2 from the log-likelihood, with β on standardised columns.
    formula : str, optional
        The terms, such as `"bs(age, df=4) + sex * arm"`. By default each column is one.

    Attributes
    ----------
    coef_ : pandas.Series
        Log time ratios: a positive one means later events. Their errors allow for the shape.
    shape_, intercept_ : float
        The mean time is shape·exp(intercept + x·β).
    scale_ : float
        That of the noise in log time, as in `AFT`, and not the gamma's own. It is 1 / √shape.
    log_likelihood_ : float
        At the fit, without the penalty.
    """

    _candidates = ("gamma",)

    # With a `fit` of its own, competing risks don't use `AFT`'s joint fit, whose laws are fixed.
    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as its density."""
        design, matrix, outcome, subjects = self._training_data(
            *read_rows(X, y, sample_weight, clusters)
        )
        weight = subjects.weight
        best = maximise(matrix, outcome, weight, LogGamma(), self.ridge, free_scale=True)
        law, uncertainty = LogGamma(best.scale), Uncertainty.of(best.covariance)
        if clusters is not None:
            scores = row_scores(matrix, outcome, weight, law, best)
            uncertainty = sandwich(best.bread, scores, matrix, subjects)
        at = spaced_rows(len(matrix))
        some = likeliest(outcome[at])
        with np.errstate(divide="ignore"):
            ends = np.log([some.lower, some.upper])
        low, high = law.cdf((ends - best.location - matrix[at] @ best.beta) / best.scale)
        free = self._free_coefficients(best.slope_variance)
        uncertainty = for_few_rows(uncertainty, high - low, subjects, free, None)
        self._set_coefficients(design, best.beta, uncertainty)
        self._set_scale(best.location, best.scale)
        self.law_, self.log_likelihood_ = "gamma", best.log_likelihood
        self._report(best.converged, best.slope_variance, weight.sum())
        return self

    def _set_scale(self, location: float, scale: float) -> None:
        super()._set_scale(location, scale)
        self.shape_ = scale**-2
        # The location is the log of the mean, which is the shape times the gamma's scale.
        self.intercept_ -= float(np.log(self.shape_))

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        z = self._residual(t, X)
        return LogGamma(self.scale_).cdf(z)

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), also where F rounds to 1."""
        z = self._residual(t, X)
        return LogGamma(self.scale_).log_survival(z)

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the time with F(t | X[i]) = p[i]."""
        levels, matrix = self._rows(p, X, "p")
        # Inverting is slow, and one level often serves every row.
        distinct, own = np.unique(levels, return_inverse=True)
        noise = self.scale_ * LogGamma(self.scale_).quantile(distinct)[own]
        with np.errstate(over="ignore"):
            return np.exp(self._location + matrix @ self._beta + noise)
