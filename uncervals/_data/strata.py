"""The strata of a model that has a baseline for each."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints, where
from uncervals._base.labels import positions, written
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema, as_frame

# A stratum with fewer events than this gets a warning.
_FEW_EVENTS = 5


def strata_columns(strata: Any) -> list[Hashable]:
    return [] if strata is None else list(strata) if isinstance(strata, list | tuple) else [strata]


@dataclass(frozen=True)
class Strata:
    """The strata of a fit. Each of `levels` is a combination of values of `schema`'s columns."""

    schema: Schema
    levels: list[tuple[Hashable, ...]]

    @classmethod
    def learn(cls, strata: Any, X: pd.DataFrame) -> Self:
        names = strata_columns(strata)
        for name in names:
            if not isinstance(name, Hashable) or name not in X:
                raise ValueError(
                    f"strata must name columns of X, which has {listing(X) or 'none'}, not "
                    f"{name!r:.60}."
                )
        schema = Schema.learn(X[names], keep_unused=True, labels=names)
        levels = schema.conform(X[names]).drop_duplicates().sort_values(names)
        if len(levels) > min(limits.LEVELS, max(len(X) / 2, 1)):
            raise ValueError(
                f"{listing(names)} makes {len(levels):,} strata of {len(X):,} rows, and each needs "
                f"rows enough for a curve of its own. Group its values into a few."
            )
        return cls(
            schema, list(zip(*(column.tolist() for _, column in levels.items()), strict=True))
        )

    def codes(self, X: Any) -> Ints:
        frame = as_frame(X)
        columns = list(self.schema.columns(frame).values())
        known = [list(dict.fromkeys(values)) for values in zip(*self.levels, strict=True)]
        parts = [positions(column, values) for column, values in zip(columns, known, strict=True)]
        codes = parts[0]
        if len(parts) > 1:
            strata = [tuple(map(list.index, known, level)) for level in self.levels]
            codes = pd.MultiIndex.from_tuples(strata).get_indexer(pd.MultiIndex.from_arrays(parts))
        if (codes < 0).any():
            found = [column[int(np.argmax(codes < 0))] for column in columns]
            raise ValueError(
                f"The stratum {self.name(found)} of {where(codes < 0, frame.index)} has no "
                f"baseline: the model was fitted on {listing(map(self.name, self.levels))}."
            )
        return codes

    def caution(self, codes: Ints, events: Floats) -> None:
        """Warn of strata whose baselines rest on next to nothing."""
        counts = np.bincount(codes, events, len(self.levels))
        if few := [self.name(self.levels[k]) for k in np.flatnonzero(counts < _FEW_EVENTS)]:
            warn(
                f"These strata have fewer than {_FEW_EVENTS} events: {listing(few)}. Their "
                "subjects' curves and bounds rest on those alone. Merge strata, or make the column "
                "a covariate.",
                DataWarning,
            )

    @staticmethod
    def name(level: Any) -> str:
        return ", ".join(written([part])[0] for part in level)

    def get_state(self) -> State:
        return {"schema": self.schema.get_state(), "levels": [list(level) for level in self.levels]}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Schema.from_state(state["schema"]), [tuple(level) for level in state["levels"]])
