"""Times on one clock, given as numbers or as dates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, as_numbers, labels_of, where
from uncervals._base.arrow import from_arrow

_DAY = pd.Timedelta(days=1)


class Times(NamedTuple):
    """A column as numbers, in days if it is `dated`. Dates are `whole_days` if none has a time."""

    values: Floats
    dated: bool
    whole_days: bool = False


def read_times(columns: Mapping[str, Any]) -> dict[str, Times]:
    """Read columns that must all hold numbers, or all dates. Missing values become NaN."""
    given = {name: _column(values) for name, values in columns.items()}
    dates = {name: _as_dates(name, column) for name, column in given.items()}
    filled = [name for name, column in given.items() if column.notna().any()]
    dated = {name: own for name in filled if (own := dates[name]) is not None}
    if not dated:
        return {name: Times(as_numbers(column, name), False) for name, column in given.items()}
    if plain := [name for name in filled if name not in dated]:
        known = given[plain[0]].notna().to_numpy()
        raise ValueError(
            f"Dates can't be mixed with numbers, but {next(iter(dated))} holds dates, and "
            f"{where(known, labels_of(columns[plain[0]]))} of {plain[0]} is "
            f"{given[plain[0]][known].iloc[0]}. Give all as dates, or all as numbers."
        )
    if len({own.dt.tz is None for own in dated.values()}) > 1:
        raise ValueError(
            "Some of the dates have a time zone, and some none. Give all one, or none."
        )
    zone = next(iter(dated.values())).dt.tz
    # Times are read off the clock in one zone, so that a day is a day when the clocks change.
    local = {
        n: d if zone is None else d.dt.tz_convert(zone).dt.tz_localize(None)
        for n, d in dated.items()
    }
    start = min(own.min() for own in local.values()).normalize()
    found = {
        name: Times(np.full(len(column), np.nan), True, True) for name, column in given.items()
    }
    for name, own in local.items():
        days = ((own - start) / _DAY).to_numpy(dtype=float, na_value=np.nan)
        found[name] = Times(days, True, bool((days % 1 == 0)[~np.isnan(days)].all()))
    return found


def _column(values: Any) -> pd.Series:
    values = from_arrow(values)
    return pd.Series(values if np.ndim(values) else [values]).infer_objects()


def _as_dates(name: str, column: pd.Series) -> pd.Series | None:
    """Give a column of dates, or of their ISO text, as dates. Give None for one of numbers."""
    if column.dtype.kind == "M":
        return column
    if column.dtype.kind in "fiubm":
        return None
    is_number = pd.to_numeric(column, errors="coerce").notna()
    if (is_number | column.isna()).all():
        return None
    dates = pd.to_datetime(column.mask(is_number), format="ISO8601", errors="coerce")
    if (unread := (dates.isna() & column.notna()).to_numpy()).any():
        raise ValueError(
            f"{name} must hold only numbers, or only dates such as 2024-03-01, but "
            f"{where(unread, column.index)} is {column[unread].iloc[0]!r}. Correct that value."
        )
    return dates
