"""One table's columns, read by their roles and put together per subject."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Labels
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals.io import _covariate_columns as columns
from uncervals.io._cells import Cells
from uncervals.io._dates import read_unit
from uncervals.io._layout import Layout, option
from uncervals.io._numbers import Numbers, matches
from uncervals.io._shapes import ends_from_visits, read_ends, read_times
from uncervals.io._source import Source, read_cells
from uncervals.outcome import Intervals

_KEEP = ". To keep such rows, read and fit with missing='indicator' (--missing indicator)"
# Only the command line reads new subjects.
_KEEP_NEW = ". To keep such rows, fit the model with --missing indicator"


@dataclass(frozen=True)
class Table:
    """Subjects as the command line needs them. New subjects have no outcome.

    A landmark has the time of its `visit`, and with dates its `origin`, in days since 1970.
    """

    X: pd.DataFrame
    y: Intervals | None
    entry: Floats | None
    weight: Floats | None
    group: Labels | None
    cluster: Labels | None = None
    visit: Floats | None = None
    origin: Floats | None = None
    unit: str | None = None


class Reader:
    """One table's columns, read per subject. With one row per visit, `subject` says whose it is."""

    def __init__(
        self,
        source: Source | Cells,
        layout: Layout,
        named: dict[str, str],
        chosen: list[str],
        role: str,
    ) -> None:
        self.layout = layout
        self.cells: Cells = read_cells(source, layout, [*named.values(), *chosen])
        self.cells.reject_totals()
        self.roles = {part: self.cells.find(name, part) for part, name in named.items()}
        self.chosen = {name: self.cells.find(name, role) for name in chosen}
        if len({self.roles.get("lower", -1), self.roles.get("upper", -2)}) == 1:
            warn("lower and upper are one column, so every time is taken as exact.", DataWarning)
        everything = layout.covariates is None and bool(role)
        used = (
            range(len(self.cells.names))
            if everything
            else [*self.roles.values(), *self.chosen.values()]
        )
        numeric = [j for j in used if j not in (self.roles.get("id"), self.roles.get("cluster"))]
        self.numbers = Numbers(self.cells, numeric, layout.decimal)
        self.index = self._labels()
        self.subject: Ints | None = None
        self.first = np.arange(len(self.cells))
        self.beside: dict[str, Floats | Labels] = {}
        if "visit" in self.roles:
            self.subject, self.index = pd.factorize(self.index)
            self.index.name = layout.id
        elif not self.index.is_unique and role and "cluster" not in self.roles:
            warn(
                f"The id {self.index[self.index.duplicated()].tolist()[0]!r} is in more than one "
                f"row, and each row is taken as a subject. For several outcomes of one subject, "
                f"such as teeth, use {option('cluster')}. For one row per visit, use "
                f"{option('visit')}.",
                DataWarning,
            )

    def outcome(self) -> Intervals:
        times = read_times(self.cells, self.roles, self.numbers, self.layout, self.subject)
        if self.subject is None:
            lower, upper = read_ends(self.cells, self.roles, times, self.layout)
        else:
            self._order = np.lexsort((times["visit"], self.subject))
            self.first = self._order[np.unique(self.subject[self._order], return_index=True)[1]]
            status = self.roles["status"]
            (lower, upper), _ = ends_from_visits(
                self.cells, status, times["visit"], self.subject, self.layout
            )
        entry, cutoff = (
            self.per_row(self.cells.names[self.roles[role]], pd.Series(times[role])).to_numpy()
            if role in times
            else None
            for role in ("entry", "cutoff")
        )
        subjects = self.cells if self.subject is None else self.cells.take(self.first)
        if entry is not None:
            late = np.isnan(entry) | (np.isfinite(lower) & (entry > lower)) | (entry > upper)
            complaint = "entry must be known, and no later than the last time seen event-free."
            subjects.reject(self.roles["entry"], late, complaint)
        if cutoff is not None:
            # An event that wasn't seen came by the cutoff too, or the row wouldn't be here.
            unseen = ~np.isfinite(upper) & np.isfinite(cutoff)
            early = (
                (upper > cutoff) & ~unseen
                | (lower >= cutoff) & unseen
                | (cutoff <= (0 if entry is None else entry))
            )
            complaint = "the cutoff must be after any entry, and no earlier than the event."
            subjects.reject(self.roles["cutoff"], early, complaint)
            if unseen.any():
                warn(
                    f"{unseen.sum():,} rows have a cutoff and no upper end, so their event is "
                    "taken to have come by then. If they may have had none, it is no cutoff.",
                    DataWarning,
                )
            upper = np.where(unseen, cutoff, upper)
        return Intervals(lower, upper, entry, cutoff)

    def covariate(self, column: int, categorical: bool) -> pd.Series:
        values = columns.read_covariate(self.cells, column, self.numbers, categorical)
        return self.per_row(self.cells.names[column], values)

    def with_time(self, covariates: dict[str, pd.Series]) -> dict[str, pd.Series]:
        """Add any covariate that the outcome's columns give."""
        return covariates

    def other_columns(self, y: Intervals, categorical: set[int]) -> dict[str, pd.Series]:
        """Read the columns without a role, and say which are left out."""
        found = {}
        for j, name in enumerate(self.cells.names):
            if j in self.roles.values():
                continue
            reason = columns.unfit_text(self.cells, j)
            if reason is None:
                self.cells.find(name, "covariates")
                values = self.covariate(j, j in categorical)
                reason = columns.unfit_values(name, values, y)
                if reason is None and self.layout.keeps_gaps:
                    reason = columns.unfit_gaps(name, values, y)
            if reason is None:
                found[name], self.chosen[name] = values, j
            else:
                how = f" To use it all the same, name it in {option('covariates')}." if name else ""
                warn(
                    f"Column {name or j + 1!r} {reason}, so it isn't used as a covariate.{how}",
                    DataWarning,
                )
        return found

    def table(
        self,
        covariates: Mapping[str, pd.Series] | Mapping[Hashable, pd.Series],
        y: Intervals | None,
        entry: Floats | None,
    ) -> Table:
        """Put the subjects together, without those who lack a covariate if that was asked for."""
        X = pd.DataFrame(covariates, index=pd.RangeIndex(len(self.index))).set_axis(self.index)
        extras: dict[str, Any] = {"weight": None, "group": None, **self.beside}
        if (j := self.roles.get("weight")) is not None:
            values = self.numbers.strictly(j)
            self.cells.reject(
                j, (values < 0) | np.isinf(values), "a weight is finite and at least 0."
            )
            extras["weight"] = self.per_row(self.cells.names[j], pd.Series(values)).to_numpy()
        for role in ("group", "cluster"):
            if (j := self.roles.get(role)) is not None:
                extras[role] = self.per_row(
                    self.cells.names[j], columns.read_labels(self.cells, j)
                ).to_numpy()

        needed = [] if self.layout.keeps_gaps else [name for name in X if str(name) in self.chosen]
        absent = {self.chosen[str(name)]: X[name].isna().to_numpy() for name in needed}
        absent |= {
            self.roles[role]: pd.isna(v)
            for role, v in extras.items()
            if v is not None and role in self.roles
        }
        absent = {j: rows for j, rows in absent.items() if rows.any()}
        unit = None if self.layout.origin is None else read_unit(self.layout.unit)
        if not absent:
            return Table(X, y, entry, **extras, unit=unit)
        kept = ~np.any(list(absent.values()), axis=0)
        if not (self.layout.drop_missing and kept.any()):
            j, rows = next(iter(absent.items()))
            remedy = (
                f"drop such rows with {option('drop_missing')}" if kept.any() else "leave it out"
            )
            # A column of the fit that is wholly empty can't be filled.
            if j not in self.roles.values() and (y is None or not rows.all()):
                remedy += _KEEP if y is not None else _KEEP_NEW
            self.cells.take(self.first).reject(
                j, rows, f"that value is missing. Fill it in, or {remedy}."
            )
        names = listing(self.cells.names[j] for j in absent)
        warn(f"Dropped {(~kept).sum():,} of {len(kept):,} rows, which lack {names}.", DataWarning)
        parts: dict[str, Any] = {"X": X, "y": y, "entry": entry} | extras
        return Table(**{name: v if v is None else v[kept] for name, v in parts.items()}, unit=unit)

    def _labels(self) -> pd.Index:
        if "id" not in self.roles:
            return pd.RangeIndex(len(self.cells))
        j = self.roles["id"]
        text = self.cells.columns[j]
        self.cells.reject(j, matches(text, "^$"), "every row needs an id. Fill it in.")
        # Only ids that a number would print again, digit for digit, become numbers.
        if matches(text, r"^(0|[1-9]\d{0,14})$").all():
            text = text.cast("int64")
        return pd.Index(text.to_numpy(zero_copy_only=False), name=self.layout.id)

    def per_row(self, name: object, values: pd.Series) -> pd.Series:
        """Give each subject's first recorded value, where there is one row per visit."""
        if self.subject is None:
            return values
        visits = values.iloc[self._order].groupby(self.subject[self._order])
        if changing := int((visits.nunique() > 1).sum()):
            warn(
                f"Column {name!r} changes between the visits of {changing:,} "
                "subjects. Its first recorded value is used. For a bound from each visit's own "
                "values, use uncervals.landmarks (--landmarks).",
                DataWarning,
            )
        return visits.first().reset_index(drop=True)
