"""One row per visit, and one for each death: an illness and a death for each subject."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals.causes import IllnessDeath
from uncervals.io._cells import missing
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, RowMapping
from uncervals.io._shapes.intervals import as_intervals
from uncervals.io._shapes.visits import (
    SubjectRows,
    Visits,
    ends_from_visits,
    subject_rows,
    subjects_of,
)
from uncervals.io._values.columns import Columns
from uncervals.io._values.status import has_value, require_value


class DeathsAtVisits(Visits):
    settings = ("positive", "dead")
    usage = ""
    other_events = ()

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if layout.dead is not None and (layout.landmarks or not cls.match(given, layout)):
            raise ValueError(
                "dead names the status of a death in a table with one row per visit, so it goes "
                "with visit, status and id (--visit, --status, --id), and not with landmarks. For "
                f"a column of deaths, use {option('died')} with {option('end')}."
            )

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        return None if layout.dead is None else super().match(given, layout)

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        cells, layout, status = columns.cells, columns.layout, columns.roles["status"]
        subject, ids = subjects_of(columns)
        times = columns.times("visit", subject=subject)
        time, dead = times.of["visit"], require_value(cells, status, layout.dead)
        cells.reject(
            status,
            dead & has_value(cells, status, layout.positive),
            f"that is both the illness and the death. Take it out of {option('positive')}.",
        )
        examined = ~dead & ~missing(cells.columns[status])
        death, last_news = np.full(len(ids), np.inf), np.full(len(ids), np.nan)
        np.minimum.at(death, subject[dead], time[dead])
        # A row without a result still shows that its subject was alive then.
        np.fmax.at(last_news, subject, time)
        cells.reject(
            columns.roles["visit"],
            examined & (time > death[subject]),
            "that visit is after the subject's death. Correct one of the two.",
        )
        lower, upper, _ = ends_from_visits(columns, time, subject, no_visit=dead)
        rows = _SubjectRowsWithDeaths(
            **vars(subject_rows(ids, times, subject, lower, upper)), dead=dead
        )
        illness, died = as_intervals(columns, times, lower, upper, rows), np.isfinite(death)
        cells.take(rows.source).reject(
            columns.roles.get("entry", status),
            death < illness.lower,
            "the entry is after the subject's death. Correct one of the two.",
        )
        end = np.where(died, death, last_news)
        y = IllnessDeath(illness.lower, illness.upper, end, died, illness.entry)
        return y, replace(rows, follow_up=[*rows.follow_up, y.end])


@dataclass(frozen=True)
class _SubjectRowsWithDeaths(SubjectRows):
    """A row for each subject, whose covariates come from visits and not from the row of death.

    Values recorded at a death would leak the outcome. `dead` marks those rows of the table.
    """

    dead: Mask

    def values(self, name: object, column: pd.Series) -> pd.Series:
        def by_subject(per_row: pd.Series) -> "pd.api.typing.SeriesGroupBy[str, int]":
            return per_row.iloc[self.order].groupby(self.subject[self.order])

        # If the column is constant within every subject, it leaks nothing. A subject who had no
        # visit may then take its value from the row of their death.
        hidden = self.dead
        if (by_subject(column).nunique() <= 1).all():
            hidden = hidden & self.any_of(~self.dead)[self.subject]
        visits = by_subject(column.mask(hidden))
        first = visits.first().reset_index(drop=True)
        if (changing := int((visits.nunique() > 1).sum())) and first.nunique() > 1:
            warn(
                f"Column {name!r} changes between the visits of {changing:,} subjects. Its first "
                "recorded value is used.",
                DataWarning,
            )
        return first
