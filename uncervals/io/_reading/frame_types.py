"""Giving the covariates that were read from a frame the types and labels that they had in it."""

import pandas as pd

from uncervals._base.warnings import DataWarning, warn, withheld
from uncervals.io._reading.covariates import Covariate
from uncervals.io._shapes.base import RowMapping
from uncervals.io._values.columns import Columns


def as_in_frame(
    frame: pd.DataFrame, columns: Columns, rows: RowMapping, covariates: dict[str, Covariate]
) -> pd.DataFrame:
    """Give X with the frame's column labels, indexed by its id column or else by its index."""
    in_frame = columns.cells.rows
    values = {
        frame.columns[j]: _typed(frame.iloc[:, j].iloc[in_frame], read, rows)
        for j, read in covariates.values()
    }
    labels = pd.Index(frame.iloc[:, columns.roles["id"]]) if "id" in columns.roles else frame.index
    X = pd.DataFrame(values, pd.RangeIndex(len(rows.source)))
    return X.set_axis(labels[in_frame[rows.source]])


def _typed(column: pd.Series, read: pd.Series, rows: RowMapping) -> pd.Series:
    """Give the frame's value for each row of X. Text stays as it was `read`, perhaps as numbers."""
    if column.dtype.kind == "m":
        warn(f"Column {column.name!r} holds durations, and was read in days.", DataWarning)
        return read
    if column.dtype == object or isinstance(column.dtype, pd.SparseDtype):
        return read
    if pd.api.types.is_string_dtype(column.dtype):
        return read.astype(column.dtype) if read.dtype == object else read
    # Any note on values that change between visits was given when the text was read.
    with withheld(DataWarning):
        typed = rows.values(column.name, column.reset_index(drop=True))
    if typed.dtype != column.dtype and typed.notna().all():
        typed = typed.astype(column.dtype)
    return typed.astype("category") if isinstance(read.dtype, pd.CategoricalDtype) else typed
