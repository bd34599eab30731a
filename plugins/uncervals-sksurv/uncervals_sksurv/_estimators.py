"""What each of scikit-survival's estimators needs: its options, its weights and its columns."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from uncervals_sksurv._curves import Floats

_MOST_REPEATED = 1_000_000


def _is_pipeline(estimator: Any) -> bool:
    # Every `uncervals` command imports its plugins, so slow imports wait until they are needed.
    from sklearn.pipeline import Pipeline

    return isinstance(estimator, Pipeline)


def last_step(estimator: Any) -> Any:
    return last_step(estimator[-1]) if _is_pipeline(estimator) else estimator


def ready(estimator: Any) -> Any:
    """Give a copy that will give survival curves."""
    from sklearn.preprocessing import StandardScaler

    estimator = clone(estimator)
    if not hasattr(estimator, "predict_survival_function"):
        raise ValueError(
            f"{type(last_step(estimator)).__name__} gives no survival curves. Choose one that does."
        )
    options = estimator.get_params()
    estimator.set_params(**{name: True for name in options if name.endswith("fit_baseline_model")})
    if _is_pipeline(estimator) and _needs_centring(estimator[-1]):
        estimator.steps.insert(-1, ("uncervals_centre", StandardScaler(with_std=False)))
    return estimator


def _needs_centring(estimator: Any) -> bool:
    """A Cox fit has its baseline at x = 0, so exp(x·β) overflows for a column such as a year.

    The componentwise booster fits each column through 0, and so learns nothing from that column.
    """
    from sksurv.ensemble import ComponentwiseGradientBoostingSurvivalAnalysis as Componentwise
    from sksurv.linear_model import CoxnetSurvivalAnalysis, CoxPHSurvivalAnalysis

    return isinstance(estimator, CoxPHSurvivalAnalysis | CoxnetSurvivalAnalysis | Componentwise)


def weight_argument(estimator: Any) -> str | None:
    """Name the argument of `fit` that takes weights, if they act as repeated rows there."""
    from sksurv import ensemble

    if _is_pipeline(estimator):
        inner = weight_argument(estimator[-1])
        return inner and f"{estimator.steps[-1][0]}__{inner}"
    # The boosters take weights, but leave them out of their risk sets and their baselines.
    boosters = (
        ensemble.GradientBoostingSurvivalAnalysis,
        ensemble.ComponentwiseGradientBoostingSurvivalAnalysis,
    )
    honest = has_fit_parameter(estimator, "sample_weight") and not isinstance(estimator, boosters)
    return "sample_weight" if honest else None


def repeated_rows(estimator: Any, weight: Floats) -> Any:
    """Give the rows that stand for these weights, for an estimator that can't take them."""
    if (weight % 1).any() or weight.sum() > _MOST_REPEATED:
        raise ValueError(
            f"{type(last_step(estimator)).__name__} can't honour sample_weight, unless it holds "
            f"counts of at most {_MOST_REPEATED:,} in all. Use weight_type='counts' if it does, or "
            "else the backend 'rsf'."
        )
    return np.repeat(np.arange(len(weight)), weight.astype(int))


@dataclass(frozen=True)
class Columns:
    """The numeric `names` less their `centre`, or those columns as they are if there is none."""

    names: list[Any]
    centre: Floats | float | None

    @classmethod
    def learn(cls, estimator: Any, X: pd.DataFrame) -> Self:
        if _encodes(estimator):
            return cls(list(X.columns), None)
        # The first level of a category is the base, and a constant column says nothing.
        numbers = _numbers(X, drop_first=True)
        numbers = numbers.loc[:, numbers.nunique() > 1]
        centre = numbers.mean().to_numpy(dtype=float) if _needs_centring(estimator) else 0.0
        return cls(list(numbers.columns), centre)

    @classmethod
    def of_fitted(cls, estimator: Any, X: pd.DataFrame) -> Self:
        names, raw = list(getattr(estimator, "feature_names_in_", X.columns)), _encodes(estimator)
        if absent := set(names) - set(X if raw else _numbers(X)):
            raise ValueError(f"The estimator was fitted on columns that X lacks: {sorted(absent)}.")
        return cls(names, None if raw else 0.0)

    def of(self, X: pd.DataFrame) -> pd.DataFrame | Floats:
        if self.centre is None:
            return X[self.names].reset_index(drop=True)
        if not self.names:
            return np.zeros((len(X), 1))
        numbers = _numbers(X).reindex(columns=self.names, fill_value=0.0)
        return numbers.to_numpy(dtype=float) - self.centre


def _encodes(estimator: Any) -> bool:
    """Say if a pipeline starts by reading a table's own columns, by their types or their names."""
    from sklearn.compose import ColumnTransformer
    from sksurv.preprocessing import OneHotEncoder

    if _is_pipeline(estimator):
        return _encodes(estimator[0])
    if isinstance(estimator, ColumnTransformer):
        chosen = [columns for _, _, columns in estimator.transformers]
        return any(callable(own) or np.asarray(own).dtype.kind == "U" for own in chosen)
    return isinstance(estimator, OneHotEncoder)


def _numbers(X: pd.DataFrame, drop_first: bool = False) -> pd.DataFrame:
    return (
        pd.get_dummies(X, prefix_sep="=", drop_first=drop_first, dtype=float) if X.shape[1] else X
    )
