"""One row per visit, read as landmarks: a row for each visit, with the time left from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.rows import LANDMARKS
from uncervals.io._cells import Cells, matches
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.visits import (
    ends_from_visits,
    follow_up_of,
    subjects_of,
    without_missed_visits,
)
from uncervals.io._values.columns import Columns
from uncervals.io._values.covariates import read_labels
from uncervals.io._values.dates import COMPACT_DATE, LOOKS_LIKE_DATE
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Landmarks(Shape):
    """Each row of X is a visit at which its subject was event-free.

    With `latest`, X has only the last visit of each subject who is still event-free. Rows of the
    table with the same subject and time count as one visit. Without a status, all visits are taken
    as event-free.
    """

    latest: bool = False

    roles = ("visit", "status")
    other_events = ()
    settings = ("positive", "landmarks")
    covariate_roles = ("visit",)
    one_row_per_subject = False

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if layout.landmarks and not (layout.visit and layout.id):
            raise ValueError(
                "Landmarks come from a table with one row per visit. Name the visit's time with "
                f"{option('visit')}, and its subject with {option('id')}."
            )

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        if not (layout.landmarks and set(given) <= set(cls.roles)):
            return None
        return cls(layout.columns_of(cls.roles))

    def check_roles(self, names: Mapping[str, str]) -> None:
        if "status" not in names and not self.latest:
            raise ValueError(f"Name the column of each visit's result with {option('status')}.")
        for role in ("entry", "cutoff"):
            if role in names:
                raise ValueError(
                    f"Landmarks can't take {option(role)}: each row's time starts at its own "
                    "visit, at which the subject is known to be event-free. Leave it out."
                )

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        return without_missed_visits(cells, roles), roles

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        subject, ids = subjects_of(columns)
        times = _with_origin(columns).times("visit", subject=subject)
        time = times.of["visit"]
        if "status" in columns.roles:
            lower, upper, event_free = ends_from_visits(columns, time, subject, self.latest)
        else:
            lower = pd.Series(time).groupby(subject).max().to_numpy()
            upper, event_free = np.full(len(ids), np.inf), np.ones(len(time), dtype=bool)

        # Sort by subject and time. The rows of one visit go in reverse file order: the last
        # recorded value in this order is the one used, and it should be the first in the file.
        order = np.lexsort((-np.arange(len(time)), time, subject))
        new_visit = np.append(True, (np.diff(subject[order]) != 0) | (np.diff(time[order]) != 0))
        starts = np.flatnonzero(new_visit)
        # `row` is the position in `order` of each visit's last event-free row, or −1 if it has
        # none.
        row = np.maximum.reduceat(np.where(event_free[order], np.arange(len(order)), -1), starts)
        kept = row >= 0
        if repeats := int((np.diff(starts, append=len(order))[kept] > 1).sum()):
            warn(
                f"{repeats:,} visits are in more than one row, with one subject and one time. Each "
                "counts once, with its first recorded values.",
                DataWarning,
            )
        if self.latest:
            visit_subject = subject[order[starts]]
            kept &= (time[order[starts]] == lower[visit_subject]) & np.isinf(upper[visit_subject])
        source = order[row[kept]]
        landmark_subject, now = subject[source], time[source]
        self._note_left_out(columns.cells, len(ids) - len(np.unique(landmark_subject)), len(ids))
        _check_clusters(columns, subject)

        rows = LandmarkRows(
            index=ids[landmark_subject],
            source=source,
            unit=times.unit,
            columns=columns,
            time=now,
            origin=None if times.origin is None else times.origin[source],
            subject=subject,
            order=order,
            visit_number=np.cumsum(new_visit) - 1,
            last=np.append(starts[1:], len(order))[kept] - 1,
            follow_up=[
                length[landmark_subject] for length in follow_up_of(lower, upper, time, subject)
            ],
        )
        return Intervals(lower[landmark_subject] - now, upper[landmark_subject] - now), rows

    def _note_left_out(self, cells: Cells, absent: int, count: int) -> None:
        why = "have had the event" if self.latest else "were never seen event-free"
        if absent == count:
            raise ValueError(
                f"All the subjects of {cells.source} {why}, so there is no time left to "
                f"bound. Check the status, and {option('positive')}."
            )
        if absent:
            warn(f"{absent:,} of {count:,} subjects {why}, and get no row.", DataWarning)


@dataclass(frozen=True)
class LandmarkRows(RowMapping):
    """A row for each landmark, at its `time`. With dates, `origin` is in days since 1970.

    `order` sorts the table's rows by their `subject`, then by time. `visit_number` numbers the
    visits along that order, and `last` is the position in it of each landmark's last row.
    `follow_up` holds the arrays of `follow_up_of` for each landmark's subject, counted from time 0.
    """

    columns: Columns
    time: Floats
    origin: Floats | None
    subject: Ints
    order: Ints
    visit_number: Ints
    last: Ints
    follow_up: list[Floats]

    def values(self, name: object, column: pd.Series) -> pd.Series:
        """Give the value at each visit, or else the last one recorded before it."""
        order, last = self.order, self.last
        known = column.notna().to_numpy()[order]
        recorded = np.maximum.accumulate(np.where(known, np.arange(len(order)), -1))[last]
        has_value = (recorded >= 0) & (self.subject[order[recorded]] == self.subject[order[last]])
        if carried := int(
            (has_value & (self.visit_number[recorded] != self.visit_number[last])).sum()
        ):
            warn(
                f"Column {name!r} is missing at {carried:,} visits, which take the subject's last "
                "value before them.",
                DataWarning,
            )
        return column.iloc[np.where(has_value, order[recorded], self.source)].reset_index(drop=True)

    def derived_covariates(self) -> dict[int, pd.Series]:
        return {self.columns.roles["visit"]: pd.Series(self.time)}

    def outcome_in_other_forms(self) -> list[Floats]:
        # At a subject's latest visit the length of follow-up equals the visit's time, which leaks
        # nothing. So a length is kept only if it exceeds that time in over a tenth of the rows.
        whole = [length for length in self.follow_up if (length > self.time).mean() > 0.1]
        return [*whole, *(length - self.time for length in whole)]

    def further_fields(self) -> dict[str, Any]:
        return {"visit": self.time, "cluster": self.index.to_numpy(), "origin": self.origin}

    def attrs(self) -> dict[str, Any]:
        """Give the reading options that a saved model keeps, to read new visits in the same way."""
        layout = self.columns.layout
        options = {name: getattr(layout, name) for name in ("id", "visit", "status", "origin")}
        options["positive"] = ",".join(as_names(layout.positive)) or None
        options["unit"] = self.unit
        return {LANDMARKS: {"columns": options, "dated": self.origin is not None}}


def _with_origin(columns: Columns) -> Columns:
    """Count dates from each subject's first visit, unless an origin is named."""
    j = columns.roles["visit"]
    first_rows = columns.cells.columns[j][:100]
    if (
        "origin" in columns.roles
        or not matches(first_rows, f"{LOOKS_LIKE_DATE}|{COMPACT_DATE}").any()
    ):
        return columns
    warn(
        "The visits are dates, so a visit's own time is counted from the subject's first visit, "
        f"which must be in the table. To count it from another date, use {option('origin')}.",
        DataWarning,
    )
    return replace(columns, roles={**columns.roles, "origin": j})


def _check_clusters(columns: Columns, subject: Ints) -> None:
    if (j := columns.roles.get("cluster")) is not None:
        labels = read_labels(columns.cells, j)
        first = labels.groupby(subject).transform("first")
        columns.cells.reject(
            j,
            (labels.notna() & (labels != first)).to_numpy(),
            "this subject's other visits are in another cluster, and a cluster must hold whole "
            "subjects. Without that option, each subject is one.",
        )
