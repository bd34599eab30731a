"""The law of Φ = F(T | x), estimated by EM from the intervals [Λ, Υ] that hold it."""

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._stats.subjects import Subjects


def _edges() -> Floats:
    """Cells shrink toward 0 and 1, where small α and badly wrong models put their thresholds."""
    arc = np.sin(np.linspace(0, np.pi / 2, 129)[1:-1]) ** 2
    tail = np.geomspace(1e-9, arc[0], 9)[:-1]
    return np.concatenate([[0], tail, arc, 1 - tail[::-1], [1]])


EDGES = _edges()
_CELLS = len(EDGES) - 1
# Past these the estimate no longer moves, and the time would outgrow that of the fit.
_MOST_STRATA, _MOST_STEPS = 12, 200


class SelfConsistency:
    """EM for the cell masses h of Φ: h_k ← h_k · mean_i(1{k in row i} / Σ_{j in row i} h_j).

    Φ is independent of the censoring only given x, so each stratum of predicted risk has its own
    masses. Rows are rounded to whole cells and merged, so a step's cost doesn't grow with n.
    """

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        weight: Floats,
        risk: Floats,
        clusters: Ints | None = None,
    ) -> None:
        size = Subjects(weight, clusters).effective_size
        # Stopping early regularises: the unrestricted maximum is a few spikes.
        self.steps = int(min(np.ceil(0.7 * np.sqrt(size)), _MOST_STEPS))
        # One stratum is biased where the spread varies with x. Many make each small, and EM on
        # a small sample thins out the tails.
        count = min(round(1 + size ** (1 / 3) / 5), _MOST_STRATA)
        cuts = np.quantile(risk[:: len(risk) // 50_000 + 1], np.arange(1, count) / count)
        self.stratum: Ints = count_below(np.unique(cuts), risk)
        self._shape = (int(self.stratum.max()) + 1, _CELLS + 1)

        middles = (EDGES[1:] + EDGES[:-1]) / 2
        first, stop = count_below(middles, lower), count_below(middles, upper)
        self.narrow: Mask = first == stop
        centers = (lower[self.narrow] + upper[self.narrow]) / 2
        first[self.narrow] = count_below(EDGES[1:-1], centers)
        stop[self.narrow] = first[self.narrow] + 1

        key = (self.stratum * (_CELLS + 1) + first) * (_CELLS + 1) + stop
        present = np.bincount(key) > 0
        keys = np.flatnonzero(present)
        self._run = (np.cumsum(present) - 1)[key]
        self._first = keys // (_CELLS + 1)
        self._stop = self._first - self._first % (_CELLS + 1) + keys % (_CELLS + 1)

    def masses(self, weight: Floats) -> Floats:
        """Give h over (stratum, cell), before the last step, which `spread` or `share` takes."""
        merged = tally(self._run, weight, len(self._first))
        masses = np.tile(np.diff(EDGES), (self._shape[0], 1))
        for _ in range(self.steps - 1):
            masses = self._step(masses, merged)
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give the subjects that each seen one stands for, and those that none does.

        The first is over (stratum, cell), and the second over cells. Untruncated, each is itself.
        """
        return np.ones_like(masses), np.zeros(_CELLS)

    def at_rows(self, values: Floats) -> Floats:
        """Give values over (stratum, cell) at each row's first cell."""
        return values[self.stratum, self._first[self._run] % self._shape[1]]

    def spread(self, masses: Floats, weight: Floats, each: Floats | float = 1.0) -> Floats:
        """Share the rows' weights out over the cells, each row in proportion to its masses."""
        return (self._step(masses, tally(self._run, weight, len(self._first))) * each).sum(axis=0)

    def quantile(self, weight: Floats, level: float) -> float:
        """Give a quantile of Φ over all rows, with each cell's mass spread evenly over it."""
        masses = self.masses(weight)
        each, unseen = self.scale(masses, weight)
        reached = np.cumsum([0, *(self.spread(masses, weight, each) + unseen)])
        return float(np.interp(level * reached[-1], reached, EDGES))

    def cdf(self, masses: Floats, pit: Floats) -> Floats:
        """Give, for each row, the distribution function of its stratum at `pit`."""
        # A trace of the uniform keeps it strictly rising, so that every interval has some mass.
        masses = masses + 1e-6 * np.diff(EDGES) * (masses.sum(axis=1, keepdims=True) + 1e-100)
        masses /= masses.sum(axis=1, keepdims=True)
        cell = count_below(EDGES[1:-1], pit)
        beyond = (EDGES[cell + 1] - pit) / np.diff(EDGES)[cell]
        return np.cumsum(masses, axis=1)[self.stratum, cell] - beyond * masses[self.stratum, cell]

    def _step(self, masses: Floats, merged: Floats) -> Floats:
        return masses * self._pull(masses, self._first, self._stop, merged)

    def _pull(self, masses: Floats, first: Ints, stop: Ints, merged: Floats) -> Floats:
        """Sum, for each cell, weight / mass over the runs `first:stop` that hold it."""
        below = np.zeros(self._shape)
        np.cumsum(masses, axis=1, out=below[:, 1:])
        inside = below.take(stop)
        inside -= below.take(first)
        # The floor bounds the rounding error that one improbable row leaves in the running sum.
        np.maximum(inside, 1e-13 * below.max() + 1e-300, out=inside)
        pull = np.divide(merged, inside, out=inside)
        edges = tally(first, pull, below.size) - tally(stop, pull, below.size)
        return np.maximum(np.cumsum(edges.reshape(self._shape), axis=1)[:, :-1], 0)


def count_below(cuts: Floats, values: Floats) -> Ints:
    """Count the sorted cuts below each value: `searchsorted`, by table where that is quicker."""
    slots = 2**16
    if len(values) < slots or not (values.min() >= 0 and values.max() <= 1):
        return np.searchsorted(cuts, values)
    table = np.searchsorted(cuts, np.arange(slots + 2) / slots)
    slot = (values * slots).astype(np.intp)
    counts = np.where(table[1:] == table[:-1], table[:-1], -1).take(slot)
    unsure = np.flatnonzero(counts < 0)
    counts[unsure] = np.searchsorted(cuts, values[unsure])
    return counts
