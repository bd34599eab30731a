"""The numeric matrix that models are fitted on."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema, as_frame
from uncervals._data.formula import Formula, check_size, variables


@dataclass(frozen=True)
class Design:
    """Turns covariates into standardised columns, a category into indicators of its later levels.

    Only the columns marked in `used` are made. The others are `constant` or collinear, and so add
    no information. With a `formula`, the columns are those that it makes, and `labels` has each
    one's term and name.
    """

    schema: Schema
    mean: Floats
    spread: Floats
    used: Mask
    constant: Mask | None = None
    formula: Formula | None = None
    labels: list[list[str]] | None = None

    @classmethod
    def learn(
        cls, X: pd.DataFrame, weight: Floats, formula: Formula | None = None
    ) -> tuple[Self, Floats]:
        """Give the design of `X`, without its constant columns, and its matrix."""
        schema = Schema.learn(
            X if formula is None else X[list(variables(formula.terms))], keep_unused=True
        )
        matrix, labels = (
            (_indicators(schema, X), None) if formula is None else _terms(formula, schema, X)
        )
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
        return cls(schema, origin + mean, spread, used, ~used, formula, labels), _select(
            matrix, used
        )

    def for_regression(
        self, matrix: Floats, weight: Floats, ridge: float, stratum: Ints | None = None
    ) -> tuple[Self, Floats]:
        """Also drop columns that earlier ones and any strata determine, unless there is a ridge."""
        if not self.used.all():
            warn(
                f"{listing(self.names[~self.used])}: constant in the rows being fitted, so the "
                "coefficient is 0.",
                DataWarning,
            )
        if ridge:
            return self, matrix
        weighted = matrix if (weight == 1).all() else matrix * weight[:, None]
        products = matrix.T @ weighted
        if stratum is not None:
            totals = tally(stratum, weight)
            sums = np.array([tally(stratum, column) for column in weighted.T]).reshape(
                -1, len(totals)
            )
            products -= (sums / np.maximum(totals, 1e-300)) @ sums.T
        keep = _independent(products / weight.sum())
        if not keep.all():
            warn(
                f"{listing(self.names[self.used][~keep])}: collinear with earlier "
                f"columns{' or the strata' * (stratum is not None)}, so the coefficient is 0. Drop "
                "it, or set a ridge penalty.",
                DataWarning,
            )
        used = self.used.copy()
        used[self.used] = keep
        return replace(self, used=used), _select(matrix, keep)

    @property
    def names(self) -> pd.Index:
        return pd.Index([name for _, name in self._labels], dtype=object, tupleize_cols=False)

    @property
    def terms(self) -> list[Hashable]:
        """The covariate, or the formula's term, that each column belongs to."""
        return [term for term, _ in self._labels]

    @property
    def dropped(self) -> dict[Hashable, str]:
        """The reason for dropping each unused column, by the column's name."""
        why = (
            np.full(len(self.used), "constant or collinear")
            if self.constant is None
            else np.where(self.constant, "constant", "collinear")
        )
        return dict(zip(self.names[~self.used], why[~self.used].tolist(), strict=True))

    @property
    def _labels(self) -> Sequence[Sequence[Hashable]]:
        if self.labels is not None:
            return self.labels
        return [
            (name, column)
            for name, levels in self.schema.levels.items()
            for column in (
                [name] if levels is None else [f"{name}[{level}]" for level in levels[1:]]
            )
        ]

    def matrix(self, X: Any, n: int = 1) -> Floats:
        """Give the used columns of `X`, standardised. `None` stands for `n` rows."""
        X = as_frame(X, n) if X is None else X
        matrix = (
            _indicators(self.schema, X)
            if self.formula is None
            else _terms(self.formula, self.schema, X)[0]
        )
        matrix -= self.mean
        matrix /= self.spread
        return _select(matrix, self.used)

    def get_state(self) -> State:
        return {
            **vars(self),
            "schema": self.schema.get_state(),
            "formula": self.formula and self.formula.get_state(),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        formula = state.get("formula") and Formula.from_state(state["formula"])
        return cls(**{**state, "schema": Schema.from_state(state["schema"]), "formula": formula})


def checked_widths(schema: Schema, rows: int) -> list[int]:
    """Give each covariate's number of columns, if their matrix is within the limits."""
    widths = [1 if levels is None else len(levels) - 1 for levels in schema.levels.values()]
    check_size(rows, sum(widths))
    return widths


def _terms(formula: Formula, schema: Schema, X: Any) -> tuple[Floats, list[list[str]]]:
    index = as_frame(X).index
    width, columns = formula.columns(schema.columns(X), index)
    matrix, labels = np.empty((len(index), width), order="F"), []
    for j, column in enumerate(columns):
        matrix[:, j] = column.values
        labels.append([column.term, column.name])
    return matrix, labels


def _indicators(schema: Schema, X: Any) -> Floats:
    frame = schema.aligned(X)
    rows = len(frame)
    widths = checked_widths(schema, rows)
    if frame.columns.tolist() == [name for name, levels in schema.levels.items() if levels is None]:
        # Reading a frame column by column costs more than a small fit, and a frame of finite floats
        # doesn't need it.
        numbers = frame.to_numpy()
        if numbers.dtype == np.float64 and np.isfinite(numbers).all():
            return np.array(numbers, order="F")
    columns = schema.columns(frame)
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
    """Mark the columns that earlier ones don't determine.

    This is a Cholesky factorisation that skips each column with no variance left.
    """
    keep = np.zeros(len(correlation), dtype=bool)
    factor = np.zeros_like(correlation)
    for j in range(len(correlation)):
        residual = correlation[j:, j] - factor[j:, :j] @ factor[j, :j]
        keep[j] = residual[0] > 1e-10
        if keep[j]:
            factor[j:, j] = residual / np.sqrt(residual[0])
    return keep
