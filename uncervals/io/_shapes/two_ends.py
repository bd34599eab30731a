"""A column for each end of the interval."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells
from uncervals.io._layout import Layout
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.contradictions import check_codes, check_flags
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.suggestions import suggest_shape
from uncervals.io._values.columns import Columns
from uncervals.io._values.times import equate_if_rounding
from uncervals.outcome import Intervals


class TwoEnds(Shape):
    """The default shape, which therefore also checks whether the user meant another one."""

    roles = ("lower", "upper")
    usage = "lower and upper, with any code"

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        if not set(given) <= set(cls.roles):
            return None
        return cls({role: given.get(role, role) for role in cls.roles})

    def advice(self, cells: Cells) -> str | None:
        return None if all(map(cells.has, self.names.values())) else suggest_shape(cells)

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        note_one_column(roles)
        check_codes(cells, roles, others, self.notation)
        return cells, roles

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        y, rows = read_two_ends(columns)
        # If the table also records deaths, an event indicator refers to the illness, and not to
        # whichever event came first.
        judged = Intervals(y.lower, y.upper) if "end" in columns.roles else y._ends
        check_flags(columns.cells, judged, columns.others)
        return y, rows


def read_two_ends(columns: Columns) -> tuple[Outcome, RowMapping]:
    times = columns.times("lower", "upper")
    return as_outcome(columns, times, *checked_ends(columns, times.of["lower"], times.of["upper"]))


def checked_ends(columns: Columns, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Refuse ends that are in the wrong order, and note an upper end such as 999."""
    name = columns.cells.name(columns.roles.get("upper", columns.roles["lower"]))
    lower, upper = in_order(columns, lower, upper, f"that is above the upper end in {name!r}")
    note_code_for_no_event(lower, upper, name, columns.layout)
    return lower, upper


def in_order(
    columns: Columns, lower: Floats, upper: Floats, complaint: str
) -> tuple[Floats, Floats]:
    """Raise if a lower end is above its upper end by more than rounding."""
    lower, upper = equate_if_rounding(lower, upper)
    columns.cells.reject(
        columns.roles["lower"],
        lower > upper,
        f"{complaint}. Check whether they are swapped. An open end is left blank.",
    )
    return lower, upper


def note_one_column(roles: Mapping[str, int]) -> None:
    if roles["lower"] == roles.get("upper"):
        warn("lower and upper are one column, so every row is taken as exact.", DataWarning)


def note_code_for_no_event(lower: Floats, upper: Floats, name: str, layout: Layout) -> None:
    finite = upper[np.isfinite(upper)]
    top = finite.max(initial=0)
    others = max(finite[finite < top].max(initial=0), lower[np.isfinite(lower)].max(initial=0))
    if top >= 99 and set(f"{top:.10g}") <= set("9.") and top > 1.5 * others:
        words = layout.words
        warn(
            f"Column {name!r} has {top:.10g} in {(upper == top).sum():,} rows, far above every "
            f"other {words.noun}. It was read as a {words.noun}. If it means "
            f"{words.meaning_of_no_end}, leave it blank.",
            DataWarning,
        )
