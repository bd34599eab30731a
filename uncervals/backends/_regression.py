"""What the backends with coefficients share: their table, their warnings and their state."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_levels, as_nonnegative
from uncervals._base.naming import listing
from uncervals._base.warnings import ConvergenceWarning, DataWarning, warn
from uncervals._data.design import Design
from uncervals.backends._base import Fitted, Training, training_data
from uncervals.backends._likelihood.uncertainty import Uncertainty


class Regression(Fitted[Design]):
    """A backend with coefficients, fitted by penalised maximum likelihood."""

    supports_entry = supports_cutoff = _spreads_levels = True
    # Under a second in all, on a laptop.
    most_repeats = 24

    def __init__(self, ridge: float = 0.0) -> None:
        self.ridge = ridge

    def coef_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Give each coefficient with its standard error, Wald interval and p-value.

        Standard errors come from the observed information, with the baseline profiled out and
        the ridge penalty included. They read weights as counts. With `clusters` they are
        cluster-robust, and intervals use Student's law. A dropped column has none.
        """
        check_is_fitted(self)
        freedom, level = self._uncertainty.freedom, as_levels(confidence, "confidence")[0]
        reach = special.stdtrit(freedom, (1 + level) / 2) * self._errors
        table = {
            "coef": self.coef_,
            "std_error": self._errors,
            "lower": self.coef_ - reach,
            "upper": self.coef_ + reach,
            "p_value": 2 * special.stdtr(freedom, -np.abs(self.coef_ / self._errors)),
        }
        return pd.DataFrame(table)

    def _training_data(self, X: Any, y: Any, sample_weight: Any, clusters: Any) -> Training:
        as_nonnegative(self.ridge, "ridge")
        design, matrix, outcome, subjects = training_data(X, y, sample_weight, clusters)
        design, matrix = design.for_regression(matrix, subjects.weight, self.ridge)
        return Training(design, matrix, outcome, subjects)

    def _set_coefficients(self, design: Design, beta: Floats, uncertainty: Uncertainty) -> None:
        """Store the standardised coefficients, and show them in the covariates' own units."""
        coef, errors = np.zeros(len(design.used)), np.full(len(design.used), np.nan)
        coef[design.used], errors[design.used] = beta, np.sqrt(np.abs(uncertainty.variance))
        self._design, self._beta, self._uncertainty = design, beta, uncertainty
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
            **self._uncertainty._asdict(),
            "log_likelihood": self.log_likelihood_,
        }

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.ridge = state["ridge"]
        self.log_likelihood_: float = state["log_likelihood"]
        self._set_coefficients(
            Design.from_state(state["design"]), state["beta"], Uncertainty.from_state(state)
        )
