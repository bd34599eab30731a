"""The files of Stata, SAS, SPSS and R, with their labels and their missing values."""

import io
import re
from collections.abc import Callable, Sequence
from importlib import import_module

from pandas.io.stata import StataReader

from uncervals._base.archive import TooLargeError
from uncervals._base.warnings import without_libraries_warnings
from uncervals.io._cells import Cells
from uncervals.io._formats.display_formats import CLOCKS, as_displayed
from uncervals.io._formats.encodings import BYTE_FOR_BYTE, decode_columns, decode_texts
from uncervals.io._formats.frames import check_size, typed_cells
from uncervals.io._formats.r_classes import table_columns
from uncervals.io._formats.r_objects import as_vector, tables_in, unmarked_texts
from uncervals.io._formats.sas_and_spss import read_sas7bdat, read_sav, read_transport
from uncervals.io._formats.table_choice import choose_table
from uncervals.io._formats.typed import RefusedError, TypedColumn
from uncervals.io._layout import Layout

# A file of R starts with X for the usual binary form, B for the native one or A for text. An .rda
# file has one more line before that.
_R_MAGIC = rb"(RD[XAB][23]\r?\n)?(X\n\0|B\n[\0\2\3]\0|A\r?\n[23]\r?\n)"
_STATA_MAGIC = rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00"
# This is the first version of Stata's file format whose text is UTF-8.
_STATA_14 = 118


def read_statistical(
    raw: bytes, source: str, layout: Layout, wanted: Sequence[str]
) -> Cells | None:
    """Read a file of Stata, SAS, SPSS or R. Give None if the file is of none of these kinds."""
    readers: list[tuple[bytes, str, Callable[[], list[TypedColumn]]]] = [
        (_STATA_MAGIC, "Stata", lambda: _stata(raw, source, layout)),
        (rb"HEADER RECORD\*", "SAS", lambda: read_transport(raw, source, layout, wanted)),
        (rb"\x00{12}\xc2\xea\x81\x60", "SAS", lambda: read_sas7bdat(raw, source, layout)),
        (rb"\$FL[23]", "SPSS", lambda: read_sav(raw, source, layout)),
        (_R_MAGIC, "R", lambda: _r(raw, source, layout, wanted)),
    ]
    for magic, kind, read in readers:
        if re.match(magic, raw):
            try:
                with without_libraries_warnings():
                    columns = read()
            except (RefusedError, TooLargeError, MemoryError):
                raise
            except Exception as error:
                raise ValueError(
                    f"{source} is a damaged or unusual file of {kind} ({error}). Save it again, or "
                    "as CSV."
                ) from error
            return typed_cells(columns, source, CLOCKS[kind])
    return None


class _StataReader(StataReader):
    """pandas takes no encoding for Stata's files, so it is made to give the bytes as they are."""

    def _set_encoding(self) -> None:
        self._encoding = BYTE_FOR_BYTE


def _stata(raw: bytes, source: str, layout: Layout) -> list[TypedColumn]:
    with _StataReader(io.BytesIO(raw), convert_dates=False, convert_categoricals=False) as reader:
        names = list(reader.variable_labels())
        # pandas has no public attribute for the number of rows, or for a column's labels and
        # format.
        about = vars(reader)
        check_size(about["_nobs"], len(names), source)
        frame, sets = reader.read(), reader.value_labels()
    columns = [
        as_displayed(TypedColumn(name, frame[name], sets.get(labels, {})), "Stata", display)
        for name, labels, display in zip(names, about["_lbllist"], about["_fmtlist"], strict=True)
    ]
    is_unicode = about["_format_version"] >= _STATA_14
    return decode_columns(columns, source, layout.encoding, utf8_first=is_unicode)


def _r(raw: bytes, source: str, layout: Layout, wanted: Sequence[str]) -> list[TypedColumn]:
    try:
        import_module("rdata")
    except ImportError:
        raise RefusedError(
            f"Reading {source} needs the extra 'r': run pip install '.[r]' in a clone of "
            "uncervals, or pip install rdata."
        ) from None
    from uncervals.io._formats.r_parser import parse_r

    parsed = parse_r(raw, source)
    texts = decode_texts(
        unmarked_texts(parsed.object), source, layout.encoding, parsed.extra.encoding
    )
    found = tables_in(as_vector(parsed.object, texts), source)
    if not found:
        raise RefusedError(
            f"{source} holds no data frame or matrix. Save one, with saveRDS or save."
        )
    tables = {name: table_columns(table) for name, table in found.items()}
    headers = {name: [column.name for column in table] for name, table in tables.items()}
    # If a data frame and a matrix have equally many of the wanted columns, the frame is chosen.
    frames = [name for name, table in found.items() if table.kind == "list"]
    return tables[choose_table(headers, source, layout.sheet, wanted, frames)]
