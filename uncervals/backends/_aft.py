"""Accelerated failure time models: log T = intercept + x·β + scale·Z."""

import copy
from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals._base.several import for_each
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._base import read_rows, takes_brackets
from uncervals.backends._likelihood import multistate
from uncervals.backends._likelihood.laws import ExtremeValue, Law, Logistic, Normal
from uncervals.backends._likelihood.log_gamma import LogGamma
from uncervals.backends._likelihood.parametric import maximise
from uncervals.backends._likelihood.uncertainty import Uncertainty, for_few_rows
from uncervals.backends._regression import Regression, spaced_rows
from uncervals.contracts import Description

_LAWS: dict[str, Law] = {
    "weibull": ExtremeValue(),
    "lognormal": Normal(),
    "loglogistic": Logistic(),
    "exponential": ExtremeValue(),
    "gamma": LogGamma(),
}


class AFT(Regression):
    """log T = intercept + x·β + scale·Z, with the law of Z that has the lowest AIC.

    The candidates are `Weibull`, `LogNormal`, `LogLogistic` and `Exponential`.

    Parameters
    ----------
    ridge : float
        Subtracts ridge·|β / scale|²/2 from the log-likelihood, with β on standardised columns.
    formula : str, optional
        The terms, such as `"bs(age, df=4) + sex * arm"`. By default each column is a term.

    Attributes
    ----------
    coef_ : pandas.Series
        Log time ratios: a positive one means later events.
    intercept_, scale_ : float
    law_ : str
        The name of the chosen law.
    log_likelihood_ : float
        The log-likelihood at the fitted parameters, without the penalty.
    """

    effect_scale = "time"
    supports_pieces = True
    # The fit of a transition keeps the uncertainty of β / scale, for its hazard ratios.
    _of_slopes: Uncertainty | None = None
    _candidates: ClassVar[tuple[str, ...]] = ("weibull", "lognormal", "loglogistic", "exponential")

    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Maximise the likelihood. An exact time counts as its density."""
        design, matrix, outcome, subjects = self._training_data(
            *read_rows(X, y, sample_weight, clusters)
        )
        weight = subjects.weight
        free_scale = {name: name != "exponential" for name in self._candidates}
        fits = {
            name: maximise(matrix, outcome, weight, _LAWS[name], self.ridge, free)
            for name, free in free_scale.items()
        }
        self.law_ = max(fits, key=lambda name: fits[name].log_likelihood - free_scale[name])
        solution = fits[self.law_]
        best = solution.transition(0)
        self.scale_ = best.scale
        uncertainty = solution.uncertainty(best.beta_jacobian, matrix, subjects)
        at = spaced_rows(len(matrix))
        some = likeliest(outcome[at])
        with np.errstate(divide="ignore"):
            ends = np.log([some.lower, some.upper])
        low, high = self._noise.cdf((ends - best.location - matrix[at] @ best.beta) / best.scale)
        free = self._free_coefficients(best.slope_variance)
        uncertainty = for_few_rows(uncertainty, high - low, subjects, free, None)
        self._set_coefficients(design, best.beta, uncertainty)
        self._set_scale(best.location, best.scale)
        self.log_likelihood_, self._of_slopes = solution.log_likelihood, None
        self._report(solution.converged, best.slope_variance, weight.sum())
        return self

    def fit_transitions(
        self, X: pd.DataFrame, y: FirstEvents, weight: Floats, clusters: Ints | None, markov: bool
    ) -> tuple[list["AFT | None"], float]:
        """Give a fitted copy for each transition that has events, and their joint likelihood."""
        blank = copy.copy(self)
        design, matrix, _, subjects = blank._training_data(X, y, Subjects(weight, clusters))  # noqa: SLF001
        fits = {
            name: multistate.maximise(
                matrix, y, weight, markov, _LAWS[name], self.ridge, name != "exponential"
            )
            for name in self._candidates
        }
        blank.law_ = max(
            fits, key=lambda n: fits[n].log_likelihood - len(fits[n].present) * (n != "exponential")
        )
        best = fits[blank.law_]
        blank.log_likelihood_ = best.log_likelihood

        uncertainty = partial(best.uncertainty, X=matrix, subjects=subjects)

        def transition(name: Hashable) -> "AFT | None":
            if (k := y.transitions.index(name)) not in best.present:
                return None
            fitted, fit = copy.copy(blank), best.transition(k)
            fitted._set_coefficients(design, fit.beta, uncertainty(fit.beta_jacobian))  # noqa: SLF001
            fitted._set_scale(fit.location, fit.scale)  # noqa: SLF001
            fitted._of_slopes = uncertainty(fit.slope_jacobian)  # noqa: SLF001
            fitted._report(best.converged, fit.slope_variance, weight.sum())  # noqa: SLF001
            return fitted

        found = for_each(y.transitions, transition, "Transition")
        return list(found.values()), best.log_likelihood

    @property
    def description(self) -> Description:
        """The law that was chosen, and the formula with the columns that it uses."""
        law = getattr(self, "law_", None)
        chose = law is not None and len(self._candidates) > 1
        proportional = self._of_slopes is not None and law in ("weibull", "exponential")
        # The exponential's scale is 1, and the gamma's is tied to its skew.
        without_scale = law in ("exponential", "gamma") and len(getattr(self, "coef_", ())) > 0
        return replace(
            self._described(before=f"which chose the law {law}" if chose else None),
            as_hazard_ratios=self._as_hazard_ratios if proportional else None,
            law_without_scale=law if without_scale else None,
        )

    def _as_hazard_ratios(self) -> Regression:
        """Give a transition's Weibull fit as proportional hazards, with log ratios −β / scale."""
        assert self._of_slopes is not None
        other = _HazardRatios(self.ridge, self.formula)
        other._set_coefficients(self._design, -self._beta / self.scale_, self._of_slopes)  # noqa: SLF001
        return other

    @property
    def _noise(self) -> Law:
        """The fitted law of Z. The gamma's depends on the scale."""
        return _LAWS[self.law_].for_scale(self.scale_)

    def _set_scale(self, location: float, scale: float) -> None:
        self._location, self.scale_ = location, scale
        self.intercept_ = float(location - self.coef_.to_numpy() @ self._design.mean)

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        z = self._residual(t, X)
        return self._noise.cdf(z)

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), also where F rounds to 1."""
        z = self._residual(t, X)
        return self._noise.log_survival(z)

    def _residual(self, t: Any, X: Any) -> Floats:
        times, matrix = self._rows(t, X, "t")
        with np.errstate(divide="ignore"):
            log_time = np.log(np.maximum(times, 0))
        return (log_time - self._location - matrix @ self._beta) / self.scale_

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the time with F(t | X[i]) = p[i]."""
        levels, matrix = self._rows(p, X, "p")
        noise = self.scale_ * self._noise.quantile(levels)
        with np.errstate(over="ignore"):
            return np.exp(self._location + matrix @ self._beta + noise)

    def get_state(self) -> State:
        state = {"law": self.law_, "location": self._location, "scale": self.scale_}
        if self._of_slopes is not None:
            return super().get_state() | state | {"of_slopes": self._of_slopes.get_state()}
        return super().get_state() | state

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self.law_ = state["law"]
        self._of_slopes = state.get("of_slopes") and Uncertainty.from_state(state["of_slopes"])
        self._set_scale(state["location"], state["scale"])


class _HazardRatios(AFT):
    """A Weibull fit restated as hazard ratios. It has a table of coefficients, but no curves."""

    effect_scale = "hazard"


class Weibull(AFT):
    """`AFT` with extreme-value noise: Weibull times of shape 1 / scale."""

    _candidates = ("weibull",)


class LogNormal(AFT):
    """`AFT` with normal noise."""

    _candidates = ("lognormal",)


class LogLogistic(AFT):
    """`AFT` with logistic noise."""

    _candidates = ("loglogistic",)


class Exponential(AFT):
    """`Weibull` with a scale of 1: a constant hazard."""

    _candidates = ("exponential",)
