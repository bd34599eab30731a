"""From a path or a stream to cells. The format is told from the content, not the name."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base import limits
from uncervals.io._cells import Cells, check_width
from uncervals.io._layout import Layout
from uncervals.io._text import read_text
from uncervals.io._workbook import read_workbook

Source: TypeAlias = str | os.PathLike[str] | IO[Any]

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "compressed (gzip, or an R data file)",
    b"%PDF": "a PDF",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"HEADER RECORD*": "a SAS transport file",
    bytes(12) + b"\xc2\xea\x81\x60": "a SAS data set",
}


def read_cells(source: Source | Cells, layout: Layout, wanted: Sequence[str]) -> Cells:
    """Read a table whose header holds the `wanted` names."""
    if isinstance(source, Cells):
        return source
    raw, name = _read_bytes(source)
    for magic, what in _UNREAD.items():
        if raw.startswith(magic):
            raise ValueError(f"{name} is {what}. Save it as CSV, TSV, xlsx or Parquet.")
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, name, layout, wanted)
    if raw.startswith(b"PAR1"):
        return _read_parquet(raw, name)
    return read_text(raw, name, layout, wanted)


def _read_bytes(source: Source) -> tuple[bytes, str]:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise ValueError(f"Give a path or an open file, not a {type(source).__name__}.")
        return _read_stream(source, "the input")
    if source == "-":
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    path = Path(source)
    if not path.exists() or path.is_dir():
        raise ValueError(f"There is no file {path}. Check the path.")
    _check_size(path.stat().st_size, path.name)
    with path.open("rb") as stream:
        return _read_stream(stream, path.name)


def _read_stream(stream: IO[Any], name: str) -> tuple[bytes, str]:
    parts, size = [], 0
    while part := stream.read(2**24):
        parts.append(part.encode() if isinstance(part, str) else part)
        size += len(part)
        _check_size(size, name)
    return b"".join(parts), name


def _check_size(size: int, name: str) -> None:
    if size > limits.FILE_BYTES:
        raise ValueError(
            f"{name} is too large: the limit is {limits.FILE_BYTES // 1024**3} GiB. Export only "
            "the rows and columns that you need."
        )


def _read_parquet(raw: bytes, name: str) -> Cells:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        about = file.metadata
        check_width(about.num_columns, name)
        stated = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        if max(stated, 16 * about.num_rows * about.num_columns) > limits.UNPACKED_BYTES:
            raise ValueError(
                f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES // 1024**3} "
                "GiB. Export only the rows and columns that you need."
            )
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"{name} is a damaged Parquet file ({error}). Export it again.") from error
    names = ["" if own.startswith("__index_level_") else own for own in table.column_names]
    labelled = frozenset(field.name for field in table.schema if pa.types.is_dictionary(field.type))
    columns = [as_text(column.combine_chunks()) for column in table.columns]
    return Cells.of(name, names, columns, lambda row: f"row {row + 1}", labelled)


def as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_duration(column.type):
        column = pc.divide(
            column.cast(pa.duration("ns")).cast(pa.int64()).cast(pa.float64(), safe=False), 864e11
        )
    elif pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("s"), safe=False)
    elif pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    try:
        return column.cast(pa.string())
    except pa.ArrowException:
        return pa.array([None if value is None else str(value) for value in column.to_pylist()])


def frame_as_text(frame: pd.DataFrame) -> list[pa.Array]:
    """Give each column as the text that a file would hold."""
    columns = []
    for _, values in frame.items():
        try:
            column = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            column = pa.array(values.astype(str).where(values.notna()), from_pandas=True)
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        columns.append(pc.utf8_trim_whitespace(as_text(column).fill_null("")))
    return columns
