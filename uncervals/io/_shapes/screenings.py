"""Tests that may err: one row for each test, or counts of them. The outcome is the true onset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.screenings import Screenings, read_accuracy
from uncervals._stats.observation.accuracy import Tests, contradicted
from uncervals.io._layout import Layout, option
from uncervals.io._shapes.base import Outcome, RowMapping, Shape
from uncervals.io._shapes.inspection import Inspection, results_of_inspections
from uncervals.io._shapes.survey import Survey
from uncervals.io._shapes.visits import (
    SubjectRows,
    Visits,
    first_positives,
    results_of_visits,
    subject_rows,
    subjects_of,
)
from uncervals.io._values.columns import Columns
from uncervals.io._values.times import Times
from uncervals.outcome import Intervals

_ACCURACIES = ("sensitivity", "specificity")


class _WithAccuracy(Shape):
    """A mixin that makes a shape match only if a sensitivity or a specificity is given.

    If only one of the two is given, the other is 1.
    """

    constant_roles = _ACCURACIES

    @classmethod
    def match(cls, given: Mapping[str, str], layout: Layout) -> Self | None:
        stated = layout.columns_of(_ACCURACIES)
        return cls({**given, **stated}) if stated and set(given) == set(cls.roles) else None


class ScreenedVisits(_WithAccuracy, Visits):
    """One row for each test. Without an id, each row is a different subject."""

    settings = ("positive", *_ACCURACIES)
    usage = ""

    @classmethod
    def check_options(cls, given: Mapping[str, str], layout: Layout) -> None:
        if not (stated := list(layout.columns_of(_ACCURACIES))):
            return
        if not any(shape.match(given, layout) for shape in SCREENED):
            raise ValueError(
                f"{option(stated[0]).capitalize()} needs the result of every test. Give visit, "
                "status and id (--visit, --status, --id), or for one test of each subject "
                "inspection with status, or with n_positive and n_tested."
            )
        for name in ("landmarks", "cutoff", "cause", "end", "died", "dead"):
            if (value := getattr(layout, name)) is not None and value is not False:
                raise ValueError(
                    f"Tests that may err can't be read with {option(name)}. Leave that out, or "
                    f"{option(stated[0])}."
                )

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        subject, ids = subjects_of(columns)
        times = columns.times("visit", subject=subject)
        positive, negative = results_of_visits(columns)
        lower, upper = first_positives(times.of["visit"], subject, positive, negative)
        plain = subject_rows(ids, times, subject, lower, upper)
        rows = _ScreenedRows(**vars(plain), error_free_intervals=Intervals(lower, upper))
        rows.follow_up.append(np.bincount(subject, positive).astype(float))
        at = np.flatnonzero(positive | negative)
        return _screenings(columns, times, "visit", rows, at, subject[at], positive[at]), rows


class ScreenedOnce(_WithAccuracy, Inspection):
    usage = ""

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times, (positive, negative) = columns.times("inspection"), results_of_inspections(columns)
        rows, at = RowMapping.unchanged(columns, times.unit), np.flatnonzero(positive | negative)
        return _screenings(columns, times, "inspection", rows, at, at, positive[at]), rows


class ScreenedSurvey(_WithAccuracy, Survey):
    usage = ""

    def read(self, columns: Columns) -> tuple[Outcome, RowMapping]:
        times, rows, positive = self.counted(columns)
        each = np.arange(len(positive))
        return _screenings(columns, times, "inspection", rows, rows.source, each, positive), rows


SCREENED = (ScreenedVisits, ScreenedOnce, ScreenedSurvey)


@dataclass(frozen=True)
class _ScreenedRows(SubjectRows):
    error_free_intervals: Intervals

    def as_recorded(self, y: Outcome) -> Intervals:
        return self.error_free_intervals


def _screenings(
    columns: Columns,
    times: Times,
    role: str,
    rows: RowMapping,
    at: Ints,
    subject: Ints,
    positive: Mask,
) -> Screenings:
    """Build the outcome from the tests, and warn if their results contradict the stated accuracy.

    `at` holds each test's row in the table, and `subject` holds its row in X.
    """
    cells, time, entry = columns.cells, times.of[role][at], None
    if not len(at):
        raise ValueError(f"No test of {cells.source} has a result. Check {option('status')}.")
    if (j := columns.roles.get("entry")) is not None:
        entry = rows.values(cells.names[j], pd.Series(times.of["entry"])).to_numpy()
        cells.take(rows.source).reject(j, ~np.isfinite(entry), "entry must be known. Fill it in.")
    accuracy = _accuracy(columns, at)
    y = Screenings(subject, time, positive, accuracy[0], accuracy[1], entry, rows.index)
    start = np.zeros(len(y)) if entry is None else entry
    tests = Tests(subject, time, positive, accuracy, start, _effective_counts(columns, rows))
    if found := contradicted(tests):
        fits = " and ".join(
            f"a {name} of about {best:.2f}, not {stated:.3g}"
            for name, (stated, best) in found.items()
        )
        mean = ", on average over the tests" if np.ptp(accuracy, axis=1).any() else ""
        warn(
            f"The results contradict the stated accuracy: they suggest {fits}{mean}. The stated "
            "values are used. Check them, and that the condition lasts once it has begun.",
            DataWarning,
        )
    return y


def _accuracy(columns: Columns, at: Ints) -> Floats:
    """Give two arrays, the sensitivity and the specificity, of the tests in the rows `at`."""
    cells, from_columns = (
        columns.cells.take(at),
        [role for role in _ACCURACIES if role in columns.roles],
    )
    sensitivity, specificity = (columns.number(role, 1.0) for role in _ACCURACIES)
    found = read_accuracy(sensitivity, specificity, len(at))
    for role in from_columns:
        j = columns.roles[role]
        found[_ACCURACIES.index(role)] = values = columns.numbers.parse_or_raise(j)[at]
        cells.reject(
            j, (values > 1) & (values <= 100), "give a share, not a percentage: 0.8 for 80."
        )
        bad = ~((values > 0) & (values <= 1))
        cells.reject(j, bad, f"each test needs a {role} above 0 and at most 1. Correct it.")
    for role in from_columns:
        cells.reject(
            columns.roles[role],
            found.sum(axis=0) <= 1,
            "sensitivity and specificity must add up to more than 1, or the test is no better "
            "than a coin. Give the shares of right results, not of wrong ones.",
        )
    return found


def _effective_counts(columns: Columns, rows: RowMapping) -> Floats:
    """Give the effective number of subjects that each row of X stands for.

    A column of weights is taken as survey weights, and scaled to sum to Kish's effective sample
    size, (Σw)² / Σw².
    """
    if (j := columns.roles.get("weight")) is None:
        return rows.further_fields().get("weight", np.ones(len(rows.index)))
    weight = columns.numbers.parse_or_raise(j)[rows.source]
    weight = np.where(np.isfinite(weight) & (weight > 0), weight, 0)
    return weight * weight.sum() / (weight @ weight) if weight.any() else np.ones(len(weight))
