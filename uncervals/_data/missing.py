"""Missing covariates: what stands in for them, and the flags and levels that say so."""

from collections.abc import Container, Hashable
from dataclasses import dataclass, replace
from itertools import chain, count
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Mask
from uncervals._data.covariates import Schema, known_values


def fills_missing(missing: object) -> bool:
    """Read the option `missing`."""
    if missing not in ("error", "indicator"):
        raise ValueError(f"missing must be 'error' or 'indicator', not {missing!r}.")
    return missing == "indicator"


class Filler(NamedTuple):
    """One covariate's stand-in: a number's median, or a category's commonest level.

    A covariate that `was_missing` in some row of the fit gets a `mark`. For a number that is the
    name of its flag column, and for a category the level that its missing values take.
    """

    usual: Hashable
    was_missing: bool
    mark: str | None


@dataclass(frozen=True)
class Filling:
    """Fills in missing covariates. `schema` describes the tables before they are filled."""

    schema: Schema
    fillers: dict[Hashable, Filler]

    @classmethod
    def learn(cls, schema: Schema, X: pd.DataFrame) -> Self:
        """Learn from covariates alone. No outcome is looked at, so none leaks into a fold."""
        fillers, frame = {}, Schema(schema.levels).aligned(X)
        taken: set[Hashable] = {*schema.levels, *frame.columns}
        for name, levels in schema.levels.items():
            known = known_values(frame[name])
            was_missing = len(known) < len(frame)
            values = Schema({name: levels}).columns(known.to_frame(), new_levels=True)[name]
            usual: Hashable
            if levels is None:
                usual, mark = float(np.median(values)), _unused(f"{name} ", taken)
                taken.add(mark)
            else:
                usual = pd.Series(values).mode().tolist()[0]
                mark = _unused("", levels)
            fillers[name] = Filler(usual, was_missing, mark if was_missing else None)
        return cls(schema, fillers)

    def unmarked(self) -> Self:
        """Give the filling for a backend that has no flag or level for missing values."""
        fillers = {name: filler._replace(mark=None) for name, filler in self.fillers.items()}
        return replace(self, fillers=fillers)

    def sources(self, columns: Container[Hashable]) -> list[Hashable]:
        """Give the covariates whose flags are among these columns."""
        return [name for name, filler in self.fillers.items() if filler.mark in columns]

    @property
    def incomplete_columns(self) -> list[Hashable]:
        return [name for name, filler in self.fillers.items() if filler.was_missing]

    def conform(self, X: Any, *, new_levels: bool = False) -> pd.DataFrame:
        """Give `X` as components get it, with the flags last. A filled frame stays as it is."""
        frame = self.schema.aligned(X)
        levels, columns = dict(self.schema.levels), {}
        for name, (usual, _, mark) in self.fillers.items():
            if name not in frame.columns:
                continue
            column, known = frame[name], levels[name]
            if known is not None:
                columns[name] = _with_level(column, usual if mark is None else mark)
                levels[name] = known if mark is None else [*known, mark]
                continue
            columns[name] = _with_number(column, usual)
            if mark is not None:
                flag = column.isna().to_numpy()
                if mark in frame.columns:
                    flag = flag | frame[mark].isin([1]).to_numpy()
                columns[mark], levels[mark] = pd.Series(flag, frame.index), None
        filled = pd.DataFrame({name: c.array for name, c in columns.items()}, frame.index)
        return replace(self.schema, levels=levels).conform(filled, new_levels=new_levels)

    def reopen(self, filled: pd.DataFrame) -> pd.DataFrame:
        """Make the marked values missing again, so that another fit can learn how to fill them."""
        frame = filled[list(self.fillers)].copy()
        for name, (_, _, mark) in self.fillers.items():
            if mark is not None and self.schema.levels[name] is None:
                frame[name] = np.where(filled[mark] == 1, np.nan, filled[name])
            elif mark is not None:
                column = filled[name].array
                real_levels = [level for level in column.categories if level != mark]
                frame[name] = column.set_categories(real_levels)
        return frame

    def newly_missing(self, X: Any) -> dict[Hashable, Mask]:
        """Mark the missing values in each needed column that had none in the fit."""
        frame = self.schema.aligned(X)
        complete = (name for name in self.schema.needed if not self.fillers[name].was_missing)
        absent = {name: frame[name].isna().to_numpy() for name in complete}
        return {name: rows for name, rows in absent.items() if rows.any()}

    def get_state(self) -> State:
        return {"fillers": [list(filler) for filler in self.fillers.values()]}

    @classmethod
    def from_state(cls, schema: Schema, state: State) -> Self:
        fillers = (Filler(*filler) for filler in state["fillers"])
        return cls(schema, dict(zip(schema.levels, fillers, strict=True)))


def _unused(prefix: str, taken: Container[Hashable]) -> str:
    names = chain([f"{prefix}(missing)"], (f"{prefix}(missing {k})" for k in count(2)))
    return next(name for name in names if name not in taken)


def _with_number(column: pd.Series, number: Hashable) -> pd.Series:
    absent = column.isna().to_numpy()
    if not absent.any():
        return column
    # Whatever isn't a number is kept as it is, for the schema to name in its error.
    kind = float if column.dtype.kind in "fiub" else object
    return column.astype(kind).mask(absent, number)


def _with_level(column: pd.Series, level: Hashable) -> pd.Series:
    if not column.hasnans:
        return column
    codes, found = pd.factorize(column)
    # A missing value has the code −1, and so takes the last of these.
    return pd.Series([*found.tolist(), level], dtype=object).take(codes)
