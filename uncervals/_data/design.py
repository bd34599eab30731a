"""The numeric matrix that models are fitted on."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema, as_frame


@dataclass(frozen=True)
class Design:
    """Turns covariates into standardised columns, a category into indicators of its later levels.

    Only the columns in `used` are made: the others carry no information of their own.
    """

    schema: Schema
    mean: Floats
    spread: Floats
    used: Mask

    @classmethod
    def learn(cls, X: pd.DataFrame, weight: Floats) -> tuple[Self, Floats]:
        """Give the design of `X`, without its constant columns, and its matrix."""
        schema = Schema.learn(X, keep_unused=True)
        matrix = _indicators(schema, X)
        share = weight / weight.sum()
        # Centring on one of the rows first leaves a constant column at exactly 0.
        origin = matrix[np.argmax(weight)].copy()
        matrix -= origin
        mean = share @ matrix
        matrix -= mean
        spread = np.sqrt(np.einsum("i,ij,ij->j", share, matrix, matrix))
        used = spread > 1e-14 * np.abs(origin)
        spread[~used] = 1.0
        matrix /= spread
        return cls(schema, origin + mean, spread, used), _select(matrix, used)

    def for_regression(self, matrix: Floats, weight: Floats, ridge: float) -> tuple[Self, Floats]:
        """Also drop columns that earlier ones determine, unless a ridge shares their effect out."""
        if not self.used.all():
            warn(
                f"{listing(self.names[~self.used])}: constant in the rows being fitted, so the "
                "coefficient is 0.",
                DataWarning,
            )
        if ridge:
            return self, matrix
        keep = _independent(matrix.T @ (matrix * weight[:, None]) / weight.sum())
        if not keep.all():
            warn(
                f"{listing(self.names[self.used][~keep])}: collinear with earlier columns, so the "
                "coefficient is 0. Drop the repeats, or set a ridge penalty.",
                DataWarning,
            )
        used = self.used.copy()
        used[self.used] = keep
        return replace(self, used=used), _select(matrix, keep)

    @property
    def names(self) -> pd.Index:
        names: list[Hashable] = []
        for name, levels in self.schema.levels.items():
            names += [name] if levels is None else [f"{name}[{level}]" for level in levels[1:]]
        return pd.Index(names, dtype=object, tupleize_cols=False)

    def matrix(self, X: Any, n: int = 1) -> Floats:
        """Give the used columns of `X`, standardised. `None` stands for `n` rows."""
        matrix = _indicators(self.schema, as_frame(X, n) if X is None else X)
        matrix -= self.mean
        matrix /= self.spread
        return _select(matrix, self.used)

    def get_state(self) -> State:
        return {**vars(self), "schema": self.schema.get_state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**{**state, "schema": Schema.from_state(state["schema"])})


def checked_widths(schema: Schema, rows: int) -> list[int]:
    """Give each covariate's number of columns, if their matrix is within the limits."""
    widths = [1 if levels is None else len(levels) - 1 for levels in schema.levels.values()]
    if rows * sum(widths) > limits.DESIGN_CELLS or sum(widths) > limits.COLUMNS:
        raise ValueError(
            f"The covariates make {rows:,} rows by {sum(widths):,} columns once categories are "
            f"spread out, and the limit is {limits.COLUMNS:,} columns and "
            f"{limits.DESIGN_CELLS:,} cells. Use fewer covariates, or merge rare levels."
        )
    return widths


def _indicators(schema: Schema, X: Any) -> Floats:
    columns = schema.columns(X)
    rows = len(as_frame(X))
    widths = checked_widths(schema, rows)
    matrix = np.empty((rows, sum(widths)), order="F")
    start = 0
    for values, width in zip(columns.values(), widths, strict=True):
        if isinstance(values, pd.Categorical):
            matrix[:, start : start + width] = values.codes[:, None] == np.arange(1, width + 1)
        else:
            matrix[:, start] = values
        start += width
    return matrix


def _select(matrix: Floats, keep: Mask) -> Floats:
    return matrix if keep.all() else np.asfortranarray(matrix[:, keep])


def _independent(correlation: Floats) -> Mask:
    """Mark the columns that earlier ones don't determine, by a Cholesky that skips the others."""
    keep = np.zeros(len(correlation), dtype=bool)
    factor = np.zeros_like(correlation)
    for j in range(len(correlation)):
        residual = correlation[j:, j] - factor[j:, :j] @ factor[j, :j]
        keep[j] = residual[0] > 1e-10
        if keep[j]:
            factor[j:, j] = residual / np.sqrt(residual[0])
    return keep
