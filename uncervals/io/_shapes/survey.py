"""A survey by age: for each time of inspection, how many were tested and how many positive."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._layout import option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._values.columns import Columns
from uncervals.io._values.times import Times


class Survey(Shape):
    """Each row of the table becomes up to two weighted rows: its positives and its negatives."""

    roles = ("inspection", "n_positive", "n_tested")
    other_events = ()
    usage = "inspection, n_positive and n_tested"
    one_row_per_subject = False

    def check_roles(self, names: Mapping[str, str]) -> None:
        if "weight" in names:
            raise ValueError(f"The two counts are the weights. Leave out {option('weight')}.")

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times, rows, positive = self.counted(columns)
        time = times.of["inspection"][rows.source]
        lower, upper = np.where(positive, np.nan, time), np.where(positive, time, np.inf)
        return as_outcome(columns, times, lower, upper, rows)

    def counted(self, columns: Columns) -> tuple[Times, RowMapping, Mask]:
        """Give the table's times and the rows of X, and mark those of positive subjects."""
        cells, times = columns.cells, columns.times("inspection")
        positive, tested = _counts(columns, "n_positive"), _counts(columns, "n_tested")
        cells.reject(
            columns.roles["n_positive"],
            positive > tested,
            "that is more than the number tested, which includes the positive ones. Correct it.",
        )
        if not tested.any():
            raise ValueError(f"Nobody in {cells.source} was tested. Check {option('n_tested')}.")
        if not tested.all():
            warn(f"Nobody was tested in {cells.at(tested == 0)}, which was skipped.", DataWarning)
        counts = np.column_stack([positive, tested - positive])
        source, is_negative = np.nonzero(counts)
        rows = CountedRows(
            columns.ids[source],
            source,
            times.unit,
            counts[source, is_negative],
            positive[source],
            tested[source],
        )
        return times, rows, is_negative == 0


@dataclass(frozen=True)
class CountedRows(RowMapping):
    """Each row of X stands for `count` subjects.

    `positive` and `tested` are the counts in the table's row that it comes from.
    """

    count: Floats
    positive: Floats
    tested: Floats

    def values(self, name: object, column: pd.Series) -> pd.Series:
        return column.iloc[self.source].reset_index(drop=True)

    def outcome_in_other_forms(self) -> list[Floats]:
        negative = self.tested - self.positive
        shares = [count / self.tested for count in (self.positive, negative)]
        return [negative, *shares, *(100 * share for share in shares)]

    def further_fields(self) -> dict[str, Any]:
        return {"weight": self.count, "first_of_row": np.diff(self.source, prepend=-1) > 0}


def _counts(columns: Columns, role: str) -> Floats:
    j = columns.roles[role]
    counts = columns.numbers.parse_or_raise(j)
    whole = np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))
    columns.cells.reject(j, ~whole, "a count is a whole number of at least 0. Correct it.")
    return counts
