"""The covariates as a fitter needs them, in the fit and for new rows."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Covariates:
    """`numbers` are the numeric columns, or None if a formula makes them. `labels` are strata."""

    numbers: list[Any] | None
    labels: list[Any]
    centre: pd.Series | float = 0.0

    @classmethod
    def learn(cls, X: pd.DataFrame, labels: list[Any], *, by_formula: bool) -> Self:
        if absent := [name for name in labels if name not in X]:
            raise ValueError(f"There is no column {absent[0]!r}. X has {list(X.columns)}.")
        return cls(None if by_formula else independent(_numbers(X.drop(columns=labels))), labels)

    def centred(self, X: pd.DataFrame) -> Self:
        if self.numbers is None:
            return self
        return replace(self, centre=_numbers(X.drop(columns=self.labels))[self.numbers].mean())

    def of(self, X: pd.DataFrame) -> pd.DataFrame:
        X = X.reset_index(drop=True)
        # lifelines would look for a baseline for every level of a category, with rows or without.
        labels = pd.DataFrame({name: np.asarray(X[name]) for name in self.labels}, X.index)
        terms = X.drop(columns=self.labels)
        if self.numbers is not None:
            terms = _numbers(terms).reindex(columns=self.numbers, fill_value=0.0) - self.centre
            terms = terms.rename(columns=str)
        return pd.concat([terms, labels], axis=1)


def labels_of(fitter: Any, options: dict[str, Any] | None = None) -> list[Any]:
    """Give the columns that name a fitter's strata."""
    strata = (options or {}).get("strata", vars(fitter).get("strata"))
    return [] if strata is None else strata if isinstance(strata, list) else [strata]


def spline_ranges(fitter: Any, X: pd.DataFrame | None) -> dict[str, tuple[float, float]]:
    """Give the range of each column in a `bs` term, past which formulaic refuses to go.

    That of a column inside an expression, such as bs(log(dose)), is known only from the rows `X`.
    """
    ranges = {}
    for spec in getattr(getattr(fitter, "regressors", None), "mappings", {}).values():
        for call, state in getattr(spec, "transform_state", {}).items():
            if not call.startswith("bs(") or "extrapolation" in call:
                continue
            if plain := re.match(r"bs\(`?([\w ]+)`?[,)]", call):
                ranges[plain[1]] = state["lower_bound"], state["upper_bound"]
            elif X is not None:
                inside = X.columns.intersection(re.findall(r"\w+", call.partition(",")[0]))
                ranges |= {name: (X[name].min(), X[name].max()) for name in inside}
    return ranges


def _numbers(X: pd.DataFrame) -> pd.DataFrame:
    return pd.get_dummies(X, dtype=float) if X.shape[1] else X


def independent(numbers: pd.DataFrame) -> list[Any]:
    """Give the columns that a constant and the earlier ones don't determine."""
    kept: list[Any] = []
    centred = (numbers - numbers.mean()) / numbers.std().replace(0, np.inf)
    for name in numbers:
        if np.linalg.matrix_rank(centred[[*kept, name]].to_numpy(), tol=1e-6) > len(kept):
            kept.append(name)
    return kept
