"""Rows of one piece, as runs of cells. Like runs are merged, so EM's cost doesn't grow with n.

An interval holds only a share of the cell at each of its ends, and those shares must be kept. Say
that follow-up ends within a cell. If the censored rows held all of that cell, it would explain both
them and the events in it, and every step of EM would move more of their mass there.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, count_below, tally

# An interval that only touches a cell still holds this share of it, so that no row is impossible.
_LEAST_SHARE = 1e-12


class Spans(NamedTuple):
    """Each interval reaches over the cells `first:stop`.

    `held` has the shares that it holds of the first and of the last of those, over (which, row),
    and `width` its length. Both are None if every interval holds whole cells.
    """

    first: Ints
    stop: Ints
    held: Floats | None = None
    width: Floats | None = None

    @classmethod
    def of(cls, lower: Floats, upper: Floats, edges: Floats) -> Self:
        """Give the cells that the intervals touch. A point lies in one cell."""
        last = count_below(edges[1:-1], upper)
        first = np.minimum(count_below(edges[1:-1], lower, "right"), last)
        sizes = np.diff(edges)
        held = np.array(
            [(edges[1:][first] - lower) / sizes[first], (upper - edges[last]) / sizes[last]]
        )
        return cls(first, last + 1, held.clip(_LEAST_SHARE, 1), np.maximum(upper - lower, 1e-100))


class CellRuns:
    """The intervals of a stratum that begin in one cell and end in one cell are merged into a run.

    A run holds the mean of their shares of those two cells, with each interval counting in inverse
    proportion to its length. With that mean, a step from the uniform law is exactly what the
    intervals themselves would give.
    """

    def __init__(self, spans: Spans, stratum: Ints, cells: int) -> None:
        self._spans, self._shape = spans, (int(stratum.max(initial=0)) + 1, cells + 1)
        key = (stratum * (cells + 1) + spans.first) * (cells + 1) + spans.stop
        present = np.bincount(key) > 0
        keys = np.flatnonzero(present)
        self._run = (np.cumsum(present) - 1)[key]
        # A run's ends are positions in the strata's cells, laid end to end.
        self._first = keys // (cells + 1)
        self._stop = self._first - self._first % (cells + 1) + keys % (cells + 1)

    def gradient(self, weight: Floats) -> Callable[[Floats], Floats]:
        """Give the function from h to Σ_i weight_i · a_ik / Σ_l a_il·h_l, over (stratum, cell)."""
        merged = tally(self._run, weight, len(self._first))
        # A run's chance is a weighted sum of four values of the cumulative sum of h: those at the
        # two edges of its first cell, and at the two edges of its last.
        at = np.array([self._first, self._first + 1, self._stop - 1, self._stop])
        first, last = self._shares_held(weight)
        terms = np.array([-first, first - 1, 1 - last, last])
        places, size = at.ravel(), self._shape[0] * self._shape[1]

        def gradient(masses: Floats) -> Floats:
            below = np.zeros(self._shape)
            np.cumsum(masses, axis=1, out=below[:, 1:])
            chance = np.einsum("ij,ij->j", below.take(at), terms)
            # The floor bounds the rounding error that one improbable row leaves in the running sum.
            np.maximum(chance, 1e-13 * below.max() + 1e-300, out=chance)
            steps = tally(places, (terms * (merged / chance)).ravel(), size)
            return np.maximum(-np.cumsum(steps.reshape(self._shape), axis=1)[:, :-1], 0)

        return gradient

    def _shares_held(self, weight: Floats) -> Floats:
        """Give the shares that each run holds of its first cell and of its last."""
        held, width, runs = self._spans.held, self._spans.width, len(self._first)
        if held is None or width is None:
            return np.ones((2, runs))
        weight = weight / width
        sums = np.array([tally(self._run, weight * share, runs) for share in held]) + 1e-200
        length = self._stop - self._first
        # A likelihood may be multiplied by any constant. So a run without a whole cell is scaled up
        # to hold one, which keeps its chance clear of the floor.
        whole = np.where(length > 2, tally(self._run, weight, runs) + 1e-200, sums.max(axis=0))
        return np.where(length > 1, sums / whole, 1.0)
