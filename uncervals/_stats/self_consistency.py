"""The law of Φ = F(T | x), estimated by EM from the pieces [Λ, Υ] that may hold it."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, count_below, tally
from uncervals._base.pieces import Pieces
from uncervals._stats.cell_table import CellTable
from uncervals._stats.subjects import Subjects


def _edges() -> Floats:
    """Cells shrink toward 0 and 1, where small α and badly wrong models put their thresholds."""
    arc = np.sin(np.linspace(0, np.pi / 2, 129)[1:-1]) ** 2
    tail = np.geomspace(1e-9, arc[0], 9)[:-1]
    return np.concatenate([[0], tail, arc, 1 - tail[::-1], [1]])


EDGES = _edges()
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
_CELLS = len(MIDDLES)
# EM takes this many steps times √n. Stopping early regularises: the maximum is a few spikes.
_STEPS_PER_ROOT = 0.7
# There is one stratum of risk, and this many more times n^⅓. One alone is biased where the spread
# varies with x. Many make each small, and EM on a small sample thins out the tails.
_STRATA_PER_CUBE_ROOT = 0.2
# Past these the estimate no longer moves, and the time would outgrow that of the fit.
_MOST_STRATA, _MOST_STEPS = 12, 200


class SelfConsistency:
    """EM for the masses h of Φ in fixed cells.

        h_k ← h_k · mean_i(a_ik / Σ_l a_il·h_l),   a_ik = Σ_j factor_ij · 1{k in piece j of row i}

    A row of one piece is rounded to a run of whole cells, and equal runs are merged, so that a
    step's cost doesn't grow with n. Other rows have their a_ik in a `CellTable`.

    Φ is independent of the censoring only given x, so each stratum of predicted risk has its own
    masses. `stratum` is each row's, and `narrow` marks the intervals that lie within one cell.
    """

    def __init__(
        self, pieces: Pieces, weight: Floats, risk: Floats, clusters: Ints | None = None
    ) -> None:
        size = Subjects(weight, clusters).effective_size
        self.steps = int(min(np.ceil(_STEPS_PER_ROOT * np.sqrt(size)), _MOST_STEPS))
        count = min(round(1 + size ** (1 / 3) * _STRATA_PER_CUBE_ROOT), _MOST_STRATA)
        cuts = np.quantile(risk[:: len(risk) // 50_000 + 1], np.arange(1, count) / count)
        self.stratum: Ints = count_below(np.unique(cuts), risk)
        self._shape = (int(self.stratum.max()) + 1, _CELLS + 1)

        self._pieces, self._table = pieces, CellTable(pieces, self.stratum, EDGES)
        lower, upper = pieces.hull()
        first, stop = count_below(MIDDLES, lower), count_below(MIDDLES, upper)
        # A row of several pieces has the run of every cell that it touches, but no weight there.
        several = pieces.count > 1
        first[several] = count_below(EDGES[1:-1], lower[several])
        stop[several] = count_below(EDGES[1:-1], upper[several]) + 1
        self.narrow: Mask = first == stop
        centers = (lower[self.narrow] + upper[self.narrow]) / 2
        first[self.narrow] = count_below(EDGES[1:-1], centers)
        stop[self.narrow] = first[self.narrow] + 1

        # A run's ends are positions in the strata's cells, laid end to end.
        key = (self.stratum * (_CELLS + 1) + first) * (_CELLS + 1) + stop
        present = np.bincount(key) > 0
        keys = np.flatnonzero(present)
        self._run = (np.cumsum(present) - 1)[key]
        self._first = keys // (_CELLS + 1)
        self._stop = self._first - self._first % (_CELLS + 1) + keys % (_CELLS + 1)

    def masses(self, weight: Floats) -> Floats:
        """Give h over (stratum, cell), before the last step, which `spread` takes."""
        pull = self._pull_of_rows(weight, sampled=True)
        masses = np.tile(np.diff(EDGES), (self._shape[0], 1))
        for _ in range(self.steps - 1):
            masses = masses * pull(masses)
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give how many subjects each sampled one stands for, and how many no sampled one does.

        The first is over (stratum, cell), and the second over cells. Without cutoffs they are 1
        and 0, since everyone is sampled.
        """
        return np.ones_like(masses), np.zeros(_CELLS)

    def at_rows(self, values: Floats) -> Floats:
        """Give values over (stratum, cell) at each row's first cell."""
        return values[np.divmod(self._first[self._run], self._shape[1])]

    def spread(self, masses: Floats, weight: Floats, stands_for: Floats | float = 1.0) -> Floats:
        """Share the rows' weights out over the cells, each row in proportion to a_ik·h_k."""
        return (masses * self._pull_of_rows(weight)(masses) * stands_for).sum(axis=0)

    def overall(self, weight: Floats, masses: Floats | None = None) -> Floats:
        """Give each cell's mass in all strata together, after the last step."""
        masses = self.masses(weight) if masses is None else masses
        stands_for, imagined = self.scale(masses, weight)
        return self.spread(masses, weight, stands_for) + imagined

    def quantile(self, weight: Floats, level: float) -> float:
        """Give a quantile of Φ over all rows, with each cell's mass spread evenly over it."""
        reached = np.cumsum([0, *self.overall(weight)])
        return float(np.interp(level * reached[-1], reached, EDGES))

    def cdf(self, masses: Floats, pit: Floats, stratum: Ints | None = None) -> Floats:
        """Give the distribution function of these strata at `pit`: by default, of each piece's."""
        # A trace of the uniform keeps it strictly rising, so that every interval has some mass.
        masses = masses + 1e-6 * np.diff(EDGES) * (masses.sum(axis=1, keepdims=True) + 1e-100)
        masses /= masses.sum(axis=1, keepdims=True)
        stratum = self._pieces.per_piece(self.stratum) if stratum is None else stratum
        cell = count_below(EDGES[1:-1], pit)
        beyond = (EDGES[cell + 1] - pit) / np.diff(EDGES)[cell]
        return np.cumsum(masses, axis=1)[stratum, cell] - beyond * masses[stratum, cell]

    def _pull_of_rows(self, weight: Floats, sampled: bool = False) -> Callable[[Floats], Floats]:
        """Give the function from h to Σ_i weight_i · a_ik / Σ_l a_il·h_l, over (stratum, cell)."""
        of_intervals = weight if self._pieces.single else weight * (self._pieces.count == 1)
        merged = tally(self._run, of_intervals, len(self._first))
        add_others = self._table.pull(weight, sampled)
        return lambda h: add_others(h, self._pull(h, self._first, self._stop, merged))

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
