"""Reading columns of times that share one time axis, given as numbers or as dates."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from uncervals._base.arrays import Floats, Mask, as_numbers, labels_of, where
from uncervals._base.arrow import from_arrow
from uncervals._base.dates import Dates, DateText, read_dates
from uncervals._base.warnings import DataWarning, warn
from uncervals._base.whole_days import note_next_day_ends, whole_days

_ADVICE = "Write dates as 2024-03-01, or convert them with pandas.to_datetime and their format."
_SECONDS = 86_400


class Times(NamedTuple):
    """The column `name` as numbers. If it holds `dates`, the numbers are in days."""

    name: str
    values: Floats
    dates: Dates | None = None


def read_times(columns: Mapping[str, Any]) -> dict[str, Times]:
    """Read columns that must all hold numbers, or all dates. Missing values become NaN."""
    given = {name: as_column(values) for name, values in columns.items()}
    dated = [name for name, column in given.items() if _holds_dates(name, column)]
    if not dated:
        return {name: Times(name, as_numbers(column, name)) for name, column in given.items()}
    for name, column in given.items():
        if name not in dated and (known := np.isfinite(as_numbers(column, name))).any():
            raise ValueError(
                f"Dates can't be mixed with numbers, but {dated[0]} holds dates, and "
                f"{where(known, labels_of(columns[name]))} of {name} is "
                f"{column[known].iloc[0]}. Give all as dates, or all as numbers."
            )
    texts = [
        DateText(_as_text(name, column), partial(_describe, name, column))
        for name, column in given.items()
    ]
    found = read_dates(texts, _ADVICE)
    days = np.concatenate([dates.days for dates in found])
    start = np.floor(days[np.isfinite(days)].min(initial=1e6))
    # As floats, days since 1970 are exact only to about a microsecond. They are rounded so that
    # delays of equal length come out exactly equal.
    return {
        name: Times(name, np.round((dates.days - start) * _SECONDS, 5) / _SECONDS, dates)
        for name, dates in zip(given, found, strict=True)
    }


def last_moments(first: Times, last: Times) -> Floats:
    """Give the end of each window. A date without a time of day runs until the next midnight."""
    if first.dates is None or last.dates is None:
        return last.values
    whole = whole_days(first.dates, last.dates, last.name)
    note_next_day_ends(np.where(whole, last.values, np.nan) - first.values, last.name)
    return last.values + whole


def as_column(values: Any) -> pd.Series:
    """Give one value, or a column of any library, as a pandas column."""
    values = from_arrow(values)
    values = values.as_py() if isinstance(values, pa.Scalar) else values
    return pd.Series(values if np.ndim(values) else [values]).infer_objects()


def _holds_dates(name: str, column: pd.Series) -> bool:
    """Whether a column holds anything but numbers. It is an error if it holds both."""
    known = column.notna().to_numpy()
    if column.dtype.kind in "fiubm" or not known.any():
        return False
    if column.dtype.kind == "M":
        return True
    code, distinct = pd.factorize(column)
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce").to_numpy(float)
    if not np.isnan(numbers).any():
        return False
    # An infinite end is open, among dates as among numbers.
    is_number = np.isfinite(numbers)[code] & known
    if is_number.any():
        is_other = np.isnan(numbers)[code] & known
        # The rarer kind of value is reported as the mistake. In a tie, it is the kind that first
        # appears later.
        odd = min(is_number, is_other, key=lambda marked: (marked.sum(), -marked.argmax()))
        raise ValueError(
            f"{name} must hold only numbers, or only dates such as 2024-03-01, but "
            f"{where(odd, column.index)} is {column[odd].iloc[0]!r}. Correct that value."
        )
    return True


def _as_text(name: str, column: pd.Series) -> pa.Array:
    """Write dates of any type as a file would hold them, with null where one is missing."""
    long_periods: bool | np.bool_ = False
    if isinstance(column.dtype, pd.PeriodDtype):
        long_periods = (column.dt.end_time - column.dt.start_time > pd.Timedelta(days=1)).any()
        column = column.dt.start_time
    code, distinct = pd.factorize(column)
    if column.dtype.kind == "M":
        times = pa.chunked_array([pa.array(distinct)]).combine_chunks()
        if pa.types.is_timestamp(times.type) and times.type.unit == "ns":
            times = times.cast(pa.timestamp("us", times.type.tz), safe=False)
        text = times.cast(pa.string())
    else:
        written = pa.array([str(value).strip() or None for value in distinct], pa.string())
        # A month, such as 2024-03, is a period too.
        text = pc.replace_substring_regex(written, r"^(\d{4}-\d\d)$", r"\1-01")
        long_periods = not text.equals(written)
    if long_periods:
        warn(
            f"{name} holds periods of several days, and each was read as its first day. For the "
            "whole period, give its first and its last date as a pair.",
            DataWarning,
        )
    return text.take(pa.array(code, mask=code < 0))


def _describe(name: str, column: pd.Series, bad: Mask) -> str:
    return f"{name} has {str(column[bad].iloc[0])!r} in {where(bad, column.index)}"
