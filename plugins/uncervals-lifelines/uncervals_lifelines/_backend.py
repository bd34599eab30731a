"""Fitting a lifelines fitter on intervals."""

import copy
import inspect
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

import uncervals as uc
from uncervals_lifelines._curves import Floats, survival

_LOWER, _UPPER, _EVENT, _WEIGHT, _ENTRY = (
    f"_uncervals_{c}" for c in ("lo", "up", "event", "w", "entry")
)


class Lifelines(BaseEstimator):
    """Any lifelines fitter that gives survival curves: a Weibull AFT model by default.

    Data with intervals needs a fitter that has `fit_interval_censoring`. Data that is only exact
    and right-censored works with any. A fitter that is already fitted works with `prefit=True`.

    Parameters
    ----------
    fitter : lifelines fitter, or the name of its class
    formula : str, optional
        A lifelines formula, such as "age + bs(dose, df=4)". By default every column is a term.
    fit_options : dict, optional
        Further arguments of the fitter's `fit` or `fit_interval_censoring`.

    Attributes
    ----------
    fitter_ : lifelines fitter
    """

    supports_entry = True

    def __init__(
        self,
        fitter: Any = "WeibullAFTFitter",
        formula: str | None = None,
        fit_options: dict[str, Any] | None = None,
    ) -> None:
        self.fitter = fitter
        self.formula = formula
        self.fit_options = fit_options

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit a copy of the fitter."""
        from lifelines.exceptions import ConvergenceError

        y, fitter = uc.Intervals.of(y), self._new_fitter()
        if y.cutoff is not None:
            raise ValueError("lifelines can't take cutoffs. Use the backend 'aft' or 'cox'.")
        X = pd.DataFrame(X, index=range(len(y))) if X is None else pd.DataFrame(X)
        columns = _outcome_columns(y, sample_weight)
        name = type(fitter).__name__
        fit = getattr(fitter, "fit_interval_censoring" if _UPPER in columns else "fit", None)
        if fit is None or (
            _UPPER in columns and getattr(fitter, "baseline_estimation_method", "") == "breslow"
        ):
            raise ValueError(
                f"{name} takes right-censored data only, but there are left- or interval-censored "
                "rows. Use a fitter such as WeibullAFTFitter, or the backend 'cox'."
            )
        if (y.upper == 0).any():
            raise ValueError("lifelines can't take an event at time 0. Use the backend 'cox'.")
        # lifelines rejects a time of 0, and a row that ends where it starts says nothing.
        rows = ~(y.right_censored & (y.lower == (0 if y.entry is None else y.entry)))
        rows &= columns.get(_WEIGHT, 1.0) > 0
        self._columns: list[Any] | None = None
        try:
            if "df" in inspect.signature(fit).parameters:
                self._regress(fit, X[rows], {key: values[rows] for key, values in columns.items()})
            else:
                self._pool(fit, {key: values[rows] for key, values in columns.items()})
        except ConvergenceError as error:
            raise ValueError(
                f"lifelines' {name} didn't converge. Rescale the times and covariates, give it a "
                "penalizer, or use a built-in backend."
            ) from error
        self.fitter_ = fitter
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        times = np.atleast_1d(np.asarray(t, dtype=float))
        frame = pd.DataFrame(index=range(len(times))) if X is None else pd.DataFrame(X)
        if hasattr(self, "fitter_"):
            fitter = self.fitter_
            frame = frame if self._columns is None else self._terms(frame)
        elif hasattr(self.fitter, "timeline") or hasattr(self.fitter, "durations"):
            fitter = self.fitter
        else:
            raise ValueError("The lifelines fitter isn't fitted. Fit it, or leave prefit out.")
        left = survival(fitter, np.where(times > 0, times, 1.0), frame.reset_index(drop=True))
        return np.where(times > 0, 1 - left, 0.0)

    def _new_fitter(self) -> Any:
        import lifelines

        if not isinstance(self.fitter, str):
            return copy.deepcopy(self.fitter)
        if not (self.fitter.endswith("Fitter") and hasattr(lifelines, self.fitter)):
            known = ", ".join(name for name in dir(lifelines) if name.endswith("Fitter"))
            raise ValueError(f"lifelines has no fitter {self.fitter!r}. Choose from {known}.")
        return getattr(lifelines, self.fitter)()

    def _regress(self, fit: Any, X: pd.DataFrame, columns: dict[str, Floats]) -> None:
        options = dict(self.fit_options or {})
        if self.formula is None:
            numbers = pd.get_dummies(X, dtype=float) if X.shape[1] else X
            self._columns = _independent(numbers)
            X = self._terms(X)
        elif "formula" in inspect.signature(fit).parameters:
            options["formula"] = self.formula
        else:
            raise ValueError("This fitter takes no formula. Give its regressors in fit_options.")
        roles = {_WEIGHT: "weights_col", _ENTRY: "entry_col", _EVENT: "event_col"}
        options |= {role: key for key, role in roles.items() if key in columns}
        ends = [key for key in (_LOWER, _UPPER) if key in columns]
        fit(X.reset_index(drop=True).assign(**columns), *ends, **options)

    def _pool(self, fit: Any, columns: dict[str, Floats]) -> None:
        if self.formula is not None:
            raise ValueError("This fitter takes no covariates, so it has no use for a formula.")
        roles = {_WEIGHT: "weights", _ENTRY: "entry", _EVENT: "event_observed"}
        options = {role: columns[key] for key, role in roles.items() if key in columns}
        fit(
            *(columns[key] for key in (_LOWER, _UPPER) if key in columns),
            **options,
            **(self.fit_options or {}),
        )

    def _terms(self, X: pd.DataFrame) -> pd.DataFrame:
        """Give the numeric columns that were fitted, with text for names."""
        numbers = pd.get_dummies(X, dtype=float) if X.shape[1] else X
        terms = numbers.reindex(columns=self._columns, fill_value=0.0)
        return terms.rename(columns=str)


def _outcome_columns(y: uc.Intervals, sample_weight: Any) -> dict[str, Floats]:
    if (y.exact | y.right_censored).all():
        columns = {_LOWER: y.lower, _EVENT: 1.0 * y.exact}
    else:
        # lifelines takes logs of both ends, and its gradients are NaN at 0 and at infinity.
        finite = np.concatenate([y.lower[y.lower > 0], y.upper[(y.upper > 0) & ~y.right_censored]])
        columns = {
            _LOWER: np.maximum(y.lower, 1e-20 * finite.min()),
            _UPPER: np.minimum(y.upper, 1e20 * finite.max()),
        }
    if sample_weight is not None:
        columns[_WEIGHT] = np.asarray(sample_weight, dtype=float)
    if y.entry is not None:
        columns[_ENTRY] = y.entry
    return columns


def _independent(numbers: pd.DataFrame) -> list[Any]:
    """Give the columns that a constant and the earlier ones don't determine."""
    kept: list[Any] = []
    centred = (numbers - numbers.mean()) / numbers.std().replace(0, np.inf)
    for name in numbers:
        if np.linalg.matrix_rank(centred[[*kept, name]].to_numpy(), tol=1e-6) > len(kept):
            kept.append(name)
    return kept
