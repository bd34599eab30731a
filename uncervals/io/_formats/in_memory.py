"""A frame in memory as text cells, so that it is read as the same table in a file would be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from uncervals._base.arrow import from_arrow
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import MISSING, Cells, check_width, normalized, tidy_name
from uncervals.io._formats.frames import column_as_text, metadata_of


def as_table(source: object, wanted: Sequence[str]) -> pd.DataFrame:
    """Convert any library's frame to pandas. A `wanted` level of its index becomes a column."""
    frame = from_arrow(source)
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"Give a path, an open file or a frame, not a {type(source).__name__}.")
    absent = set(map(normalized, wanted)) - {normalized(str(name)) for name in frame}
    for name in frame.index.names:
        if name is not None and normalized(str(name)) in absent:
            frame = frame.copy(deep=False)
            frame[name] = frame.index.get_level_values(name)
    return frame


def frame_cells(frame: pd.DataFrame, source: str) -> Cells:
    """Turn a frame into text cells, keeping every row and column. Messages use its row labels."""
    check_width(frame.shape[1], source)
    if frame.empty:
        raise ValueError(f"There is no data in {source}. Give at least a few subjects.")
    columns = [(tidy_name(str(name)), _plain(values)) for name, values in frame.items()]
    texts, levels = [], {}
    for name, values in columns:
        text = column_as_text(values)
        if isinstance(values.dtype, pd.CategoricalDtype):
            levels[name] = column_as_text(values.cat.categories.to_series()).to_pylist()
            # A missing value is written as the first word in `MISSING` that isn't one of the
            # levels.
            word = next((word for word in MISSING if word not in levels[name]), "")
            text = pc.if_else(values.isna().to_numpy(), word, text)
        texts.append(text)
    numeric = frozenset(name for name, values in columns if values.dtype.kind in "fium")
    metadata = replace(metadata_of(columns), levels=levels, numeric=numeric)
    names, rows = [name for name, _ in columns], np.arange(len(frame))
    return Cells(source, names, texts, rows, lambda row: f"row {frame.index[row]}", metadata)


def without_empty_rows(cells: Cells) -> Cells:
    empty = np.ones(len(cells), dtype=bool)
    for column in cells.columns:
        empty &= pc.equal(column, "").to_numpy(zero_copy_only=False)
    if empty.all():
        raise ValueError(f"Every value in {cells.source} is missing. Check that it is the data.")
    if not empty.any():
        return cells
    warn(f"Every value is missing in {cells.at(empty)}, which was skipped.", DataWarning)
    return cells.take(np.flatnonzero(~empty))


def _plain(values: pd.Series) -> pd.Series:
    """Give a column one type.

    A column of mixed objects becomes text, because Arrow would drop the time of day from date-times
    that are mixed with dates.
    """
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if values.dtype != object or pd.api.types.infer_dtype(values) == "string":
        return values
    values = values.infer_objects()
    return values.astype(str).where(values.notna()) if values.dtype == object else values
