"""Excel workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa

from uncervals._base import limits
from uncervals._base.archive import TooLargeError, check_unpacked_size
from uncervals._base.naming import listing
from uncervals.io._cells import HEADER_ROWS, Cells, check_width, find_header
from uncervals.io._layout import Layout, option

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell


def read_workbook(raw: bytes, source: str, layout: Layout, wanted: Sequence[str]) -> Cells:
    book = _Workbook(raw, source)
    heads = {name: list(islice(book.rows(name), HEADER_ROWS)) for name in book.sheets}
    name = _choose_sheet(heads, source, layout.sheet, wanted)
    at, _ = find_header(heads[name] or [[]], wanted)
    rows: list[list[str]] = []
    numbers, width = [], 0
    for number, row in enumerate(islice(book.rows(name), at, None), at + 1):
        if row:
            rows.append(row)
            numbers.append(number)
            width = max(width, len(row))
            check_width(width, source)
            if len(rows) * width > limits.SHEET_CELLS:
                raise TooLargeError(
                    f"{source} has over {limits.SHEET_CELLS:,} cells, the limit for a workbook. "
                    "Save it as CSV or Parquet."
                )
    header, *body = [row + [""] * (width - len(row)) for row in rows] or [[]]
    columns = [pa.array(column, pa.string()) for column in zip(*body, strict=True)]
    columns = columns or [pa.array([], pa.string())] * width
    return Cells.of(source, header, columns, lambda row: f"row {numbers[row + 1]}")


def _choose_sheet(
    heads: dict[str, list[list[str]]], source: str, sheet: str | None, wanted: Sequence[str]
) -> str:
    if sheet is not None:
        if sheet not in heads:
            raise ValueError(f"{source} has no sheet {sheet!r}. Its sheets are {listing(heads)}.")
        return sheet
    merits = {name: find_header(rows, wanted)[1] for name, rows in heads.items() if any(rows)}
    best = [name for name, merit in merits.items() if merit == max(merits.values())]
    if not best:
        raise ValueError(f"{source} is empty. Check that it is the data.")
    if len(best) > 1:
        raise ValueError(
            f"The table could be on more than one sheet of {source}: {listing(best)}. Choose with "
            f"{option('sheet')}."
        )
    return best[0]


class _Workbook:
    """A workbook opened twice, for the values that formulas last gave and for the formulas."""

    def __init__(self, raw: bytes, source: str) -> None:
        import openpyxl

        self._source = source
        try:
            check_unpacked_size(zipfile.ZipFile(io.BytesIO(raw)), source, limits.WORKBOOK_BYTES)
            with warnings.catch_warnings():
                # openpyxl warns of styles and extensions, none of which are read here.
                warnings.simplefilter("ignore")
                self._values, self._formulas = (
                    openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
                    for only in (True, False)
                )
        except TooLargeError:
            raise
        except Exception as error:
            raise self._damaged(error) from error
        self.sheets = [s.title for s in self._values.worksheets if s.sheet_state == "visible"]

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
                    cells = [_result(*pair) for pair in zip(cells, computed, strict=True)]
                while cells and cells[-1] is None:
                    cells.pop()
                yield ["" if cell is None else str(cell) for cell in cells]
        except Exception as error:
            raise self._damaged(error) from error

    def _damaged(self, error: Exception) -> ValueError:
        return ValueError(
            f"{self._source} is damaged, or isn't an xlsx workbook ({error}). Save it again as "
            "xlsx or CSV."
        )


def _result(written: "ReadOnlyCell", computed: "ReadOnlyCell") -> object:
    """Give a cell's value. A formula never computed stays as its text, so as not to seem blank."""
    return written if computed.value is None and computed.data_type == "n" else computed.value
