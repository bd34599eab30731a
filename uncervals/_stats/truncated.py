"""The law of Φ from rows that were sampled only because Φ fell in their window [A, B]."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats, Ints, count_below, tally
from uncervals._base.pieces import Pieces
from uncervals._stats.cell_table import CellTable
from uncervals._stats.self_consistency import EDGES, MIDDLES, SelfConsistency
from uncervals._stats.subjects import Subjects
from uncervals.contracts import Sample, pieces_of, windows_of

# Few windows reach the ends of the range, and there the maximum is wild: one late row can take most
# of the mass. This many imagined subjects without a window steady it.
_WITHOUT_WINDOW = 4
# Windows reach a value of Φ if this many of them do, or a tenth of few.
_ENOUGH_WINDOWS = 20
# They fall short if they leave out this much of one end of the law. Windows that have nothing to do
# with the rows' kind leave out less, since Φ is conditional on the range of all of them.
_NOTABLY_SHORT = 0.2


def range_reached(opens: Floats, closes: Floats) -> tuple[float, float]:
    """Give the values of Φ of which these windows can tell: all, unless they fall short."""
    if not len(opens):
        return 0.0, 1.0
    share = min(_ENOUGH_WINDOWS / len(opens), 0.1)
    low, high = float(np.quantile(opens, share)), float(np.quantile(closes, 1 - share))
    return low if low > _NOTABLY_SHORT else 0.0, high if high < 1 - _NOTABLY_SHORT else 1.0


class TruncatedSelfConsistency(SelfConsistency):
    """With P_i the mass of row i and W_i that of its window, the maximum has, in every cell k,

        Σ_i 1{k in row i} / P_i = Σ_i 1{k in window i} / W_i.

    Each step multiplies h_k by the left side over the right (Efron and Petrosian 1999). That has
    the fixed points of Turnbull's step, and is quicker where windows are narrow.

    The right side gets a few more subjects without a window. Before the cell that most windows
    hold, the left side gets them too, so a cell that few windows hold keeps the backend's mass.
    After it, such a cell loses its mass. Both err toward early events, the safe side for a bound.

    One kind of subject may have windows that fall short of the others'. Its stratum then calibrates
    only the range that they reach, and the cells beyond are fixed at the backend's mass.
    """

    def __init__(
        self,
        pieces: Pieces,
        weight: Floats,
        risk: Floats,
        windows: Pieces,
        clusters: Ints | None = None,
    ) -> None:
        super().__init__(pieces, weight, risk, clusters)
        self._clusters, width, (opens, closes) = clusters, self._shape[1], windows.hull()
        self._sharp, self._blurred = windows.count == 1, CellTable(windows, self.stratum, EDGES)
        # After rounding to cells, a window must still hold its own row.
        row_first, row_stop = self._first[self._run], self._stop[self._run]
        first = np.minimum(self.stratum * width + count_below(MIDDLES, opens), row_first)
        stop = np.maximum(self.stratum * width + count_below(MIDDLES, closes), row_stop)
        keys, self._window = np.unique(first * width + stop % width, return_inverse=True)
        self._opens = keys // width
        self._closes = self._opens - self._opens % width + keys % width
        size = self._shape[0] * width
        open_now = np.cumsum(
            (tally(first, weight, size) - tally(stop, weight, size)).reshape(self._shape), axis=1
        )
        self._early = np.arange(width - 1) < open_now.round(9).argmax(axis=1)[:, None]
        strata = (self.stratum == k for k in range(self._shape[0]))
        low, high = np.array([range_reached(opens[at], closes[at]) for at in strata]).T[..., None]
        self._reached = (low < EDGES[1:]) & (EDGES[:-1] < high)
        self._fixed = np.where(self._reached, 0.0, np.diff(EDGES))

    def masses(self, weight: Floats) -> Floats:
        pull = self._pull_of_rows(weight, sampled=True)
        in_windows, extra = self._pull_of_windows(weight, sampled=True), self._extra(weight)
        masses = np.tile(np.diff(EDGES), (self._shape[0], 1))
        for _ in range(self.steps - 1):
            masses = masses * (pull(masses) + extra * self._early) / (in_windows(masses) + extra)
            masses *= self._reached
            masses /= np.maximum(masses.sum(axis=1, keepdims=True), 1e-300)
            masses = self._fixed + masses * (1 - self._fixed.sum(axis=1, keepdims=True))
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give how many subjects each sampled one stands for, and how many no sampled one does.

        A stratum keeps the weight of its rows, so the law is for covariates like theirs.
        """
        extra = self._extra(weight)
        stands_for = self._reached / (self._pull_of_windows(weight)(masses) + extra)
        imagined = extra * self._early * masses
        sampled = masses * self._pull_of_rows(weight)(masses)
        total = (stands_for * (sampled + imagined)).sum(axis=1)
        own = tally(self.stratum, weight, len(total))
        stands_for *= (own * (1 - self._fixed.sum(axis=1)) / np.maximum(total, 1e-300))[:, None]
        return stands_for, (stands_for * imagined + own[:, None] * self._fixed).sum(axis=0)

    def _pull_of_windows(self, weight: Floats, sampled: bool = False) -> Callable[[Floats], Floats]:
        """Give the function from h to the right side. A window may be several pieces too."""
        merged, add_others = (
            tally(self._window, weight * self._sharp),
            self._blurred.pull(weight, sampled),
        )
        return lambda h: add_others(h, self._pull(h, self._opens, self._closes, merged))

    def _extra(self, weight: Floats) -> float:
        """Give the weight of the subjects without a window."""
        return _WITHOUT_WINDOW * Subjects(weight, self._clusters).own_weight


def self_consistency(sample: Sample) -> SelfConsistency:
    rows = (pieces_of(sample), sample.weight, sample.risk)
    if (windows := windows_of(sample)) is None:
        return SelfConsistency(*rows, sample.clusters)
    return TruncatedSelfConsistency(*rows, windows, sample.clusters)
