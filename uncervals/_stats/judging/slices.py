"""Kinds of subject, each picked out by one covariate: a level, or a range of a number."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask

# A numeric covariate is cut into `_BINS` bins by rank. A slice is a run of neighbouring bins, with
# one of the lengths `_RUNS`. Short runs find a narrow dip in coverage, and long ones have the power
# to find a shallow one.
_BINS, _RUNS = 10, (1, 2, 4)
# The cuts are taken from at most this many rows, which is enough to place them.
_ROWS_FOR_CUTS = 2000


@dataclass(frozen=True)
class Slices:
    """One covariate's slices. Slice k holds the rows whose `bin` is in [first[k], stop[k])."""

    column: pd.Series
    bin: Ints
    first: Ints
    stop: Ints

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        if column.dtype.kind != "f":
            levels = np.arange(len(column.cat.categories))
            return cls(column, column.array.codes.astype(np.intp), levels, levels + 1)
        values = column.to_numpy()
        ranked = np.sort(values[:: len(values) // _ROWS_FOR_CUTS + 1])
        cuts = ranked[np.arange(1, _BINS) * len(ranked) // _BINS]
        # A value that fills several tenths gets a bin to itself. So a covariate that is nearly
        # always 0 still has a separate bin for its rare 1s.
        tied = cuts[1:][cuts[1:] == cuts[:-1]]
        cuts = np.unique(np.append(cuts, np.nextafter(tied, np.inf)))
        cuts = cuts[(values.min() < cuts) & (cuts <= values.max())]
        bins = (values >= cuts[:, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)
        return cls(column, bins, *_runs(len(cuts) + 1))

    def __len__(self) -> int:
        return len(self.first)

    @property
    def name(self) -> Hashable:
        return self.column.name

    def totals(self, kind: Ints, kinds: int, weight: Floats) -> Floats:
        """Sum the rows' weights over (slice, kind)."""
        bins = int(self.stop.max())
        table = np.bincount((self.bin + 1) * kinds + kind, weight, (bins + 1) * kinds)
        reached = table.reshape(bins + 1, kinds).cumsum(axis=0, dtype=float)
        return reached[self.stop] - reached[self.first]

    def counts(self) -> Ints:
        reached = np.bincount(self.bin + 1, minlength=int(self.stop.max()) + 1).cumsum()
        return reached[self.stop] - reached[self.first]

    def rows(self, k: int) -> Mask:
        return (self.first[k] <= self.bin) & (self.bin < self.stop[k])

    def describe(self, k: int) -> str:
        """Say what the covariate is in slice k."""
        values = self.column.array[self.rows(k)]
        if self.column.dtype.kind != "f":
            return repr(values[:1].tolist()[0])
        least, most = (f"{value:.6g}" for value in (values.min(), values.max()))
        return least if least == most else f"from {least} to {most}"


@cache
def _runs(bins: int) -> tuple[Ints, Ints]:
    lengths = [length for length in _RUNS if length == 1 or length < bins]
    runs = [(first, first + length) for length in lengths for first in range(bins - length + 1)]
    first, stop = np.array(runs).T
    return first, stop
