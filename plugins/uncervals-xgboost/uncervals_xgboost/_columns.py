"""Covariates as XGBoost takes them."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals_xgboost._noise import Floats

if TYPE_CHECKING:
    from xgboost import DMatrix


class Columns(NamedTuple):
    """The covariates of a fit, and each category's levels. Both are text, as a model file needs."""

    levels: dict[str, list[str] | None]

    @classmethod
    def learn(cls, X: pd.DataFrame) -> Self:
        return cls({str(name): _levels(column) for name, column in X.items()})

    @property
    def counts(self) -> list[int | None]:
        """For each column of `values`, its number of levels, or None if it holds numbers."""
        return [None if own is None else len(own) or None for own in self.levels.values()] or [None]

    def values(self, X: pd.DataFrame) -> Floats:
        """Number the levels. One that the fit didn't know counts as missing."""
        X = with_columns(X, list(self.levels))
        # XGBoost needs a column, and can't split on a constant one.
        values = np.zeros((len(X), len(self.counts)))
        for k, (name, levels) in enumerate(self.levels.items()):
            if levels is None:
                values[:, k] = X[name].to_numpy(float, na_value=np.nan).clip(-3e38, 3e38)
            else:
                own = pd.Categorical(X[name])
                codes = np.append(pd.Index(levels).get_indexer(own.categories.map(str)), -1)
                values[:, k] = np.where(codes < 0, np.nan, codes)[own.codes]
        return values

    def matrix(self, values: Floats, threads: int) -> "DMatrix":
        import xgboost

        kinds = ["q" if count is None else "c" for count in self.counts]
        return xgboost.DMatrix(
            values, feature_types=kinds, enable_categorical=True, nthread=threads
        )


def _levels(column: pd.Series) -> list[str] | None:
    if pd.api.types.is_numeric_dtype(column):
        return None
    return list(dict.fromkeys(map(str, pd.Categorical(column).categories)))


def with_columns(X: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    X = X.rename(columns=str)
    if absent := [name for name in names if name not in X]:
        raise ValueError(f"X has no column {absent[0]!r}. The trees need {names}: add it.")
    return X[names]
