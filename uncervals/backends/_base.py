"""What the built-in backends share at the door: reading `fit`'s and `cdf`'s arguments."""

from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import pandas as pd
from scipy import special
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_levels, as_nonnegative, as_numbers, check_length
from uncervals._base.naming import listing
from uncervals._base.warnings import ConvergenceWarning, DataWarning, warn
from uncervals._data.covariates import as_data, require_events
from uncervals._data.design import Design
from uncervals.outcome import Intervals


def training_data(X: Any, y: Any, sample_weight: Any) -> tuple[Design, Floats, Intervals, Floats]:
    """Give the design, its matrix, the outcome and the weights, without rows of weight 0."""
    frame, outcome, weight = as_data(X, y, sample_weight)
    require_events(outcome, weight)
    design, matrix = Design.learn(frame, weight)
    if not weight.all():
        kept = weight > 0
        matrix, outcome, weight = np.asfortranarray(matrix[kept]), outcome[kept], weight[kept]
    return design, matrix, outcome, weight


class _MakesMatrix(Protocol):
    def matrix(self, X: Any, n: int = 1) -> Floats: ...


D = TypeVar("D", bound=_MakesMatrix)


class Fitted(BaseEstimator, Generic[D]):
    """A backend that is fitted on a matrix, which its design makes from the covariates."""

    _design: D

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_design")

    def _rows(self, values: Any, X: Any, name: str) -> tuple[Floats, Floats]:
        """Pair each time or probability with its row of the design. A single one serves all."""
        check_is_fitted(self)
        numbers = as_numbers(values, name)
        if np.isnan(numbers).any() or (name == "p" and ((numbers < 0) | (numbers > 1)).any()):
            allowed = "probabilities from 0 to 1" if name == "p" else "times"
            raise ValueError(f"{name} must hold {allowed}, with none missing.")
        matrix = self._design.matrix(X, len(numbers))
        if len(matrix) == 1:
            matrix = np.repeat(matrix, len(numbers), axis=0)
        elif len(numbers) == 1:
            numbers = np.repeat(numbers, len(matrix))
        check_length(name, len(numbers), len(matrix))
        return numbers, matrix


class Regression(Fitted[Design]):
    """A backend with coefficients, fitted by penalised maximum likelihood."""

    supports_entry = supports_cutoff = True
    # Under a second in all, on a laptop.
    most_repeats = 24

    def __init__(self, ridge: float = 0.0) -> None:
        self.ridge = ridge

    def coef_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Give each coefficient with its standard error, Wald interval and p-value.

        Standard errors come from the observed information, with the baseline profiled out and
        the ridge penalty included. They read weights as counts. A dropped column has none.
        """
        check_is_fitted(self)
        reach = special.ndtri((1 + as_levels(confidence, "confidence")[0]) / 2) * self._errors
        table = {
            "coef": self.coef_,
            "std_error": self._errors,
            "lower": self.coef_ - reach,
            "upper": self.coef_ + reach,
            "p_value": 2 * special.ndtr(-np.abs(self.coef_ / self._errors)),
        }
        return pd.DataFrame(table)

    def _training_data(
        self, X: Any, y: Any, sample_weight: Any
    ) -> tuple[Design, Floats, Intervals, Floats]:
        as_nonnegative(self.ridge, "ridge")
        design, matrix, outcome, weight = training_data(X, y, sample_weight)
        return *design.for_regression(matrix, weight, self.ridge), outcome, weight

    def _set_coefficients(self, design: Design, beta: Floats, variance: Floats) -> None:
        """Store the standardised coefficients, and show them in the covariates' own units."""
        coef, errors = np.zeros(len(design.used)), np.full(len(design.used), np.nan)
        coef[design.used], errors[design.used] = beta, np.sqrt(np.abs(variance))
        self._design, self._beta, self._variance = design, beta, variance
        self._errors = errors / design.spread
        self.coef_ = pd.Series(coef / design.spread, index=design.names, name="coef")

    def _report(self, converged: bool, variance_per_row: Floats) -> None:
        if not converged:
            warn(
                f"{type(self).__name__} stopped short of the maximum likelihood: the data barely "
                "determines the model. Use fewer covariates, or a ridge penalty.",
                ConvergenceWarning,
            )
        loose = variance_per_row > 1e5
        if loose.any():
            warn(
                f"{listing(self._design.names[self._design.used][loose])}: the data puts no limit "
                "on the coefficient, as when a column separates early events from late ones or a "
                "level has no events. It was kept finite. Merge levels, or set a ridge penalty.",
                DataWarning,
            )

    def get_state(self) -> State:
        """Give the fit as plain values, for a model file."""
        return {
            "ridge": self.ridge,
            "design": self._design.get_state(),
            "beta": self._beta,
            "variance": self._variance,
            "log_likelihood": self.log_likelihood_,
        }

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.ridge = state["ridge"]
        self.log_likelihood_: float = state["log_likelihood"]
        self._set_coefficients(Design.from_state(state["design"]), state["beta"], state["variance"])
