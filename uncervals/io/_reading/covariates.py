"""Which columns are covariates, and their values for each row of X."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends
from uncervals.io._cells import CONVERT
from uncervals.io._layout import Layout, as_names, option
from uncervals.io._reading import excluded
from uncervals.io._reading.columns import SEVERAL_ROWS
from uncervals.io._reading.notes import note_counts, note_entry_or_cutoff
from uncervals.io._shapes.base import RowMapping, Shape
from uncervals.io._values.columns import Columns
from uncervals.io._values.covariates import note_missing_code, note_similar_levels, read_covariate


class Covariate(NamedTuple):
    """A covariate's values, and the position of its column in the table, which messages cite."""

    column: int
    values: pd.Series


def read_covariates(
    columns: Columns, shape: Shape, rows: RowMapping, y: Ends
) -> dict[str, Covariate]:
    """Read the covariates that were named, or else every other column that is fit to be one."""
    cells, layout = columns.cells, columns.layout
    categorical = {cells.find(name, "categorical") for name in as_names(layout.categorical)}
    if layout.covariates is None:
        forced = {name: cells.find(name, "strata") for name in layout.forced_covariates}
        others = [j for j in columns.others if j not in forced.values()]
        found = _usable(replace(columns, others=others), shape, rows, y, categorical)
        found |= {name: read_one(columns, rows, j, True) for name, j in forced.items()}
    else:
        found = {
            name: read_one(columns, rows, j, j in categorical or None)
            for name, j in columns.covariates.items()
        }
    for name, (_, values) in found.items():
        if values.dtype.kind != "f":
            note_similar_levels(name, values)
        else:
            note_missing_code(name, values.to_numpy())
    return found | {
        cells.names[j]: Covariate(j, values) for j, values in rows.derived_covariates().items()
    }


def read_one(
    columns: Columns,
    rows: RowMapping,
    column: int,
    categorical: bool | None,
    known: Sequence[str] = (),
) -> Covariate:
    values = read_covariate(columns.cells, column, columns.numbers, categorical, known)
    return Covariate(column, rows.values(columns.cells.names[column], values))


def reason_to_exclude(name: str, values: pd.Series, y: Ends, layout: Layout) -> str | None:
    # A constant column is left out here, or the model of every transition would warn of it. A
    # column of the subject's current state is typically constant at first visits.
    if layout.dead is not None and len(values) > 1 and values.nunique(dropna=False) == 1:
        return "is the same at every subject's first visit"
    reason = excluded.by_values(name, values, y)
    if reason is None and layout.keeps_missing:
        return excluded.by_missing_values(name, values, y)
    return reason


def note_excluded(name: str, column: int, reason: str, advice: str = "") -> None:
    how = f" To use it all the same, name it in {option('covariates')}." if name else ""
    warn(
        f"Column {name or column + 1!r} {reason}, so it isn't used as a covariate.{how}{advice}",
        DataWarning,
    )


def _usable(
    columns: Columns, shape: Shape, rows: RowMapping, y: Ends, categorical: set[int]
) -> dict[str, Covariate]:
    """Read the columns that no option names, and say which are left out."""
    cells, layout = columns.cells, columns.layout
    usable, read, outcome_forms = {}, {}, rows.outcome_in_other_forms()
    for j in columns.others:
        name = cells.names[j]
        if why := cells.metadata.unreadable.get(name):
            warn(f"Column {name!r} {why}, so it isn't used as a covariate. {CONVERT}", DataWarning)
            continue
        reason = excluded.by_text(cells, j, not (layout.keeps_missing or layout.drop_missing))
        if reason is None:
            # This raises if two columns have the name.
            cells.find(name, "covariates")
            read[name] = read_one(columns, rows, j, j in categorical or None).values
            note_entry_or_cutoff(name, read[name], y)
            reason = excluded.by_outcome_forms(read[name], outcome_forms)
            reason = reason or reason_to_exclude(name, read[name], y, layout)
        if reason is None:
            usable[name] = Covariate(j, read[name])
            continue
        independent = shape.one_row_per_subject and "cluster" not in columns.roles
        advice = f" {SEVERAL_ROWS}" if reason == excluded.SUBJECT_NUMBER and independent else ""
        note_excluded(name, j, reason, advice)
    if shape.one_row_per_subject and "weight" not in columns.roles:
        note_counts(read, y)
    return usable
