"""A column from a file that stores types, such as Stata's or R's, before it becomes text."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats

DAY = 86_400
# These are the first and the last second of the years 1 to 9999, counted from 1970.
_CALENDAR = (-62_135_596_800, 253_402_300_799)


class RefusedError(ValueError):
    """A file isn't damaged, but can't be read as it is."""


class NotUnderstoodError(Exception):
    """A column has a type that can't be read. The text says which, as in "has the class 'x'"."""


@dataclass(frozen=True)
class TypedColumn:
    """A column's values, with what the file says about them.

    `labels` maps some or all of the values to their labels. `unreadable` says why the values can't
    be read, and `note` is a warning to give if they are used. Both continue a sentence that begins
    "Column 'x'".

    With `unknown_zone`, the times are the right instants, but their local zone isn't known and they
    are given in UTC. `with_ends` marks the parts of an outcome that is stored as one object, such
    as a `Surv` with causes. Its cause and entry are read whenever its lower and upper ends are.
    """

    name: str
    values: pd.Series
    labels: Mapping[Any, str] = field(default_factory=dict)
    unreadable: str | None = None
    note: str | None = None
    unknown_zone: bool = False
    with_ends: bool = False

    def refused(self, reason: object) -> Self:
        blank = pd.Series(np.full(len(self.values), np.nan))
        return replace(self, values=blank, labels={}, unreadable=str(reason))


def as_dates(seconds: Floats) -> pd.Series:
    """Convert seconds since 1970 to dates. An infinite date is an open end, and becomes missing."""
    seconds = np.where(np.isinf(seconds), np.nan, np.round(seconds))
    if ((seconds < _CALENDAR[0]) | (seconds > _CALENDAR[1])).any():
        raise NotUnderstoodError("is marked as dates, but has values outside the years 1 to 9999")
    return pd.Series(seconds.astype("M8[s]"))


def as_durations(seconds: Floats) -> pd.Series:
    """Convert seconds to durations, rounded to the microsecond."""
    seconds = np.where(np.isinf(seconds), np.nan, seconds)
    if (np.abs(seconds) > _CALENDAR[1]).any():
        raise NotUnderstoodError("is marked as durations, but has values of thousands of years")
    return pd.Series(np.round(1e6 * seconds).astype("m8[us]"))


def start_of_month(months: Floats) -> Floats:
    """Convert months since January 1970 to the seconds since 1970 at which each month begins."""
    known = np.isfinite(months)
    # Beyond these bounds a date is outside the calendar anyway.
    whole = np.floor(np.where(known, months, 0)).clip(-1e6, 1e6).astype(np.int64)
    return np.where(known, whole.astype("M8[M]").astype("M8[s]").astype(float), np.nan)
