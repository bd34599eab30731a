"""What the sections of a report read: a model, its subjects, and their bounds."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Ints
from uncervals._engine.model.target import Target
from uncervals._laws.law import NewSubjects, RowsOfTargets, first_of
from uncervals._model.model import Model
from uncervals._model.predictor import Predictor, model_of
from uncervals._pages.words import spread_over
from uncervals.io._reading.table import Table, Tables

# The risks are given for a time by which this share of the subjects' follow-up has ended.
_RISK_TIME_QUANTILE = 0.75


class Origin(NamedTuple):
    """Where a page comes from.

    `source` is the name of the data's file, if there is one. `command` is the command or the Python
    call that writes the page. `notes` are the warnings from reading and fitting.
    """

    source: str | None
    command: str
    notes: list[str]


@dataclass(frozen=True)
class Analysis:
    """A fitted predictor, and the subjects that the page is about.

    Attributes
    ----------
    tables : dict
        The subjects as the user gave them, for each outcome. Competing causes are one outcome.
    bounds, cautions
        The subjects' bounds, and the warnings that were given in computing them.
    new_rows : dict or None
        The subjects as each target takes them, if the model was fitted on others.
    """

    predictor: Predictor
    tables: Tables
    bounds: xr.Dataset
    cautions: list[str]
    origin: Origin
    new_rows: RowsOfTargets | None = None

    @property
    def model(self) -> Model:
        return model_of(self.predictor)

    @property
    def table(self) -> Table:
        """The first outcome's table, which serves for the covariates, weights and groups."""
        return first_of(self.tables)

    @property
    def rows(self) -> RowsOfTargets:
        rows = self.new_rows or self.model.rows
        assert rows is not None
        return rows

    @property
    def weight_type(self) -> str:
        return str(self.model.settings["weight_type"])

    @property
    def alpha(self) -> float:
        """The first α that was asked for. The text and the checks are about it and the first b."""
        return float(self.bounds.alpha[0])

    @property
    def b(self) -> float:
        return float(self.bounds.b[0])

    @property
    def outcomes(self) -> dict[Hashable, Target]:
        """Each outcome's target. Competing causes share one fit, so the first stands for all."""
        return {name: self.model.targets.get(name, self.model.first) for name in self.tables}

    @cached_property
    def shown(self) -> Table:
        """The table, with a missing category as the level that the model gave it."""
        target, X = self.model.first, self.table.X.copy()
        if target.filling is not None:
            for name in target.filling.incomplete_columns:
                if target.schema.levels[name] is not None and name in X:
                    X[name] = X[name].astype(object).fillna(target.filling.fillers[name].mark)
        return replace(self.table, X=X)

    @cached_property
    def ends(self) -> Floats:
        """Each subject's bound at the first α and b, as an array of shape (subject, target).

        It is the upper end if b is 0, and otherwise the lower end.
        """
        first = self.bounds.isel(alpha=0, b=0)
        ends = (first.upper if self.b == 0 else first.lower).transpose("point", ...)
        return ends.to_numpy().reshape(len(self.table.X), -1)

    @cached_property
    def risk_time(self) -> float:
        """The time by which risks are given: a round one within follow-up, after some entry."""
        y = first_of(self.rows).y
        ends = np.where(y.right_censored, y.lower, y.upper)
        start = 0 if y.entry is None else y.entry.min()
        time = float(np.quantile(ends[ends > start], _RISK_TIME_QUANTILE))
        rounded = float(f"{time:.2g}")
        return rounded if start < rounded <= ends.max() else time

    @property
    def entered(self) -> Ints:
        """The positions of the subjects who entered before `risk_time`."""
        entry = self.table.entry
        return (
            np.arange(len(self.table.X))
            if entry is None
            else np.flatnonzero(entry < self.risk_time)
        )

    @cached_property
    def risks(self) -> Floats:
        """The risks by `risk_time`, as an array of shape (subject, target)."""
        found = self.model.risks(subjects_of(self.tables), [self.risk_time]).cdf.isel(time=0)
        return found.transpose("point", ...).to_numpy().reshape(len(self.table.X), -1)

    @cached_property
    def examples(self) -> Ints:
        """The positions of the few subjects whom the tables show."""
        if not self.model.law.competing:
            return spread_over(self.ends.sum(axis=1))
        # A cause's bounds are often all held at the end of follow-up, so its risk orders them.
        risk = self.risks[:, 0]
        rows = self.entered[spread_over(risk[self.entered])]
        # Subjects with the same risk are alike, and one of them is enough.
        return rows[np.unique(risk[rows], return_index=True)[1]]


def subjects_of(tables: Tables) -> NewSubjects:
    """Give the tables' rows as subjects to predict for, with the entry times of each outcome."""
    table, entries = first_of(tables), {name: one.entry for name, one in tables.items()}
    return NewSubjects(table.X, table.group, entries.get(None, entries))
