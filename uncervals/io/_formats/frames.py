"""Tables whose columns have types, as text cells: Parquet files, and frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base import limits
from uncervals._base.archive import TooLargeError
from uncervals._base.naming import listing
from uncervals.io._cells import MISSING, Cells, Clock, Metadata, check_width, tidy_name
from uncervals.io._formats.typed import TypedColumn

# A cell takes about this many bytes as text.
_CELL_BYTES = 16


def check_size(rows: int, columns: int, source: str, stated: int = 0) -> None:
    check_width(columns, source)
    if max(stated, _CELL_BYTES * rows * columns) > limits.UNPACKED_BYTES:
        raise TooLargeError(
            f"{source} unpacks to more than the limit of {limits.UNPACKED_BYTES // 1024**3} "
            "GiB. Export only the rows and columns that you need."
        )


def read_parquet(raw: bytes, source: str) -> Cells:
    import pyarrow.parquet

    try:
        # Spark and Impala store times as INT96. In nanoseconds those would wrap round outside the
        # years 1677 to 2262.
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw), coerce_int96_timestamp_unit="us")
        about = file.metadata
        stated = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        check_size(about.num_rows, about.num_columns, source, stated)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(
            f"{source} is a damaged Parquet file ({error}). Export it again."
        ) from error
    notes = table.schema.pandas_metadata or {}
    names, columns = table.column_names, [column.combine_chunks() for column in table.columns]
    for described in notes.get("columns", []):
        if described["numpy_type"].startswith("period[") and described["field_name"] in names:
            j = names.index(described["field_name"])
            columns[j] = _period_starts(columns[j], described["numpy_type"])
    # Parquet keeps a column's levels only if they are text. The notes that pandas adds to the file
    # say which other columns were categorical.
    noted = {
        described["field_name"]
        for described in notes.get("columns", [])
        if described["pandas_type"] == "categorical"
    }
    levels = {
        field.name: _levels(column, field)
        for field, column in zip(table.schema, columns, strict=True)
        if pa.types.is_dictionary(column.type) or field.name in noted
    }
    texts = [
        _with_levels(column, levels.get(name)) for name, column in zip(names, columns, strict=True)
    ]
    index = []
    for index_column in notes.get("index_columns", []):
        if isinstance(index_column, dict) and index_column["name"] is not None:
            texts.append(
                as_text(
                    pa.array(index_column["start"] + index_column["step"] * np.arange(len(table)))
                )
            )
            names.append(index_column := str(index_column["name"]))
        index.append(index_column)
    kept = [j for j, name in enumerate(names) if not name.startswith("__index_level_")]
    label = index[0] if len(index) == 1 and index[0] in [names[j] for j in kept] else None
    metadata = Metadata(
        {tidy_name(name): order for name, order in levels.items()},
        index=label and tidy_name(label),
        in_days=frozenset(
            tidy_name(field.name) for field in table.schema if _is_duration(field.type)
        ),
        single_precision=frozenset(
            tidy_name(field.name) for field in table.schema if pa.types.is_float32(field.type)
        ),
    )
    return Cells.of(source, [names[j] for j in kept], [texts[j] for j in kept], _row, metadata)


def typed_cells(columns: Sequence[TypedColumn], source: str, clocks: Sequence[Clock]) -> Cells:
    check_size(len(columns[0].values) if columns else 0, len(columns), source)
    texts, levels, codes, notes = [], {}, {}, {}
    for column in columns:
        name = tidy_name(column.name)
        if column.labels:
            column, codes[name] = _labelled(column)
        if isinstance(column.values.dtype, pd.CategoricalDtype):
            levels[name] = column_as_text(column.values.cat.categories.to_series()).to_pylist()
        if column.note:
            notes[name] = column.note
        texts.append(_with_levels(_as_arrow(column.values), levels.get(name)))
    metadata = replace(
        metadata_of([(column.name, column.values) for column in columns]),
        levels=levels,
        codes=codes,
        notes=notes,
        unreadable={
            tidy_name(column.name): column.unreadable for column in columns if column.unreadable
        },
        unknown_zone=frozenset(tidy_name(column.name) for column in columns if column.unknown_zone),
        clocks=clocks,
        with_ends=frozenset(tidy_name(column.name) for column in columns if column.with_ends),
    )
    return Cells.of(source, [column.name for column in columns], texts, _row, metadata)


def _labelled(column: TypedColumn) -> tuple[TypedColumn, dict[str, str]]:
    """Make a column categorical if all its values have a label. Also give each label's code."""
    values = column.values.dropna().drop_duplicates().sort_values()
    if values.dtype.kind == "O":
        values = values[(values != "") | values.isin(list(column.labels))]
    named = values[values.isin(list(column.labels))]
    words = [str(column.labels[value]).strip() for value in named]
    stored = column_as_text(named).to_pylist()
    codes = dict(zip(words, stored, strict=True))
    if len(named) == len(values) > 0 and values.dtype.kind not in "Mm":
        labels = column.values.map(dict(zip(named, words, strict=True)))
        return replace(column, values=pd.Series(pd.Categorical(labels, list(codes)))), codes
    if codes:
        shown = listing((f"{code}: {word}" for word, code in codes.items()), 4)
        note = (
            f"has a label for some values ({shown}), but all were read as they are stored. If one "
            "means missing, make it so in the file"
        )
        column = replace(column, note=note)
    return column, codes


def metadata_of(columns: Sequence[tuple[object, pd.Series]]) -> Metadata:
    """Note which columns are durations and which single-precision, as their text won't show it."""
    types = {tidy_name(str(name)): values.dtype for name, values in columns}
    return Metadata(
        in_days=frozenset(name for name, dtype in types.items() if dtype.kind == "m"),
        single_precision=frozenset(name for name, dtype in types.items() if dtype == np.float32),
    )


def column_as_text(values: pd.Series) -> pa.Array:
    """Give a column as the text that a file would hold."""
    return pc.utf8_trim_whitespace(as_text(_as_arrow(values)).fill_null(""))


def _as_arrow(values: pd.Series) -> pa.Array:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        column = pa.array(values.astype(str).where(values.notna()), from_pandas=True)
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def _period_starts(column: pa.Array, dtype: str) -> pa.Array:
    """Give the start of each period, such as a month, which pandas stores as a count since 1970."""
    numbers = getattr(column, "storage", column).fill_null(pd.NaT.value).to_numpy()
    return _as_arrow(pd.Series(pd.arrays.PeriodArray(numbers, pd.PeriodDtype(dtype))))


def _with_levels(column: pa.Array, levels: list[str] | None) -> pa.Array:
    """Give a column as text, and keep its missing values apart from a blank level.

    If one of the levels is blank, a missing value is written as a word for missing that isn't a
    level.
    """
    text = as_text(column)
    if levels and "" in levels:
        return text.fill_null(next((word for word in MISSING if word not in levels), ""))
    return text


def _is_duration(kind: pa.DataType) -> bool:
    """Whether a type holds durations. A time of day counts as the time since midnight."""
    return bool(pa.types.is_duration(kind) or pa.types.is_time(kind))


def as_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return as_text(column.dictionary).take(column.indices)
    if isinstance(kind, pa.BaseExtensionType):
        return as_text(column.storage)
    if pa.types.is_struct(kind) and [field.name for field in kind] == ["left", "right"]:
        # That is how pandas stores its intervals.
        left, right = map(as_text, column.flatten())
        return pc.binary_join_element_wise("(", left, "; ", right, "]", "")
    if _is_duration(kind):
        column = column.view(pa.int32() if kind.bit_width == 32 else pa.int64())
        per_day = 86_400 * {"s": 1e0, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        column = pc.divide(column.cast(pa.float64(), safe=False), per_day)
    elif pa.types.is_timestamp(kind):
        # A time with a zone is written as the local time there, with its offset from UTC.
        column = column.cast(pa.timestamp("s", kind.tz), safe=False)
    elif pa.types.is_float32(kind):
        # The shortest decimal that rounds to the same single-precision number is taken to be what
        # was typed: 0.1, not 0.100000001.
        typed = column.cast(pa.string()).cast(pa.float64())
        column = pc.if_else(pc.equal(column, pc.floor(column)), column.cast(pa.float64()), typed)
    elif pa.types.is_floating(kind):
        column = column.cast(pa.float64())
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array(
            [None if value is None else str(value) for value in column.to_pylist()], pa.string()
        )


def _levels(column: pa.Array, field: pa.Field) -> list[str]:
    # The order of a polars Categorical is only that in which its values were first met.
    by_chance = any(key.startswith(b"_PL_CATEGORICAL") for key in field.metadata or {})
    if not pa.types.is_dictionary(column.type):
        levels = column.drop_null().unique().sort()
    else:
        levels = column.dictionary.sort() if by_chance else column.dictionary
    return list(pc.utf8_trim_whitespace(as_text(levels).drop_null()).to_pylist())


def _row(row: int) -> str:
    return f"row {row + 1}"
