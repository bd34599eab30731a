"""One row per visit, read as one interval for each subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.io._cells import Cells, missing
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.intervals import as_outcome
from uncervals.io._values.columns import Columns
from uncervals.io._values.results import Results, read_results
from uncervals.io._values.status import read_flag
from uncervals.io._values.times import Times

# First visits are late if their median time is over this many times the median gap between visits.
_LATE_START = 4


class Visits(Shape):
    roles = ("visit", "status")
    settings: ClassVar[tuple[str, ...]] = ("positive",)
    usage = "visit, status and id"
    one_row_per_subject = False
    other_events: ClassVar[tuple[str, ...]] = ("end", "died")

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        return super().match(given, layout) if layout.id else None

    def prepare(
        self, cells: Cells, roles: dict[str, int], others: Sequence[int]
    ) -> tuple[Cells, dict[str, int]]:
        return without_missed_visits(cells, roles), roles

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        subject, ids = subjects_of(columns)
        times = columns.times("visit", subject=subject)
        lower, upper, _ = ends_from_visits(columns, times.of["visit"], subject)
        rows = subject_rows(ids, times, subject, lower, upper)
        return as_outcome(columns, times, lower, upper, rows)


@dataclass(frozen=True)
class SubjectRows(RowMapping):
    """A row for each subject. `order` sorts the table's rows by their `subject`, then by time."""

    subject: Ints
    order: Ints
    follow_up: list[Floats]

    def outcome_in_other_forms(self) -> list[Floats]:
        return self.follow_up

    def any_of(self, marked: Mask) -> Mask:
        return np.bincount(self.subject[marked], minlength=len(self.index)) > 0

    def values(self, name: object, column: pd.Series) -> pd.Series:
        """Give each subject's first recorded value."""
        visits = column.iloc[self.order].groupby(self.subject[self.order])
        if changing := int((visits.nunique() > 1).sum()):
            warn(
                f"Column {name!r} changes between the visits of {changing:,} "
                "subjects. Its first recorded value is used. For a bound from each visit's own "
                "values, use uncervals.landmarks (--landmarks).",
                DataWarning,
            )
        return visits.first().reset_index(drop=True)


def subject_rows(
    ids: pd.Index, times: Times, subject: Ints, lower: Floats, upper: Floats
) -> SubjectRows:
    if prevalent := int((upper == 0).sum()):
        warn(f"{prevalent:,} subjects were already positive at time 0, and are kept.", DataWarning)
    order = np.lexsort((times.of["visit"], subject))
    first = order[np.unique(subject[order], return_index=True)[1]]
    if "entry" not in times.of:
        _note_late_first_visits(times.of["visit"][order], subject[order])
    follow_up = follow_up_of(lower, upper, times.of["visit"], subject)
    return SubjectRows(ids, first, times.unit, subject, order, follow_up)


def _note_late_first_visits(time: Floats, subject: Ints) -> None:
    """Note subjects who are first seen long after time 0, as when the visits' times are ages.

    The rows are in the order of their subjects, and then of their times.
    """
    is_first = np.diff(subject, prepend=-1) != 0
    spacing = np.diff(time, prepend=0)[~is_first]
    if is_first.sum() < 10 or not (spacing > 0).any():
        return
    first, usual = time[is_first], np.median(spacing[spacing > 0])
    if np.median(first) > _LATE_START * usual:
        warn(
            f"First visits are at {first.min():.4g} to {first.max():.4g}, and later ones about "
            f"{usual:.3g} apart, yet every subject is taken to have been followed from time 0. If "
            "they had to be alive or event-free at their first visit to be in the table, add a "
            f"column with its time, and name that with {option('entry')}.",
            DataWarning,
        )


def follow_up_of(lower: Floats, upper: Floats, time: Floats, subject: Ints) -> list[Floats]:
    """Give four ways in which a table might record each subject's length of follow-up.

    They are the last negative visit, the first positive one (or the last negative, if there is
    none), the midpoint of those two, and the last visit of all.
    """
    lower = np.maximum(lower, 0)
    end = np.where(np.isfinite(upper), upper, lower)
    return [lower, end, (lower + end) / 2, pd.Series(time).groupby(subject).max().to_numpy()]


def without_missed_visits(cells: Cells, roles: Mapping[str, int]) -> Cells:
    """Skip the visits that have neither a time nor a status."""
    if "status" not in roles:
        return cells
    missed = missing(cells.columns[roles["visit"]]) & missing(cells.columns[roles["status"]])
    if missed.all() or not missed.any():
        return cells
    lost = int(missed.sum())
    if "id" in roles:
        ids = cells.columns[roles["id"]]
        seen = {*ids.filter(~missed).unique().to_pylist(), ""}
        lost = len({*ids.filter(missed).to_pylist()} - seen)
    warn(
        f"The visit in {cells.at(missed)} has no time and no status, so it was skipped as one that "
        "never took place." + (f" That leaves out {lost:,} subjects altogether." if lost else ""),
        DataWarning,
    )
    return cells.take(np.flatnonzero(~missed))


def subjects_of(columns: Columns) -> tuple[Ints, pd.Index]:
    """Give the number of each visit's subject, and the subjects' ids."""
    subject, ids = pd.factorize(columns.ids)
    return subject, ids.rename(columns.layout.id)


def ends_from_visits(
    columns: Columns,
    time: Floats,
    subject: Ints,
    untested_are_negative: bool = False,
    no_visit: Mask | None = None,
) -> tuple[Floats, Floats, Mask]:
    """Give each subject's last negative visit before their first positive one, and that one.

    Also marks the visits at which the subject was known to be event-free. `no_visit` marks the rows
    that aren't visits, such as deaths, which say nothing of the event.
    """
    positive, negative = results_of_visits(columns, untested_are_negative, no_visit)
    lower, upper = first_positives(time, subject, positive, negative)
    before = negative & (time < upper[subject])
    tested = ~missing(columns.cells.columns[columns.roles["status"]])
    if reverted := len(np.unique(subject[negative & ~before & tested])):
        warn(
            f"{reverted:,} subjects tested negative after a positive. Their first positive visit "
            "is taken as the event. If the test can err, give its sensitivity and specificity "
            "(--sensitivity and --specificity, or uncervals.screenings), and every result counts.",
            DataWarning,
        )
    return lower, upper, before


def results_of_visits(
    columns: Columns, untested_are_negative: bool = False, no_visit: Mask | None = None
) -> Results:
    cells, column = columns.cells, columns.roles["status"]
    if (untested := missing(cells.columns[column])).any():
        treatment = "are taken to be event-free" if untested_are_negative else "were left out"
        if no_visit is not None:
            treatment = "show only that the subject was alive then"
        warn(f"{untested.sum():,} visits have no status, and {treatment}.", DataWarning)
    if untested_are_negative:
        positive = read_flag(cells, column, columns.layout)
        return Results(positive, ~positive)
    return read_results(cells, column, columns.layout, no_visit)


def first_positives(
    time: Floats, subject: Ints, positive: Mask, negative: Mask
) -> tuple[Floats, Floats]:
    """Give the time of each subject's last negative before their first positive, and of that."""
    upper, lower = np.full(subject.max() + 1, np.inf), np.full(subject.max() + 1, -np.inf)
    np.minimum.at(upper, subject[positive], time[positive])
    before = negative & (time < upper[subject])
    np.maximum.at(lower, subject[before], time[before])
    return lower, upper
