"""The last stage: put the subjects together, and deal with those who lack a value."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Labels, Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends
from uncervals.io._layout import option
from uncervals.io._reading.covariates import Covariate
from uncervals.io._shapes.base import Outcome, RowMapping
from uncervals.io._values.columns import Columns
from uncervals.io._values.covariates import read_labels
from uncervals.outcome import Intervals

_KEEP = ". To keep such rows, read and fit with missing='indicator' (--missing indicator)"
# Only the command line reads new subjects.
_KEEP_NEW = ". To keep such rows, fit the model with --missing indicator"


@dataclass(frozen=True)
class Table:
    """The subjects that were read, with all that a fit or a prediction needs.

    New subjects have no outcome `y`. A landmark has the time of its `visit`, and with dates its
    `origin`, in days since 1970. In a survey, each row of the file becomes up to two rows, of its
    positive and its negative subjects: `weight` holds their counts, and `first_of_row` marks the
    first of the two.
    """

    X: pd.DataFrame
    y: Outcome | None
    entry: Floats | None
    weight: Floats | None
    group: Labels | None
    cluster: Labels | None = None
    visit: Floats | None = None
    origin: Floats | None = None
    unit: str | None = None
    first_of_row: Mask | None = None

    @property
    def ends(self) -> Ends:
        """Where each row's value lies, or its first event, whatever its kind."""
        assert self.y is not None
        return self.y._ends

    @property
    def intervals(self) -> Intervals:
        """The ends of a table that is known to hold times."""
        return self.ends._as_times()

    def to_predict_for(self) -> Self:
        """Give the rows to predict for: all of them, or in a survey one per row of the file."""
        return self if self.first_of_row is None else self.take(self.first_of_row)

    def take(self, kept: Mask) -> Self:
        if kept.all():
            return self
        per_row = {name: value for name, value in vars(self).items() if name != "unit"}
        return replace(self, **{name: v[kept] for name, v in per_row.items() if v is not None})


# This maps each outcome's name to its table, and all the tables have the same subjects. If there is
# only one outcome, its name is `None`.
Tables: TypeAlias = dict[Hashable, Table]
Covariates: TypeAlias = Mapping[str, Covariate] | Mapping[Hashable, Covariate]


def assemble(
    columns: Columns,
    rows: RowMapping,
    covariates: Covariates,
    y: Outcome | None,
    entry: Floats | None,
) -> tuple[Table, Mask]:
    """Give a table of all the rows, and a mask of those to keep.

    All are kept, unless the user asked to drop the rows with missing values.
    """
    cells, roles = columns.cells, columns.roles
    values = {name: covariate.values for name, covariate in covariates.items()}
    X = pd.DataFrame(values, index=pd.RangeIndex(len(rows.index))).set_axis(rows.index)
    further: dict[str, Any] = {"weight": None, "group": None, **rows.further_fields()}
    if (j := roles.get("weight")) is not None:
        weight = columns.numbers.parse_or_raise(j)
        cells.reject(j, (weight < 0) | np.isinf(weight), "a weight is finite and at least 0.")
        further["weight"] = rows.values(cells.names[j], pd.Series(weight)).to_numpy()
    for role in ("group", "cluster"):
        if (j := roles.get(role)) is not None:
            further[role] = rows.values(cells.names[j], read_labels(cells, j)).to_numpy()

    needed = {} if columns.layout.keeps_missing else dict(covariates.values())
    needed |= {roles[role]: v for role, v in further.items() if v is not None and role in roles}
    is_missing = {j: np.asarray(pd.isna(column)) for j, column in needed.items()}
    kept = _complete_rows(columns, rows, is_missing, for_fit=y is not None)
    return Table(X, y, entry, **further, unit=rows.unit), kept


def _complete_rows(
    columns: Columns, rows: RowMapping, is_missing: Mapping[int, Mask], for_fit: bool
) -> Mask:
    """Mark the rows that lack none of these columns. Raise unless the others may be dropped."""
    is_missing = {j: marked for j, marked in is_missing.items() if marked.any()}
    if not is_missing:
        return np.ones(len(rows.index), dtype=bool)
    kept = ~np.any(list(is_missing.values()), axis=0)
    if not (columns.layout.drop_missing and kept.any()):
        j, marked = next(iter(is_missing.items()))
        remedy = f"drop such rows with {option('drop_missing')}"
        if marked.mean() > 0.5 or not kept.any():
            remedy = "leave it out"
            remedy += f" by naming the others in {option('covariates')}" if for_fit else ""
        # A column of the fit that is wholly empty can't be filled.
        if j not in columns.roles.values() and not (for_fit and marked.all()):
            remedy += _KEEP if for_fit else _KEEP_NEW
        columns.cells.take(rows.source).reject(
            j, marked, f"that value is missing. Fill it in, or {remedy}."
        )
    names = listing(columns.cells.names[j] for j in is_missing)
    warn(f"Dropped {(~kept).sum():,} of {len(kept):,} rows, which lack {names}.", DataWarning)
    return kept
