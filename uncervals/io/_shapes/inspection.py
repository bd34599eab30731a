"""Current status: one inspection, and whether the event had happened by then."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from uncervals.io._layout import Layout
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._shapes.other_events import read_happened
from uncervals.io._values.columns import Columns
from uncervals.io._values.results import Results, read_results
from uncervals.io._values.status import require_status


class Inspection(Shape):
    roles = ("inspection", "status")
    settings = ("positive",)
    usage = "inspection and status"

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        return super().match({"status": layout.cause, **given} if layout.cause else given, layout)

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times = columns.times("inspection")
        (positive, negative), time = results_of_inspections(columns), times.of["inspection"]
        lower, upper = np.where(negative, time, np.nan), np.where(positive, time, np.inf)
        return as_outcome(columns, times, lower, upper)


def results_of_inspections(columns: Columns) -> Results:
    if "cause" in columns.roles:
        happened = read_happened(columns, "status")
        return Results(happened, ~happened)
    require_status(columns.cells, columns.roles["status"])
    return read_results(columns.cells, columns.roles["status"], columns.layout)
