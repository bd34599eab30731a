"""Converting the frames and columns of polars, Arrow and similar libraries to pandas."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

_TABLES = (pa.Table, pa.RecordBatch)


def from_arrow(values: Any) -> Any:
    """Convert a frame or column that Arrow can read to pandas. Give anything else unchanged."""
    if isinstance(values, pd.DataFrame | pd.Series):
        return values
    if hasattr(type(values), "collect_schema") and hasattr(type(values), "collect"):
        values = values.collect()
    if not any(hasattr(type(values), f"__arrow_c_{kind}__") for kind in ("stream", "array")):
        return values
    if not hasattr(values, "to_pandas"):
        values = pa.table(values)
    converted = _with_signed_codes(values).to_pandas()
    if getattr(getattr(values, "schema", None), "pandas_metadata", None):
        return converted
    if isinstance(converted, pd.Series):
        return _with_sorted_levels(converted, getattr(values, "dtype", None))
    kinds = values.schema if isinstance(values, _TABLES) else getattr(values, "dtypes", None)
    kinds = list([None] * converted.shape[1] if kinds is None else kinds)
    for j in np.flatnonzero(converted.dtypes == "category").tolist():
        converted.isetitem(j, _with_sorted_levels(converted.iloc[:, j], kinds[j]))
    return converted


def _with_signed_codes(values: Any) -> Any:
    """Recode categories with signed integers.

    polars uses unsigned codes, which older versions of Arrow can't convert to pandas.
    """
    if isinstance(values, _TABLES):
        columns = [_with_signed_codes(column) for column in values.columns]
        return values.from_arrays(columns, values.column_names, metadata=values.schema.metadata)
    kind = values.type if isinstance(values, pa.Array | pa.ChunkedArray) else pa.null()
    if pa.types.is_dictionary(kind):
        return values.cast(pa.dictionary(pa.int32(), kind.value_type, kind.ordered))
    return values


def _with_sorted_levels(column: pd.Series, kind: object) -> pd.Series:
    """Sort the levels of an unordered category.

    Other libraries list the levels in the order in which they first appear in the data.
    """
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.cat.ordered:
        return column
    # A polars Enum is ordered. Before polars 2, only the name of its type or its Arrow metadata
    # shows that a column is one.
    notes = getattr(kind, "metadata", None) or {}
    if type(kind).__name__ == "Enum" or any(key.startswith(b"_PL_ENUM") for key in notes):
        return column.cat.as_ordered()
    return column.cat.set_categories(sorted(column.dropna().unique()))
