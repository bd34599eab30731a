"""The law of Φ from rows that were sampled only because Φ fell in their window [A, B]."""

import numpy as np

from uncervals._base.arrays import Floats, Ints, tally
from uncervals._stats.self_consistency import EDGES, SelfConsistency, count_below
from uncervals._stats.subjects import Subjects
from uncervals.contracts import Sample

# Few windows reach the ends of the range, and there the maximum is wild: one late row can take most
# of the mass. So many subjects without a window steady it. With 1, two-sided sets covered up to 94%
# in simulation; with 8, down to 88%.
_EXTRA = 4


class TruncatedSelfConsistency(SelfConsistency):
    """With P_i the mass of row i and W_i that of its window, the maximum has, in every cell k,

        Σ_i 1{k in row i} / P_i = Σ_i 1{k in window i} / W_i.

    Each step multiplies h_k by the left side over the right (Efron and Petrosian 1999). That has
    the fixed points of Turnbull's step with unseen rows, and is quicker where windows are narrow.

    The right side gets a few more subjects without a window. Before the cell that most windows
    hold, the left side gets them too, so a cell that few windows hold keeps the backend's mass.
    After it, such a cell loses its mass. Both err toward early events, the safe side for a bound.
    """

    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        weight: Floats,
        risk: Floats,
        opens: Floats,
        closes: Floats,
        clusters: Ints | None = None,
    ) -> None:
        super().__init__(lower, upper, weight, risk, clusters)
        self._clusters = clusters
        middles, width = (EDGES[1:] + EDGES[:-1]) / 2, self._shape[1]
        row_first, row_stop = self._first[self._run], self._stop[self._run]
        first = np.minimum(self.stratum * width + count_below(middles, opens), row_first)
        stop = np.maximum(self.stratum * width + count_below(middles, closes), row_stop)
        keys, self._window = np.unique(first * width + stop % width, return_inverse=True)
        self._opens = keys // width
        self._closes = self._opens - self._opens % width + keys % width
        size = self._shape[0] * width
        open_now = np.cumsum(
            (tally(first, weight, size) - tally(stop, weight, size)).reshape(self._shape), axis=1
        )
        self._early = np.arange(width - 1) < open_now.round(9).argmax(axis=1)[:, None]

    def masses(self, weight: Floats) -> Floats:
        rows = tally(self._run, weight)
        masses = np.tile(np.diff(EDGES), (self._shape[0], 1))
        windows, extra = (
            tally(self._window, weight),
            _EXTRA * Subjects(weight, self._clusters).own_weight,
        )
        for _ in range(self.steps - 1):
            inside = self._pull(masses, self._first, self._stop, rows) + extra * self._early
            masses = (
                masses * inside / (self._pull(masses, self._opens, self._closes, windows) + extra)
            )
            masses /= np.maximum(masses.sum(axis=1, keepdims=True), 1e-300)
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give the subjects that each seen one stands for, and those that none does.

        A stratum keeps the weight of its rows, so the law is for covariates like theirs.
        """
        windows, extra = (
            tally(self._window, weight),
            _EXTRA * Subjects(weight, self._clusters).own_weight,
        )
        each = 1 / (self._pull(masses, self._opens, self._closes, windows) + extra)
        unseen = extra * self._early * masses
        total = (each * (self._step(masses, tally(self._run, weight)) + unseen)).sum(axis=1)
        each *= (tally(self.stratum, weight, len(total)) / np.maximum(total, 1e-300))[:, None]
        return each, (each * unseen).sum(axis=0)


def self_consistency(sample: Sample) -> SelfConsistency:
    rows = (sample.lower_pit, sample.upper_pit, sample.weight, sample.risk)
    if sample.entry_pit is None or sample.cutoff_pit is None:
        return SelfConsistency(*rows, sample.clusters)
    return TruncatedSelfConsistency(*rows, sample.entry_pit, sample.cutoff_pit, sample.clusters)
