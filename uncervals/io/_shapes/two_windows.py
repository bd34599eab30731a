"""An origin that lies in a window, and an event that does: the delay between the two."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals.delays import Delays
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, Rows, Shape
from uncervals.io._shapes.other_events import read_happened
from uncervals.io._shapes.two_ends import in_order, note_code_for_no_event
from uncervals.io._values.columns import Columns
from uncervals.io._values.dates import read_date
from uncervals.io._values.times import Times

# Times on the table's clock are rounded to this many decimals, so that equal ones stay equal.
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

    def read(self, columns: Columns) -> tuple[Outcome, Rows]:
        cells, roles = columns.cells, columns.roles
        times = columns.times("origin_until", "lower", "upper", "time")
        lower, upper = _event(columns, times)
        until, cutoff = times.of["origin_until"], _cutoff(columns, times)
        forms = [
            np.nan_to_num(own, posinf=0) for own in (lower, upper, (lower + upper - until) / 2)
        ]
        until = _window(times, np.zeros(len(until)), until)[1]
        lower, upper = _window(times, lower, upper)
        last = roles.get("upper", roles.get("time", 0))
        cells.reject(
            last,
            (upper == 0) & ((until > 0) | (lower < 0)),
            "the event's window can't end before its origin's begins. Check its times.",
        )
        if cutoff is not None:
            cutoff = _window(times, cutoff, cutoff)[1]
            cells.reject(
                last,
                (np.where(np.isfinite(upper), upper, lower) > cutoff) | (cutoff <= 0),
                "that is after the cutoff, by which every event must have come. Remove such rows, "
                f"or correct {option('cutoff')}.",
            )
        growth = 0.0 if columns.layout.growth is None else columns.layout.growth
        y = Delays((np.zeros(len(until)), until), (lower, upper), cutoff, growth)
        return y, _DelayRows(**vars(Rows.unchanged(columns, times.unit)), delays=forms)


@dataclass(frozen=True)
class _DelayRows(Rows):
    delays: list[Floats]

    def outcome_in_other_forms(self) -> list[Floats]:
        return self.delays


def _event(columns: Columns, times: Times) -> tuple[Floats, Floats]:
    if "time" not in times.of:
        name = columns.cells.name(columns.roles["upper"])
        complaint = f"that is after the upper end in {name!r}"
        lower, upper = in_order(columns, times.of["lower"], times.of["upper"], complaint)
        note_code_for_no_event(lower, upper, name, columns.layout)
        return lower, upper
    time = times.of["time"]
    if "event" in columns.roles:
        return time, np.where(read_happened(columns, "event"), time, np.inf)
    if columns.layout.origin_until is None:
        warn(
            f"Every time was read as an event. If some are censorings, add {option('event')}.",
            DataWarning,
        )
    return time, time


def _cutoff(columns: Columns, times: Times) -> Floats | None:
    """Give each row's cutoff from its origin, which may be one for all on the table's clock."""
    if "cutoff" not in columns.constants:
        return times.of.get("cutoff")
    if times.origin is not None:
        day = read_date(columns.constants["cutoff"], "cutoff", columns.layout).days
        return (day - times.origin) / times.per_unit
    origin = columns.numbers.parse_or_raise(columns.roles["origin"])
    return (columns.number("cutoff", np.inf) - origin) / times.per_unit


def _window(times: Times, first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """Dates that all lack a time of day are whole days, so the last runs until its midnight."""
    day = 0
    if times.origin is not None:
        dates = np.array([first, last]) * times.per_unit + times.origin
        day = bool((dates[np.isfinite(dates)].round(7) % 1 == 0).all())
    first, last = (np.round(own * times.per_unit, _DECIMALS) for own in (first, last))
    return first / times.per_unit, (last + day) / times.per_unit
