"""Two ends and a status. A row with a negative status is right-censored, whatever its upper end."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from uncervals.io._layout import Layout
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.other_events import read_happened
from uncervals.io._shapes.two_ends import checked_ends
from uncervals.io._values.columns import Columns


class EndsAndStatus(Shape):
    roles = ("lower", "upper", "status")
    settings = ("positive",)

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        # If only a status is given, the user more likely forgot the option inspection or visit.
        meant = len(given) > 1 or layout.end or layout.cause
        if not (meant and "status" in given and set(given) <= set(cls.roles)):
            return None
        return cls({role: given.get(role, role) for role in cls.roles})

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times, happened = columns.times("lower", "upper"), read_happened(columns, "status")
        upper = np.where(happened, times.of["upper"], np.inf)
        columns.cells.reject(
            columns.roles["upper"],
            happened & ~np.isfinite(upper) & ("cutoff" not in columns.roles),
            f"by column {columns.cells.name(columns.roles['status'])!r} the event was found, so it "
            "needs an upper end. Fill it in.",
        )
        return as_outcome(columns, times, *checked_ends(columns, times.of["lower"], upper))
