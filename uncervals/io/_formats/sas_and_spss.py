"""The files of SAS and SPSS, which the package pyreadstat reads."""

import io
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.warnings import DataWarning, warn
from uncervals.io._formats.display_formats import as_displayed
from uncervals.io._formats.encodings import BYTE_FOR_BYTE, as_western, decode_columns
from uncervals.io._formats.frames import check_size
from uncervals.io._formats.table_choice import choose_table
from uncervals.io._formats.typed import TypedColumn
from uncervals.io._layout import Layout

# A transport file is a series of 80-byte records. Three records describe the library of tables.
# Each table then has a header that holds its name, a description of its columns, and its rows.
_RECORD = 80
_HEADER = rb"HEADER RECORD\*{7}(?:%b) *HEADER RECORD!{7}.{32}"
_LIBRARY = _HEADER % b"LIBRARY|LIBV8" + rb".{160}"
_TABLE = _HEADER % b"MEMBER|MEMBV8" + _HEADER % b"DSCRPTR|DSCPTV8"
_ROWS_HEADER = _HEADER % b"OBS|OBSV8"
# Where a file doesn't state its number of rows, pyreadstat sets aside 800 kB for each column that
# it reads. A wide file of that kind is therefore read this many columns at a time.
_COLUMNS_AT_ONCE = 250


def read_sav(raw: bytes, source: str, layout: Layout) -> list[TypedColumn]:
    return _read("sav", raw, source, layout.encoding)


def read_sas7bdat(raw: bytes, source: str, layout: Layout) -> list[TypedColumn]:
    import pyreadstat

    try:
        return _read("sas7bdat", raw, source, layout.encoding)
    except pyreadstat.ReadstatError:
        return _read_with_pandas(raw, source, layout.encoding)


def _read_with_pandas(raw: bytes, source: str, encoding: str | None) -> list[TypedColumn]:
    """pandas reads some files that pyreadstat refuses, such as those of unusual SAS versions."""
    options = {"format": "sas7bdat", "iterator": True, "encoding": BYTE_FOR_BYTE}
    with pd.read_sas(io.BytesIO(raw), **options) as reader:
        check_size(reader.row_count, len(reader.columns), source)
        # pandas would convert some of the formats, and some of those wrongly.
        reader.convert_dates = False
        frame = reader.read()
    if len(frame) != reader.row_count:
        raise ValueError(f"it holds {len(frame):,} of its {reader.row_count:,} rows")
    columns = [
        as_displayed(TypedColumn(name, values), "SAS", display)
        for (name, values), display in zip(frame.items(), reader.column_formats, strict=True)
    ]
    warn(
        f"{source} is an unusual file of SAS, in which deleted rows can't be told from the others. "
        f"Check that SAS shows {len(frame):,} rows too, or save it again.",
        DataWarning,
    )
    return decode_columns(columns, source, encoding, stated=reader.inferred_encoding)


def read_transport(
    raw: bytes, source: str, layout: Layout, wanted: Sequence[str]
) -> list[TypedColumn]:
    tables = _transport_tables(raw)
    chosen = next(iter(tables))
    if len(tables) > 1:
        headers = {
            name: _describe("xport", table, BYTE_FOR_BYTE).column_names
            for name, table in tables.items()
        }
        chosen = choose_table(headers, source, layout.sheet, wanted)
    table = tables[chosen]
    widths = list(_describe("xport", table, BYTE_FOR_BYTE).variable_storage_width.values())
    rows = _transport_rows(table, sum(widths))
    check_size(len(rows), len(widths), source)
    columns = _read("xport", table, source, layout.encoding)
    for k, (column, end) in enumerate(zip(columns, np.cumsum(widths), strict=True)):
        if widths[k] == 2 and column.values.dtype.kind == "f":
            stored = rows[: len(column.values), end - 2 : end]
            columns[k] = replace(column, values=_two_byte_numbers(stored))
    return columns


def _transport_tables(raw: bytes) -> dict[str, bytes]:
    """Split a transport file into one file for each table, by the table's name.

    pyreadstat would otherwise read past the end of one table into the next.
    """
    # The library's records come again before a table where files were joined end to end.
    starts = _find_records(rb"(%b)?%b" % (_LIBRARY, _TABLE), raw)
    if not starts:
        raise ValueError("it holds no table")
    tables: dict[str, bytes] = {}
    library = b""
    for start, end in zip(starts, [*(match.start() for match in starts[1:]), None], strict=True):
        library = start[1] or library
        table = raw[start.start() + len(start[1] or b"") : end]
        # The name follows the word "SAS". It has 8 bytes in version 5, and 32 in version 8.
        width = 32 if b"LIBV8" in library else 8
        name = as_western(table[2 * _RECORD + 8 :][:width]).strip()
        unique = f"{name} ({len(tables) + 1})" if name in tables else name
        tables[unique] = library + table
    return tables


def _find_records(pattern: bytes, raw: bytes) -> list[re.Match[bytes]]:
    return [found for found in re.finditer(pattern, raw, re.DOTALL) if found.start() % _RECORD == 0]


def _transport_rows(table: bytes, width: int) -> npt.NDArray[np.uint8]:
    """Give the bytes of each row, of which the last few may be padding.

    A file that ends within a row is refused here, because pyreadstat would drop that row silently.
    """
    start = _find_records(_ROWS_HEADER, table)[0].end()
    count = (len(table) - start) // width
    if table[start + count * width :].strip(b" \0\r\n\x1a"):
        raise ValueError(f"it ends in the middle of row {count + 1:,}")
    return np.frombuffer(table, np.uint8, count * width, start).reshape(count, width)


def _two_byte_numbers(stored: npt.NDArray[np.uint8]) -> pd.Series:
    """SAS on a mainframe can store a number in two bytes, and pyreadstat gives those as missing.

    The first byte holds the sign and a power of 16, and the second a fraction. A missing value has
    a fraction of 0 after a character, such as ".".
    """
    first, fraction = stored.T.astype(int)
    values = np.where(first < 128, 1, -1) * fraction / 256 * 16.0 ** (first % 128 - 64)
    return pd.Series(values).mask((fraction == 0) & (first % 128 != 0))


def _read(form: str, raw: bytes, source: str, encoding: str | None) -> list[TypedColumn]:
    import pyreadstat

    try:
        return _columns(form, raw, source, encoding)
    except (pyreadstat.ReadstatError, UnicodeError):
        # pyreadstat fails if it doesn't know an encoding by Python's name for it, or if any text,
        # even an unused label, breaks the encoding. A damaged file fails again here.
        return decode_columns(_columns(form, raw, source, BYTE_FOR_BYTE), source, encoding)


def _columns(form: str, raw: bytes, source: str, encoding: str | None) -> list[TypedColumn]:
    about = _describe(form, raw, encoding)
    names = about.column_names
    check_size(about.number_rows or 0, len(names), source)
    batches = [names[k : k + _COLUMNS_AT_ONCE] for k in range(0, len(names), _COLUMNS_AT_ONCE)]
    columns = {}
    for batch in [None] if about.number_rows or len(batches) == 1 else batches:
        frame, details = _call(form, raw, encoding, usecols=batch, disable_datetime_conversion=True)
        for name, values in frame.items():
            column = TypedColumn(name, values, details.variable_value_labels.get(name, {}))
            display = details.original_variable_types[name]
            columns[name] = as_displayed(column, "SPSS" if form == "sav" else "SAS", display)
    return [columns[name] for name in names]


def _describe(form: str, raw: bytes, encoding: str | None) -> Any:
    return _call(form, raw, encoding, metadataonly=True)[1]


def _call(form: str, raw: bytes, encoding: str | None, **options: object) -> tuple[Any, Any]:
    import pyreadstat

    return getattr(pyreadstat, f"read_{form}")(io.BytesIO(raw), encoding=encoding, **options)
