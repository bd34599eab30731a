"""A table's dates: their units, day numbers and zones. `_base/dates.py` reads their text."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Mask
from uncervals._base.dates import YEARS, ZONE, Dates, DateText, iso_days, read_dates
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing
from uncervals.io._layout import Layout, option

LOOKS_LIKE_DATE = (
    r"^(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{1,2}[- ]?[A-Za-z]{3,9}[- ]?\d{2,4}"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4})([\sT:]+\d.*)?$"
)
COMPACT_DATE = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d$"
DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}

# A spreadsheet's date that has lost its format shows as a five-digit count of days.
_DAY_NUMBER = r"^[1-7]\d{4}(\.\d+)?$"
# A bare number is taken for a date only if that falls between about 1850 and 2200. These are the
# limits, in days since 1970.
_LIKELY_DAYS = (-44_000, 84_000)
# Numbers that all stay below this are likelier ages, years or durations than counts of days.
_LEAST_DAY_NUMBER = 2200
_OLDEST_AGE = 130


def read_unit(unit: str | None) -> str:
    plural = (unit or "days").lower().removesuffix("s") + "s"
    if plural not in DAYS:
        raise ValueError(f"unit must be one of {listing(DAYS)}, not {unit!r}.")
    return plural


def unknown_zone_caveat(cells: Cells, columns: Sequence[int], layout: Layout) -> str | None:
    """Give the text of a warning if times of unknown zone are compared with plain dates."""
    unknown = [j for j in columns if cells.name(j) in cells.metadata.unknown_zone]
    if layout.time_zone or not unknown:
        return None
    texts = {j: cells.columns[j].filter(~missing(cells.columns[j])) for j in columns}
    unknown = [j for j in unknown if not matches(texts[j], " 00:00:00").all()]
    if not unknown or all(matches(text, ZONE).all() for text in texts.values()):
        return None
    return (
        f"The file doesn't say in which time zone the times of {cells.name(unknown[0])!r} are, so "
        "they were read in UTC, and may be hours off the plain dates. Name the zone, such as "
        f"Europe/Berlin, with {option('time_zone')}."
    )


def read_date(text: str, role: str, layout: Layout) -> Dates:
    """Read a date that an option gives in place of a column, in ISO form or the stated format."""
    cell = pa.array([text])
    wrong = (
        f"The table's times are dates, so {option(role)} must be a column or a date such as "
        f"2024-03-01, not {text!r}"
    )
    if not layout.date_format and np.isnan(iso_days(cell)[0]):
        raise ValueError(f"{wrong}.")
    column = DateText(cell, lambda _: f"{option(role).capitalize()} is {text!r}")
    return read_dates([column], f"{wrong}.", layout.date_format)[0]


def read_date_columns(
    cells: Cells, columns: Sequence[int], layout: Layout, origin: int
) -> dict[int, Dates]:
    texts = {j: cells.columns[j] for j in columns}
    firsts = [pc.min(text.filter(matches(text, r"^\d{4}-"))).as_py() for text in texts.values()]
    earliest = pd.Series(iso_days(pa.array(firsts, pa.string()))).min()
    given = [
        DateText(_without_day_numbers(cells, j, earliest, j == origin), partial(cells.describe, j))
        for j in texts
    ]
    advice = f"Give its form, such as %d/%m/%Y, with {option('date_format')}."
    found = read_dates(given, advice, layout.date_format, layout.time_zone)
    return dict(zip(texts, found, strict=True))


def _without_day_numbers(cells: Cells, column: int, earliest: float, is_origin: bool) -> pa.Array:
    """Give a column's text with its day numbers written as dates, and null where it is missing."""
    text, absent = cells.columns[column], missing(cells.columns[column])
    written = ~absent & ~matches(text, r"(?i)^\+?(inf|infinity|∞)$")
    serial, days = _day_numbers(cells, text, written, earliest, is_origin)
    if serial.any():
        dates = pd.to_datetime(days, unit="D").round("s").strftime("%Y-%m-%d %H:%M:%S")
        warn(
            f"Column {cells.name(column)!r} has day numbers among the table's dates, in "
            f"{cells.at(serial)}. {text.filter(serial)[0].as_py()} was read as {dates[0][:10]}.",
            DataWarning,
        )
        shown = pa.array(dates.str.removesuffix(" 00:00:00").tolist(), text.type)
        text = pc.replace_with_mask(text, pa.array(serial), shown)
    return pc.if_else(absent, None, text)


def _day_numbers(
    cells: Cells, text: pa.Array, written: Mask, earliest: float, is_origin: bool
) -> tuple[Mask, Floats]:
    """Mark the dates that are written as numbers, and give those in days since 1970.

    In a file of SAS, Stata, SPSS or R, a column of nothing but numbers is read as that program
    stores dates, if this gives likely dates. Small numbers are read so only if the table's
    `earliest` date is near the program's day 0 too, or if they are the origin and can be neither
    ages nor calendar years. In all other cases, five-digit numbers are a spreadsheet's day numbers.
    """
    if cells.metadata.clocks and matches(text, r"^-?\d+(\.\d+)?(e\+\d+)?$")[written].all():
        numbers = text.filter(written).cast(pa.float64()).to_numpy()
        for day_zero, per_day in cells.metadata.clocks:
            count = numbers / per_day
            days = count + day_zero
            likely = ((_LIKELY_DAYS[0] < days) & (days < _LIKELY_DAYS[1])).all()
            large = ((count < -1) | (count > _LEAST_DAY_NUMBER)).any()
            early = abs(earliest - day_zero) < 2 * _LEAST_DAY_NUMBER
            neither_age_nor_year = is_origin and ((count > _OLDEST_AGE) & (count < YEARS[0])).any()
            if likely and (large or (per_day == 1 and (early or neither_age_nor_year))):
                return written, days
    serial = matches(text, _DAY_NUMBER)
    return serial, text.filter(serial).cast(pa.float64()).to_numpy() + cells.metadata.day_zero
