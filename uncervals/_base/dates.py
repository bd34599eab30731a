"""Reading dates from text, for tables and for `Delays`. All columns must share one format."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn

ZONE = r"(:\d\d(\.\d+)?) ?(Z|UTC|[-+]\d\d(:?\d\d)?)$"
# The first and the last year that pandas 2 can hold.
YEARS = (1678, 2261)

# Years of two digits are left out: 01/02/60 could be a birth in 1960 or a visit in 2060.
_FORMATS = [
    *(order.replace(" ", mark) for order in ("%d %m %Y", "%m %d %Y") for mark in "/.-"),
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d%b%Y", "%d-%b-%Y", "%d %b %Y", "%d %B %Y"),
    *("%b %d, %Y", "%B %d, %Y"),
]
_CLOCKS = ("", " %H:%M", " %H:%M:%S")
_ISO = r"^\d{4}(-\d\d-\d\d|\d{4}$)"
_ZONED_MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)$"
_INFINITE = r"(?i)^\+?(inf|infinity|∞)$"
# These are real dates, but software often writes them in place of a missing one.
_PLACEHOLDER_DATES = np.array(
    ["1899-12-30", "1899-12-31", "1900-01-01", "2099-01-01", "2099-12-31", "2100-01-01"], "M8[D]"
).astype(float)
# Databases write an impossible year, such as 9999 or 0001, to mean "never".
_PLACEHOLDER_YEAR = r"(^|\D)([3-9]\d|2[3-9]|00)\d\d(\D|$)"


class DateText(NamedTuple):
    """A column of dates as text, which is null where a date is missing.

    `describe` takes a mask of rows and gives a phrase about the first, for use in a message, such
    as "Column 'a' has 'today' in line 2".
    """

    text: pa.Array
    describe: Callable[[Mask], str]

    def reject(self, bad: Mask, complaint: str) -> None:
        if bad.any():
            raise ValueError(f"{self.describe(bad)}: {complaint}")


class Dates(NamedTuple):
    """Moments in days since 1970: NaN where missing, and inf where the cell says infinity.

    `time_of_day` is a share of a day, and is 0 only at midnight on the cell's local clock.
    `shows_time` marks the cells that are written with a time of day, even if that is 00:00.
    """

    days: Floats
    time_of_day: Floats
    shows_time: Mask


def read_dates(
    columns: Sequence[DateText],
    advice: str,
    date_format: str | None = None,
    time_zone: str | None = None,
) -> list[Dates]:
    """Read columns that share one format of date. Any cell may add a time of day.

    If all times have a zone, their differences are the time that passed. Otherwise all are read
    off the local clock. `advice` says how the user can settle an ambiguous format.
    """
    text, places = _distinct([column.text for column in columns], date_format)
    infinite = _matches(text, _INFINITE)
    written = text.is_valid().to_numpy(zero_copy_only=False) & ~infinite
    zoned = _matches(text, ZONE)
    if not date_format and zoned.any() and (written & ~zoned).any():
        text, zoned = _on_local_clock(text, time_zone), np.zeros_like(zoned)
    readings = _readings(pc.if_else(written, text, None), date_format)
    best = min(readings, key=lambda form: np.isnan(readings[form]).sum())
    days = readings[best]
    unread = written & np.isnan(days)

    for column, at in zip(columns, places, strict=True):
        if unread[at].any():
            column.reject(
                (unread & _matches(text, _PLACEHOLDER_YEAR))[at],
                "that is no real date. If it stands for an open end, leave it blank.",
            )
            column.reject(unread[at], f"that isn't a date like the others. {advice}")
        for form, other in readings.items():
            if not np.isnan(other[written]).any():
                differs = written & (other != days)
                column.reject(differs[at], f"that could be {best} or {form}. {advice}")
        if (suspect := np.isin(days, _PLACEHOLDER_DATES)[at]).any():
            warn(
                f"{column.describe(suspect)}, which was read as a date. If it stands for none, "
                "leave it blank.",
                DataWarning,
            )

    time_of_day = (days % 1).round(9)
    if zoned.any():
        # A time of day of 0 must mean local midnight. Midnight in UTC is some other hour in most
        # zones, so it is stored as 1, unless the text itself shows 00:00.
        time_of_day[zoned & (time_of_day == 0)] = 1
        time_of_day[_matches(text, _ZONED_MIDNIGHT)] = 0
    shows_time = _matches(text, r":|\dT\d") | (time_of_day > 0)
    days = np.where(infinite, np.inf, days)
    return [Dates(days[at], time_of_day[at], shows_time[at]) for at in places]


def iso_days(text: pa.Array) -> Floats:
    """Give the dates that are in ISO form in days since 1970, and NaN for all other text."""
    text = pc.if_else(_matches(text, _ISO), text, None)
    try:
        # Arrow is far quicker than pandas, but takes only the usual forms, and no bad cell.
        # A cast is slow when it fails, so the first rows are tried first.
        text[:100].cast(pa.timestamp("us"))
        times = text.cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return _days(text, "ISO8601")
    days = times.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(False) / 86_400e6
    years = pc.year(times).to_numpy(False)
    return np.where((years >= YEARS[0]) & (years <= YEARS[1]), days, np.nan)


def _matches(text: pa.Array, pattern: str) -> Mask:
    return pc.match_substring_regex(text, pattern).fill_null(False).to_numpy(zero_copy_only=False)


def _distinct(texts: Sequence[pa.Array], date_format: str | None) -> tuple[pa.Array, list[Ints]]:
    """Give the distinct texts, and for each column the position of each cell among them.

    Runs of white space become one space, unless `date_format` itself has a double space.
    """
    encoded = pa.concat_arrays([text.cast(pa.string()) for text in texts]).dictionary_encode(
        "encode"
    )
    distinct = encoded.dictionary
    if "  " not in (date_format or ""):
        distinct = pc.replace_substring_regex(distinct, r"[\s\x{a0}]+", " ")
    starts = np.cumsum([len(text) for text in texts])[:-1]
    return distinct, np.split(encoded.indices.to_numpy(), starts)


def _on_local_clock(text: pa.Array, zone: str | None) -> pa.Array:
    """Write zoned times as a local clock shows them: that of `zone`, or else of their offset."""
    local = pc.replace_substring_regex(text, ZONE, r"\1")
    if zone is None:
        return local
    zoned = pc.if_else(_matches(text, ZONE), pc.replace_substring_regex(text, " ?UTC$", "Z"), None)
    times = pd.to_datetime(zoned.to_pandas(), format="ISO8601", errors="coerce", utc=True)
    shown = times.dt.tz_convert(zone).dt.strftime("%Y-%m-%d %H:%M:%S").astype(object)
    return pc.coalesce(pa.array(shown, pa.string(), from_pandas=True), local)


def _readings(text: pa.Array, date_format: str | None) -> dict[str, Floats]:
    """Give the days under each format that the dates may be in."""
    # A workbook's date cells arrive in ISO form, mixed with any dates that were typed as text.
    iso = iso_days(text)
    if date_format:
        days = _days_with_any_clock(text, date_format)
        return {date_format: np.where(np.isnan(days), iso, days)}
    others = pc.if_else(np.isnan(iso), text, None)
    head = others.drop_null()[:20]
    forms = [form for form in _FORMATS if np.isfinite(_days_with_any_clock(head, form)).any()]
    readings = {form: np.fmax(iso, _days_with_any_clock(others, form)) for form in forms}
    return readings or {"ISO8601": iso}


def _days_with_any_clock(text: pa.Array, form: str) -> Floats:
    """Read each cell under `form`, or under its date alone, or its date and a time of day."""
    day = re.sub(r"[ T:,]*%[HI][^dmbBYy]*$", "", form)
    clocks = () if re.search("%[HIMScX]", day) or "%" not in day else _CLOCKS
    days = np.full(len(text), np.nan)
    for variant in dict.fromkeys([form, *(day + clock for clock in clocks)]):
        unread = np.isnan(days) & text.is_valid().to_numpy(zero_copy_only=False)
        if unread.any():
            days[unread] = _days(text.filter(unread), variant)
    return days


def _days(text: pa.Array, form: str) -> Floats:
    # pandas would take "today" and "now" from the clock.
    texts = pc.if_else(_matches(text, r"\d"), text, None).to_numpy(zero_copy_only=False)
    dates = pd.to_datetime(pd.Series(texts, dtype=object), format=form, errors="coerce", utc=True)
    dates = dates.where(dates.dt.year.between(*YEARS)).dt.as_unit("us")
    since_1970 = dates - pd.Timestamp(0, tz="UTC").as_unit("us")
    return np.array(since_1970 / pd.Timedelta(days=1), dtype=float)
