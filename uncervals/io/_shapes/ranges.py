"""One column of text, such as `<=0.5` or `10-20`."""

from collections.abc import Sequence

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.two_ends import in_order, note_code_for_no_event
from uncervals.io._values.columns import Columns
from uncervals.io._values.ranges import split_ranges


class Ranges(Shape):
    roles = text_roles = ("range",)
    usage = "range"

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        cells, lower, upper = split_ranges(cells, roles["range"], self.notation)
        return cells, roles | {"lower": lower, "upper": upper}

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times, column = columns.times("lower", "upper"), columns.roles["range"]
        lower, upper = in_order(
            columns, times.of["lower"], times.of["upper"], "its first end is above its second"
        )
        _note_outliers(columns.cells, column, lower, upper)
        note_code_for_no_event(lower, upper, columns.cells.name(column), columns.layout)
        return as_outcome(columns, times, lower, upper)


def _note_outliers(cells: Cells, column: int, lower: Floats, upper: Floats) -> None:
    """Warn of single numbers far beyond all the ranges, which may be codes and not real values."""
    single = lower == upper
    ends = np.concatenate([lower[~single], upper[~single]])
    largest_end = np.abs(ends[np.isfinite(ends)]).max(initial=0)
    far = single & (np.abs(upper) > 3 * largest_end)
    if single.mean() < 0.5 and largest_end and far.any():
        side = "below" if upper[far][0] < 0 else "above"
        warn(
            f"Column {cells.name(column)!r} has {upper[far][0]:g} in {cells.at(far)}, far "
            f"{side} its ranges. It was read as a value. If it is a code, or a range that a "
            "spreadsheet took for a date, correct it.",
            DataWarning,
        )
