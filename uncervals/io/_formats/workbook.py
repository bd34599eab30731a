"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from itertools import islice, zip_longest
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base import limits
from uncervals._base.archive import TooLargeError, check_unpacked_size
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn, without_libraries_warnings
from uncervals.io._cells import HEADER_ROWS, Cells, Metadata, check_width, find_header, tidy_name
from uncervals.io._formats.sheet_scan import Scan, scan_sheets
from uncervals.io._layout import Layout, option

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell


# Rows are turned into columns this many at a time, which keeps their memory small.
_BATCH = 20_000


def read_workbook(raw: bytes, source: str, layout: Layout, wanted: Sequence[str]) -> Cells:
    book = _Workbook(raw, source)
    heads = {name: list(islice(book.rows(name), HEADER_ROWS)) for name in book.sheets}
    name = _choose_sheet(heads, source, layout.sheet, wanted)
    _check_cells(book.scan(name).cells, source)
    at, _ = find_header(heads[name] or [[]], wanted)
    book.zeros, book.results, book.uncomputed = {}, set(), set()
    rows = _unmerged(book.rows(name), book.scan(name).merged, at + 1, source)
    filled = ((number, row) for number, row in islice(enumerate(rows, 1), at, None) if row)
    header = next(filled, (0, []))[1]
    numbers: list[int] = []
    batches: list[list[pa.Array]] = []
    while batch := list(islice(filled, _BATCH)):
        numbers += [number for number, _ in batch]
        columns = zip_longest(header, *(row for _, row in batch), fillvalue="")
        batches.append([pa.array(column[1:], pa.string()) for column in columns])
        header += [""] * (len(batches[-1]) - len(header))
        check_width(len(header), source)
        _check_cells(len(numbers) * len(header), source)
    texts = [
        pa.concat_arrays(
            [block[j] if j < len(block) else pa.repeat("", len(block[0])) for block in batches]
            or [pa.array([], pa.string())]
        )
        for j in range(len(header))
    ]
    # A program that can't compute formulas stores 0 for each, and marks the workbook to be computed
    # on opening. In such a workbook, a column whose formulas gave nothing but 0 counts as
    # uncomputed.
    for j in set(book.zeros) - book.results if book.asks_to_compute else ():
        formulas = pa.array([book.zeros[j].get(number) for number in numbers], pa.string())
        texts[j] = pc.coalesce(formulas, texts[j])
        book.uncomputed.add(j)
    metadata = Metadata(
        uncomputed=frozenset(tidy_name(header[j]) for j in book.uncomputed if j < len(header)),
        day_zero=book.day_zero,
    )
    return Cells.of(source, header, texts, lambda row: f"row {numbers[row]}", metadata)


def _check_cells(count: int, source: str) -> None:
    if count > limits.SHEET_CELLS:
        raise TooLargeError(
            f"{source} has over {limits.SHEET_CELLS:,} cells, the limit for a workbook. "
            "Save it as CSV or Parquet."
        )


def _unmerged(
    rows: Iterator[list[str]], merged: list[str], header: int, source: str
) -> Iterator[list[str]]:
    """Give each cell of a merged range below the header the value that the sheet shows in it."""
    from openpyxl.utils import range_boundaries

    waiting = sorted((range_boundaries(ref) for ref in merged), key=lambda box: -box[1])
    open_now: list[tuple[int, int, int, str]] = []
    filled = []
    for number, row in enumerate(rows, 1):
        while waiting and waiting[-1][1] <= number:
            left, top, right, bottom = waiting.pop()
            if top > header and left <= len(row) and row[left - 1]:
                open_now.append((left, min(right, limits.COLUMNS), bottom, row[left - 1]))
                filled.append(top)
        open_now = [box for box in open_now if box[2] >= number]
        # An otherwise empty row stays empty: merging with it only makes the row above taller.
        for left, right, _, text in open_now if row else ():
            row += [""] * (right - len(row))
            row[left - 1 : right] = [text] * (right - left + 1)
        yield row
    if filled:
        warn(
            f"{source} has {len(filled):,} merged ranges, the first in row {filled[0]}. Each of "
            "their cells was given the value that they show.",
            DataWarning,
        )


def _choose_sheet(
    heads: dict[str, list[list[str]]], source: str, sheet: str | None, wanted: Sequence[str]
) -> str:
    if sheet is not None:
        if sheet not in heads:
            raise ValueError(f"{source} has no sheet {sheet!r}. Its sheets are {listing(heads)}.")
        return sheet
    scores = {name: find_header(rows, wanted)[1] for name, rows in heads.items() if any(rows)}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if not best:
        raise ValueError(f"{source} is empty. Check that it is the data.")
    if len(best) > 1:
        raise ValueError(
            f"The table could be on more than one sheet of {source}: {listing(best)}. Choose with "
            f"{option('sheet')}."
        )
    return best[0]


class _Workbook:
    """A workbook opened twice, for the values that formulas last gave and for the formulas.

    As rows are read, it notes the columns that have a formula with a value (`results`) or with none
    (`uncomputed`). A value of 0 may be either, so `zeros` keeps those formulas by column and row.
    """

    def __init__(self, raw: bytes, source: str) -> None:
        import openpyxl

        self._source = source
        try:
            archive = zipfile.ZipFile(io.BytesIO(raw))
            check_unpacked_size(archive, source, limits.WORKBOOK_BYTES)
            self._scans = scan_sheets(archive, limits.SHEET_CELLS)
            _check_cells(
                min((scan.cells for scan in self._scans.values() if scan.cells), default=0), source
            )
            settings = b"".join(
                archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")
            )
            with without_libraries_warnings():
                self._values, self._formulas = (
                    openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                    for only in (True, False)
                )
        except TooLargeError:
            raise
        except Exception as error:
            raise self._damaged(error) from error
        self.sheets = [s.title for s in self._values.worksheets if s.sheet_state == "visible"]
        self.asks_to_compute = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.day_zero = (self._values.epoch - datetime(1970, 1, 1)).days
        self.zeros: dict[int, dict[int, str]] = {}
        self.results: set[int] = set()
        self.uncomputed: set[int] = set()

    def scan(self, name: str) -> Scan:
        return self._scans.get(vars(self._values[name])["_worksheet_path"], Scan(0, []))

    def rows(self, name: str) -> Iterator[list[str]]:
        """Yield each row as text, without its trailing blanks."""
        values, formulas = self._values[name], self._formulas[name]
        # A sheet's stated size is often wrong, in either direction.
        values.reset_dimensions()
        formulas.reset_dimensions()
        try:
            results = enumerate(values.iter_rows())
            for number, row in enumerate(formulas.iter_rows()):
                cells = [cell.value for cell in row]
                if any(cell.data_type == "f" for cell in row):
                    computed = next(found for at, found in results if at == number)
                    for j, cell in enumerate(row):
                        if cell.data_type == "f":
                            cells[j] = self._result(cell, computed[j], j, number + 1)
                while cells and cells[-1] is None:
                    cells.pop()
                yield [_text(cell) for cell in cells]
        except Exception as error:
            raise self._damaged(error) from error

    def _result(
        self, written: "ReadOnlyCell", computed: "ReadOnlyCell", column: int, row: int
    ) -> object:
        """Give a formula's value, or its text if it was never computed, so that it isn't blank."""
        formula = str(getattr(written.value, "text", written.value))
        if computed.value is None and computed.data_type == "n":
            self.uncomputed.add(column)
            return formula
        # A cell with the format of a date shows a 0 as midnight.
        if computed.value in (0, time(0)) and computed.data_type != "b":
            self.zeros.setdefault(column, {})[row] = formula
        else:
            self.results.add(column)
        return computed.value

    def _damaged(self, error: Exception) -> ValueError:
        return ValueError(
            f"{self._source} is damaged, or isn't an xlsx workbook ({error}). Save it again as "
            "xlsx or CSV."
        )


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return f"{value / timedelta(days=1)} days"
    if not isinstance(value, str):
        return "" if value is None else str(value)
    # A workbook writes a character that XML can't hold as its code, as in _x000D_.
    return (
        re.sub(r"_x(00[01][0-9A-Fa-f]|005[Ff]|FFF[EF])_", lambda code: chr(int(code[1], 16)), value)
        if "_x" in value
        else value
    )
