"""A time and an event indicator, for right censoring or for left censoring at a detection limit."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.other_events import read_happened
from uncervals.io._values.columns import Columns
from uncervals.io._values.status import is_qualifier, read_flag


class TimeAndEvent(Shape):
    roles = ("time", "event")
    settings = ("positive", "censoring")
    usage = "time and event"

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if layout.censoring not in (None, "left", "right"):
            raise ValueError(f"censoring must be 'left' or 'right', not {layout.censoring!r}.")
        if layout.censoring and set(given) != set(cls.roles):
            raise ValueError(
                f"{option('censoring').capitalize()} says what a row is that isn't an event, so it "
                f"goes with {option('time')} and {option('event')}."
            )

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        return super().match({"event": layout.cause, **given} if layout.cause else given, layout)

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        cells, event, times = columns.cells, columns.roles["event"], columns.times("time")
        on_the_left = columns.layout.censoring == "left"
        if on_the_left and is_qualifier(cells, event):
            exact = read_flag(cells, event, columns.layout)
        else:
            exact = read_happened(columns, "event")
        time = times.of["time"]
        if not on_the_left:
            return as_outcome(columns, times, time, np.where(exact, time, np.inf))
        cells.reject(
            columns.roles["time"],
            ~exact & (time == self.notation.scale.least),
            "a row below its limit needs that limit as its value.",
        )
        return as_outcome(columns, times, np.where(exact, time, np.nan), time)
