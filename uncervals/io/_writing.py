"""Bounds as files."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.atomic import replacing
from uncervals._base.naming import listing
from uncervals._base.progress import step
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._csv import csv_blocks
from uncervals.results import to_frame

_SHEET_ROWS = 1_048_575
# A spreadsheet keeps 15 digits of a number, so a longer id is written as text.
_TOO_MANY_DIGITS = 10**15
# A workbook writes a character that XML can't hold as _xHHHH_. This pattern matches those
# characters, and also the underscore of any text that would be mistaken for such an escape.
_NOT_IN_XML = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)"


@step("Writing")
def write_bounds(result: xr.Dataset, path: str | os.PathLike[str], flags: bool = False) -> None:
    """Write a result of `predict_interval` or `predict_cdf`, whole or not at all.

    The path's ending chooses the format. `.csv`, `.xlsx` and `.json` hold the columns
    `point, alpha, b, lower, upper`, and `.nc` holds the whole dataset. A result of
    `predict_region` has the further column `outcome`, and one of `Competing` has `cause`. `flags`
    adds the flags, `lower_min` and `upper_max`.
    """
    write = writer_for(path)
    with replacing(path) as scratch:
        write(result, scratch, flags)


def row_count(result: xr.Dataset) -> int:
    return result["cdf" if "cdf" in result else "lower"].size


def writer_for(path: str | os.PathLike[str]) -> Callable[[xr.Dataset, Path, bool], None]:
    writers = {".csv": write_csv, ".xlsx": _write_xlsx, ".json": _write_json, ".nc": write_netcdf}
    ending = Path(path).suffix.lower()
    if ending not in writers:
        raise ValueError(
            f"Can't tell the format of {path}. End its name in one of {listing(writers)}."
        )
    return writers[ending]


def write_csv(result: xr.Dataset, target: Path | IO[str], flags: bool = False) -> None:
    table = to_frame(result, flags)
    if result.point.dtype.kind in "OUT":
        ids = table.point.fillna("").astype(str)
        risky = ids.str.match(r"\s*[=+\-@]|[\t\r]") & ~ids.str.fullmatch(r"[-+]\d+\.?\d*")
        if risky.any():
            table.loc[risky, "point"] = "'" + table.point[risky]
            warn(
                "Ids that a spreadsheet would run as formulas were written with a leading '. "
                "xlsx, JSON and netCDF keep them as they are.",
                DataWarning,
            )
    for name in ("outcome", "cause"):
        if name in table and not pd.api.types.is_numeric_dtype(table[name]):
            table[name] = table[name].astype(str).str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
    with ExitStack() as stack:
        if isinstance(target, Path):
            target = stack.enter_context(target.open("w", encoding="utf-8", newline=""))
        target.writelines(csv_blocks(table))


def write_netcdf(result: xr.Dataset, path: Path, flags: bool = True) -> None:
    """Write the whole dataset. It always includes the flags, so `flags` is ignored."""
    result.to_netcdf(path, engine="h5netcdf")


def _plain_rows(result: xr.Dataset, flags: bool) -> tuple[list[str], Iterator[tuple[object, ...]]]:
    """Give the header and the rows. JSON and Excel lack NaN and inf, so those are None and text."""
    table = to_frame(result, flags)
    for name, column in table.items():
        plain = column
        if column.dtype.kind == "f" and np.isinf(column).any():
            plain = column.astype(object).mask(
                np.isinf(column), np.where(column < 0, "-inf", "inf")
            )
        elif column.dtype.kind == "M" or (name == "point" and column.dtype.kind not in "fiub"):
            plain = column.astype(str)
        table[name] = plain.astype(object).where(column.notna(), None) if column.hasnans else plain
    return list(table), table.itertuples(index=False, name=None)


def _write_json(result: xr.Dataset, path: Path, flags: bool) -> None:
    header, rows = _plain_rows(result, flags)
    lines = (json.dumps(dict(zip(header, row, strict=True)), ensure_ascii=False) for row in rows)
    path.write_text("[\n" + ",\n".join(lines) + "\n]\n", encoding="utf-8")


def _write_xlsx(result: xr.Dataset, path: Path, flags: bool) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if (count := row_count(result)) > _SHEET_ROWS:
        raise ValueError(f"There are {count:,} rows, and a sheet holds {_SHEET_ROWS:,}. Write CSV.")
    book = Workbook(write_only=True)
    bounds, about = book.create_sheet("bounds"), book.create_sheet("about")

    def cell(value: object) -> object:
        if isinstance(value, int | np.integer) and abs(int(value)) >= _TOO_MANY_DIGITS:
            value = str(value)
        if not isinstance(value, str):
            return value
        escaped = re.sub(_NOT_IN_XML, lambda m: f"_x{ord(m[0]):04X}_", value)
        text = WriteOnlyCell(bounds, escaped)
        text.data_type = "s"
        return text

    header, rows = _plain_rows(result, flags)
    bounds.append(header)
    for row in rows:
        bounds.append([cell(value) for value in row])
    for pair in result.attrs.items():
        about.append([cell(value) for value in pair])
    book.save(path)
