"""What the backends with coefficients share: their table, their warnings and their state."""

from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints, as_levels, as_nonnegative
from uncervals._base.naming import listing
from uncervals._base.warnings import ConvergenceWarning, DataWarning, warn
from uncervals._data.design import Design
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._base import Training
from uncervals.backends._likelihood.uncertainty import Uncertainty
from uncervals.backends._terms import WithTerms
from uncervals.outcome import Intervals

# The mean width of the rows' intervals is estimated from at most this many rows.
_SPACED_ROWS = 2000
# A fit with at least this many coefficients gives the caveat about their table at once. With fewer,
# the warning waits until the table is asked for.
_MANY_COEFFICIENTS = 10


class Regression(WithTerms):
    """A backend with coefficients, fitted by penalised maximum likelihood."""

    supports_entry = supports_cutoff = True
    # On small data the folds may be drawn this many times, which takes under a second on a laptop.
    most_repeats = 24
    effect_scale: ClassVar[str]
    _uncertainty: Uncertainty

    def __init__(self, ridge: float = 0.0, formula: str | None = None) -> None:
        self.ridge = ridge
        self.formula = formula

    def coef_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Give each coefficient with its standard error, interval and p-value, and as a ratio.

        The ratios are of hazards, odds or times, as the name of the table's columns says. Standard
        errors come from the observed information, and read weights as counts. With `clusters` they
        are cluster-robust. On few rows they are widened. A dropped column has none, and
        `attrs["dropped"]` says why it was dropped.
        """
        uncertainty, level = self._checked_uncertainty(), as_levels(confidence, "confidence")[0]
        margin = special.stdtrit(uncertainty.freedom, (1 + level) / 2) * self._errors
        lower, upper = self.coef_ - margin, self.coef_ + margin
        # If the coefficients are inflated, the interval is scaled back by that factor. It still
        # holds the estimate and, if the fit has a caveat, all of the unscaled interval.
        least, most = (lower, upper) if uncertainty.caveat else (self.coef_, self.coef_)
        table = pd.DataFrame(
            {
                "coef": self.coef_,
                "std_error": self._errors,
                "lower": np.minimum(least, lower / uncertainty.inflated),
                "upper": np.maximum(most, upper / uncertainty.inflated),
                "p_value": 2
                * special.stdtr(uncertainty.freedom, -np.abs(self.coef_ / self._errors)),
            }
        )
        with np.errstate(over="ignore"):
            table["ratio"] = np.exp(table.coef.where(self._design.used))
            table["ratio_lower"], table["ratio_upper"] = np.exp(table.lower), np.exp(table.upper)
        table.attrs["dropped"] = self._design.dropped
        return table.rename_axis(columns=f"{self.effect_scale} ratios")

    def term_table(self) -> pd.DataFrame:
        """Test all of a term's coefficients at once, as those of a category or a spline.

        The `statistic` is Wald's χ² on `df` degrees of freedom. With `clusters` its `p_value` is
        from the F law.
        """
        uncertainty, design, rows = self._checked_uncertainty(), self._design, {}
        terms = [term for term, used in zip(design.terms, design.used, strict=True) if used]
        for term in dict.fromkeys(design.terms):
            at = np.flatnonzero([column_term == term for column_term in terms])
            covariance = uncertainty.covariance
            if covariance is None:
                covariance = np.diag(uncertainty.variance) * (1 if len(at) == 1 else np.nan)
            beta, term_covariance, df = self._beta[at], covariance[np.ix_(at, at)], len(at)
            known = df > 0 and np.isfinite(term_covariance).all()
            statistic = float(beta @ np.linalg.lstsq(term_covariance, beta)[0]) if known else np.nan
            rows[term] = df, statistic, _tail(statistic, df, uncertainty.freedom)
        index = pd.Index(list(rows), dtype=object, tupleize_cols=False)
        return pd.DataFrame(list(rows.values()), index, ["df", "statistic", "p_value"])

    def _checked_uncertainty(self) -> Uncertainty:
        check_is_fitted(self)
        if self._uncertainty.withheld:
            raise ValueError(self._uncertainty.withheld)
        if self._uncertainty.caveat:
            warn(self._uncertainty.caveat, DataWarning)
        return self._uncertainty

    def withhold_ratios(self, reason: str) -> None:
        """Make `coef_table` and `term_table` raise an error that gives this reason."""
        if len(self._beta):
            self._uncertainty = self._uncertainty._replace(withheld=reason)

    def _training_data(
        self, frame: pd.DataFrame, y: Intervals, subjects: Subjects, stratum: Ints | None = None
    ) -> Training:
        """Give the rows to fit, without the columns that other ones or the strata determine."""
        as_nonnegative(self.ridge, "ridge")
        design, matrix, y, subjects = self._learn_design(frame, y, subjects)
        design, matrix = design.for_regression(matrix, subjects.weight, self.ridge, stratum)
        return Training(design, matrix, y, subjects)

    def _set_coefficients(self, design: Design, beta: Floats, uncertainty: Uncertainty) -> None:
        """Store the standardised coefficients, and show them in the covariates' units."""
        coef, errors = np.zeros(len(design.used)), np.full(len(design.used), np.nan)
        coef[design.used], errors[design.used] = beta, np.sqrt(np.abs(uncertainty.variance))
        self._design, self._beta, self._uncertainty = design, beta, uncertainty
        self._errors = errors / design.spread
        self.coef_ = pd.Series(coef / design.spread, index=design.names, name="coef", copy=False)

    def _report(self, converged: bool, variance: Floats, size: float) -> None:
        """Warn of a fit that didn't converge, or of coefficients that the data barely determines.

        `variance` is that of the coefficients that the ridge penalises, and `size` is the total
        weight of the rows.
        """
        if not converged:
            warn(
                f"{type(self).__name__} stopped short of the maximum likelihood: the data barely "
                "determines the model. Use fewer covariates, or a ridge penalty.",
                ConvergenceWarning,
            )
        loose = variance * size > 1e5
        if loose.any():
            warn(
                f"{listing(self._design.names[self._design.used][loose])}: the data puts no limit "
                "on the coefficient, as when a column separates low outcomes from high ones or "
                "all of a level's rows are censored on one side. It was kept finite. Merge levels, "
                "or set a ridge penalty.",
                DataWarning,
            )
        if len(variance) >= _MANY_COEFFICIENTS:
            self._checked_uncertainty()

    def _free_coefficients(self, variance: Floats) -> float:
        """Give the effective number of coefficients, which a ridge penalty lowers."""
        return float(len(variance) - self.ridge * variance.sum())

    def get_state(self) -> State:
        """Give the fit as plain values, for a model file."""
        return {
            "ridge": self.ridge,
            "formula": self.formula,
            "design": self._design.get_state(),
            "columns": list(self._columns),
            "beta": self._beta,
            **self._uncertainty.get_state(),
            "log_likelihood": self.log_likelihood_,
        }

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.ridge, self.formula = state["ridge"], state.get("formula")
        self._columns = state.get("columns", ())
        self.log_likelihood_: float = state["log_likelihood"]
        self._set_coefficients(
            Design.from_state(state["design"]), state["beta"], Uncertainty.from_state(state)
        )


def spaced_rows(n: int) -> slice:
    """Pick evenly spaced rows, enough to show how wide the intervals are."""
    return slice(None, None, n // _SPACED_ROWS + 1)


def _tail(statistic: float, df: int, freedom: float) -> float:
    """Give the p-value of a Wald statistic on `df` coefficients."""
    if np.isinf(freedom) or not df:
        return float(special.chdtrc(df, statistic))
    # Hotelling's form, since the covariance is itself estimated from few clusters.
    left = max(freedom - df + 1, 1)
    return float(special.fdtrc(df, left, statistic * left / (df * freedom)))
