"""The delay from an origin to an event, where each is known only to lie in a window of time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals._base.whole_days import FEWEST_WINDOWS, note_next_day_ends, whole_days
from uncervals.delays import Delays
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.other_events import read_happened
from uncervals.io._shapes.two_ends import in_order, note_code_for_no_event
from uncervals.io._values.columns import Columns
from uncervals.io._values.dates import read_date
from uncervals.io._values.times import Times

# Times are rounded to this many decimals in the table's unit (days, for dates), so that
# floating-point error doesn't separate equal ones.
_DECIMALS = 9


class TwoWindows(Shape):
    """The event is in `lower` and `upper`, or at `time`, with any `event` to mark a censoring."""

    roles = ("origin_until", "lower", "upper", "time", "event")
    settings = ("growth",)
    usage = "origin and origin_until, with lower and upper or with time"
    constant_roles = ("cutoff",)

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if not cls.match(given, layout):
            if layout.origin_until is not None or layout.growth is not None:
                raise ValueError(
                    f"An origin in a window needs its start in {option('origin')}, its end in "
                    f"{option('origin_until')}, and the event in lower and upper, or in time. Only "
                    "such an origin takes growth."
                )
            return
        for name in ("entry", "censoring", "cause", "end", "died"):
            if getattr(layout, name) is not None:
                raise ValueError(
                    f"An origin in a window can't be read with {option(name)}. Leave one out."
                )

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        event = set(given) - {"origin_until"}
        only_a_time = event == {"time"} and layout.cause is None
        if layout.origin is None or not (layout.origin_until or only_a_time):
            return None
        names = {"origin_until": layout.origin, **given}
        if event <= {"lower", "upper"}:
            return cls({"lower": "lower", "upper": "upper"} | names)
        return cls(names) if event - {"event"} == {"time"} else None

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        cells, roles = columns.cells, columns.roles
        times = columns.times("origin_until", "lower", "upper", "time")
        if "cutoff" in columns.constants:
            times = _with_one_cutoff(columns, times)
        lower, upper, forms = _event(columns, times)
        until = _last_moments(columns, times, "origin", "origin_until")
        cells.reject(
            roles["origin_until"],
            (until <= 0) & (times.of["origin_until"] < 0),
            "that is before the origin. Correct it.",
        )
        last = roles.get("upper", roles.get("time", 0))
        cells.reject(
            last,
            (upper < 0) | ((upper == 0) & ((until > 0) | (lower < 0))),
            "the event's window can't end before its origin's begins. Check its times.",
        )
        cutoff = None
        if "cutoff" in times.of:
            cutoff = _last_moments(columns, times, "cutoff", "cutoff")
            cells.reject(
                last,
                (np.where(np.isfinite(upper), upper, lower) > cutoff) | (cutoff <= 0),
                "that is after the cutoff, by which every event must have come. Remove such rows, "
                f"or correct {option('cutoff')}.",
            )
        _note_whole_numbers(columns, times, until, upper - lower)
        growth = 0.0 if columns.layout.growth is None else columns.layout.growth
        y = Delays((np.zeros(len(until)), until), (lower, upper), cutoff, growth)
        return y, _DelayRows(**vars(RowMapping.unchanged(columns, times.unit)), delays=forms)


@dataclass(frozen=True)
class _DelayRows(RowMapping):
    delays: list[Floats]

    def outcome_in_other_forms(self) -> list[Floats]:
        return self.delays


def _event(columns: Columns, times: Times) -> tuple[Floats, Floats, list[Floats]]:
    """Give the two ends of each event's window, and the delays that a column may repeat."""
    first, last = ("time", "time") if "time" in times.of else ("lower", "upper")
    lower, written = _rounded(times, times.of[first]), _rounded(times, times.of[last])
    upper = _last_moments(columns, times, first, last)
    if last == "upper":
        name = columns.cells.name(columns.roles["upper"])
        complaint = f"that is after the upper end in {name!r}"
        lower, upper = in_order(columns, lower, np.where(lower >= upper, written, upper), complaint)
        note_code_for_no_event(lower, written, name, columns.layout)
    elif "event" in columns.roles:
        happened = read_happened(columns, "event")
        upper, written = np.where(happened, [upper, written], np.inf)
    elif columns.layout.origin_until is None:
        warn(
            f"Every time was read as an event. If some are censorings, add {option('event')}.",
            DataWarning,
        )
    delays = (lower, written, (lower + written - times.of["origin_until"]) / 2)
    return lower, upper, [np.nan_to_num(delay, posinf=0) for delay in delays]


def _with_one_cutoff(columns: Columns, times: Times) -> Times:
    """Add each row's time from its origin to a cutoff that all rows share.

    That cutoff is given like the table's origins: as a date, or as a number on the same scale.
    """
    if times.origin is None:
        origin = columns.numbers.parse_or_raise(columns.roles["origin"])
        left = columns.number("cutoff", np.inf) - origin
    else:
        date = read_date(columns.constants["cutoff"], "cutoff", columns.layout)
        left = date.days - times.origin
        times = times._replace(dates={**times.dates, "cutoff": date})
    return times._replace(of=times.of | {"cutoff": left / times.per_unit})


def _last_moments(columns: Columns, times: Times, first: str, last: str) -> Floats:
    """Give the end of each window that runs from the column of role `first` to that of `last`.

    A date that stands for a whole day runs until the next midnight.
    """
    if not times.dates:
        return _rounded(times, times.of[last])
    start, end = times.dates[first], times.dates[last]
    name = columns.cells.name(columns.roles[last]) if last in columns.roles else last
    whole = whole_days(start, end, name)
    note_next_day_ends(np.where(whole, end.days, np.nan) - start.days, name)
    return _rounded(times, times.of[last] + whole / times.per_unit)


def _rounded(times: Times, values: Floats) -> Floats:
    return np.round(values * times.per_unit, _DECIMALS) / times.per_unit


def _note_whole_numbers(columns: Columns, times: Times, until: Floats, event_width: Floats) -> None:
    """Note times that were read as exact, though they may be the numbers of whole days."""
    if times.dates or len(until) < FEWEST_WINDOWS:
        return
    roles = [role for role in ("origin_until", "lower", "upper", "time") if role in times.of]
    values = np.concatenate([times.of[role] for role in roles]) * times.per_unit
    exact = (until == 0) | (event_width == 0)
    if exact.any() and (values[np.isfinite(values)].round(_DECIMALS) % 1 == 0).mean() >= 0.9:
        warn(
            f"All or most times are whole numbers, and {exact.sum():,} rows have an origin or an "
            "event that was read as one exact moment. If the numbers stand for whole days, write "
            f"them as dates, or add 1 to each window's last end: {option('origin_until')} and "
            f"{option('upper')} name those columns.",
            DataWarning,
        )
