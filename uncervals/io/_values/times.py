"""The columns of times: numbers, durations with a unit, or dates from an origin."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.dates import Dates
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, matches, missing
from uncervals.io._layout import Layout, find_zone, option
from uncervals.io._notation import USE_ANY_SIGN, notation_of
from uncervals.io._values.dates import (
    COMPACT_DATE,
    DAYS,
    LOOKS_LIKE_DATE,
    read_date_columns,
    read_unit,
    unknown_zone_caveat,
)
from uncervals.io._values.numbers import Numbers
from uncervals.io._values.ranges import LOOKS_LIKE_RANGE

_UNITS = {
    word: unit
    for unit, short in zip(
        DAYS, ("h hr hrs", "d", "w wk wks", "mo mos mth mths", "y yr yrs"), strict=True
    )
    for word in (unit, unit[:-1], *short.split())
}
_DURATION = (
    rf"(?i)^(?P<number>[-+−]?[\d.,]+) ?(?P<unit>{'|'.join(_UNITS)})"
    r"(?:,? \+?(?P<h>\d+):(?P<m>\d\d):(?P<s>\d\d(?:\.\d+)?))?$"
)
# Spreadsheets, SAS and Stata store recent dates as counts of days in this range.
_DAY_NUMBERS = (10_000, 80_000)
# Two ends whose relative difference is less than this differ only by floating-point rounding.
_ROUNDING = 1e-14


class Times(NamedTuple):
    """The times that were read from a table.

    `of` maps each role, such as "lower", to its times, and `unit` is their unit if it is known.
    Times from an origin were divided by `per_unit`, to turn the table's days into that unit.

    If the columns are dates, `origin` is each row's origin in days since 1970, and `dates` has each
    role's column, and the origin's, as it was written.
    """

    of: dict[str, Floats]
    unit: str | None
    origin: Floats | None = None
    per_unit: float = 1.0
    dates: Mapping[str, Dates] = {}


def read_times(
    cells: Cells,
    columns: dict[str, int],
    origin: int | None,
    numbers: Numbers,
    layout: Layout,
    subject: Ints | None = None,
) -> Times:
    """Give each role's column as numbers, measured from the column `origin` if there is one."""
    for j in columns.values():
        failed = pc.starts_with(cells.columns[j], "#").to_numpy(zero_copy_only=False)
        cells.reject(j, failed, "that is a formula's error, not an open end. Correct it.")
    if layout.time_zone and not find_zone(layout.time_zone):
        raise ValueError(
            f"time_zone must be a name such as Europe/Berlin or UTC, not {layout.time_zone!r}."
        )
    if origin is not None:
        times = _from_origin(cells, columns, origin, numbers, layout, subject)
    elif layout.date_format:
        raise ValueError(f"date_format is for dates, which need {option('origin')}.")
    else:
        times = _durations(cells, columns, numbers, layout)
    least, noun = notation_of(layout).scale.least, layout.words.noun
    for role, values in times.of.items():
        # Negative times are refused, with these exceptions. An entry may be negative if there is a
        # cutoff. If the origin is known only to lie in a window, the event's lower end may precede
        # that window, and so may a date at midnight on the day on which it opens.
        if "origin_until" in columns:
            allowed = (role == "lower") | _on_the_day_of_the_origin(times, role)
            clipped = np.where(allowed, values.clip(0), values)
            _check(cells, columns[role], role, clipped, least, True)
        elif role != "entry" or "cutoff" not in columns:
            _check(cells, columns[role], role, values, least, origin is not None)
        if role not in ("lower", "upper", "cutoff", "end"):
            unknown = ~np.isfinite(values) & (role != "entry" or subject is None)
            cells.reject(
                columns[role],
                unknown,
                f"this {noun} must be known and finite. Fill it in, or remove the row.",
            )
    return times


def _on_the_day_of_the_origin(times: Times, role: str) -> Mask:
    """Mark the dates at midnight that are less than a day before their origin."""
    if role not in times.dates:
        return np.zeros(len(times.of[role]), dtype=bool)
    days = (times.of[role] * times.per_unit).round(9)
    return (times.dates[role].time_of_day == 0) & (days > -1) & (days < 0)


def equate_if_rounding(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Make two times equal where they differ only by rounding, as 0.1 + 0.2 and 0.3 do."""
    with np.errstate(invalid="ignore"):
        near = np.flatnonzero(
            (first != second)
            & (np.abs(first - second) < _ROUNDING * np.abs(np.minimum(first, second)))
        )
    if len(near):
        first, second = first.copy(), second.copy()
        first[near] = second[near] = [float(f"{time:.15g}") for time in second[near]]
    return first, second


def _check_open_ends(cells: Cells, column: int, role: str, values: Floats) -> None:
    if role == "lower":
        cells.reject(
            column, values == np.inf, "a lower end can't be infinite. If open, leave it blank."
        )
    if role == "upper":
        cells.reject(
            column, values == -np.inf, "an upper end can't be −inf. If open, leave it blank."
        )


def _check(
    cells: Cells, column: int, role: str, values: Floats, least: float, from_origin: bool
) -> None:
    _check_open_ends(cells, column, role, values)
    below = values < least
    early = below & (np.isfinite(values) | (role != "lower"))
    if from_origin:
        cells.reject(
            column, early, "that is before the origin. Correct it, or leave an open end blank."
        )
    remedy = USE_ANY_SIGN if role in ("lower", "upper", "time", "inspection") else "Correct it."
    cells.reject(
        column,
        early,
        f"times can't be negative. {remedy} If it is a code for an open end, leave it blank.",
    )
    if role == "lower" and (infinite := below & np.isinf(values)).any() and not (values == 0).any():
        warn(
            f"Column {cells.name(column)!r} has −inf in {cells.at(infinite)}, which was read as 0: "
            f"times can't be negative. {USE_ANY_SIGN}",
            DataWarning,
        )


def _from_origin(
    cells: Cells,
    columns: dict[str, int],
    start: int,
    numbers: Numbers,
    layout: Layout,
    subject: Ints | None,
) -> Times:
    every, unit = [*columns.values(), start], layout.unit and read_unit(layout.unit)
    dated = bool(layout.date_format) or not all(_holds_numbers(cells, j, numbers) for j in every)
    if dated:
        dates = read_date_columns(cells, every, layout, start)
        values = {j: column.days for j, column in dates.items()}
        if caveat := unknown_zone_caveat(cells, every, layout):
            for j in columns.values():
                ahead = values[start] - values[j]
                cells.reject(j, (ahead > 0) & (ahead < 1), f"that is before the origin. {caveat}")
            warn(caveat, DataWarning)
    else:
        values = _in_one_precision(cells, {j: numbers.parse_or_raise(j) for j in every})
    origin = values[start]
    if subject is not None:
        which = "min" if start == columns["visit"] else "first"
        row_origin, origin = origin, pd.Series(origin).groupby(subject).transform(which).to_numpy()
        if which == "first" and (differs := np.abs(row_origin - origin) > 0).any():
            warn(
                f"The origin in {cells.at(differs)} isn't that of the subject's first row, which "
                "is the one used.",
                DataWarning,
            )
    cells.reject(start, ~np.isfinite(origin), "every row needs an origin. Fill it in.")
    durations = [cells.name(j) in cells.metadata.in_days for j in every]
    if any(durations) and not all(durations):
        raise ValueError(
            f"Column {cells.name(every[durations.index(True)])!r} holds durations, and "
            f"{cells.name(every[durations.index(False)])!r} doesn't, so one can't be counted from "
            f"the other. Leave out {option('origin')}, or store both alike."
        )
    # Dates, durations and day numbers are converted to `unit`. Other numbers are in it already.
    known = dated or all(durations)
    in_days = known or bool(((_DAY_NUMBERS[0] <= origin) & (origin < _DAY_NUMBERS[1])).all())
    if unit and not in_days:
        warn(
            "The origin is a number and no date, so the times weren't converted: they are taken "
            f"to be in {unit} already.",
            DataWarning,
        )
    per_unit = DAYS[unit or "days"] if in_days else 1.0
    times: dict[str, Floats] = {
        role: (values[j] - origin) / per_unit for role, j in columns.items()
    }
    if not dated:
        return Times(times, unit or ("days" if known else None), None, per_unit)
    by_role = {role: dates[j] for role, j in (columns | {"origin": start}).items()}
    return Times(times, unit or "days", origin, per_unit, by_role)


def _in_one_precision(cells: Cells, values: dict[int, Floats]) -> dict[int, Floats]:
    """Where a single-precision time equals another column's time once rounded, use the latter."""
    singles = [j for j in values if cells.name(j) in cells.metadata.single_precision]
    for j, other in product(singles, values.keys() - singles):
        same = values[j].astype(np.float32) == values[other].astype(np.float32)
        values = values | {j: np.where(same, values[other], values[j])}
    return values


def _holds_numbers(cells: Cells, column: int, numbers: Numbers) -> bool:
    text = cells.columns[column]
    if matches(text[:100], LOOKS_LIKE_DATE).any() or matches(text, COMPACT_DATE).any():
        return False
    unreadable = numbers.parse(column).unreadable
    return not matches(text.filter(unreadable), LOOKS_LIKE_DATE).any()


def _durations(cells: Cells, columns: dict[str, int], numbers: Numbers, layout: Layout) -> Times:
    """Read numbers, which may carry a unit. Several units become days, unless one is asked for."""
    unit = layout.unit and read_unit(layout.unit)
    notation = notation_of(layout)
    with_unit = {
        j: _amounts_and_units(cells, j, numbers, notation.advice_on_dates)
        for j in columns.values()
        if numbers.parse(j).unreadable.any()
    }
    for j in columns.values():
        if cells.name(j) in cells.metadata.in_days:
            with_unit[j] = numbers.parse(j).values, pd.Series("days", range(len(cells)))
    units = {name for _, row_unit in with_unit.values() for name in row_unit.dropna().unique()}
    unit = unit or (min(units) if len(units) == 1 else "days" if units else None)
    times = {}
    parsed = _in_one_precision(cells, {j: numbers.parse(j).values for j in columns.values()})
    for role, j in columns.items():
        values = parsed[j]
        head = cells.columns[j][:100]
        compact = matches(head, COMPACT_DATE)
        if compact.any() and (compact | missing(head)).all() and notation.may_be_dates:
            warn(
                f"Column {cells.name(j)!r} was read as numbers, but looks like dates. If it is, "
                f"name the date that time starts from with {option('origin')}.",
                DataWarning,
            )
        if units - {unit} and cells.name(j) not in cells.metadata.in_days:
            bare = np.isfinite(values) & (values != 0)
            cells.reject(
                j, bare, f"other {layout.words.noun}s have a unit, and this has none. Add it."
            )
        if j in with_unit:
            amount, row_unit = with_unit[j]
            scale = row_unit.map(DAYS).to_numpy(dtype=float) / DAYS[unit or "days"]
            values = np.where(row_unit.isna(), values, amount * scale)
        times[role] = values
    return Times(times, unit)


def _amounts_and_units(
    cells: Cells, column: int, numbers: Numbers, for_dates: str
) -> tuple[Floats, pd.Series]:
    """Give the amount and the unit of each duration. Any other text is an error."""
    text = cells.columns[column]
    invalid = numbers.parse(column).unreadable & ~matches(text, _DURATION) & ~missing(text)
    cells.reject(column, invalid & matches(text, LOOKS_LIKE_DATE), f"that is a date. {for_dates}")
    advice = f"Read one column of such text with {option('range')}."
    cells.reject(column, invalid & matches(text, LOOKS_LIKE_RANGE), f"that is a range. {advice}")
    numbers.reject(column, invalid, ", or write an open end as a blank, NA or Inf")
    parts = pc.extract_regex(text, _DURATION)
    amount, unreadable = numbers.part(column, pc.struct_field(parts, "number").fill_null(""))
    numbers.reject(column, unreadable)
    for name, per_day in (("h", 24), ("m", 1440), ("s", 86_400)):
        digits = pc.utf8_lpad(pc.struct_field(parts, name).fill_null(""), 1, "0")
        amount = amount + digits.cast(pa.float64()).to_numpy() / per_day
    words = pc.utf8_lower(pc.struct_field(parts, "unit")).to_pandas()
    return amount, words.astype(object).map(_UNITS)
