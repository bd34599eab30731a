"""The law of Φ from rows that were sampled only because Φ fell in their window [A, B]."""

import numpy as np

from uncervals._base.arrays import Floats, Ints, count_below, tally
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.cell_runs import Spans
from uncervals._stats.calibration.self_consistency import EDGES, MIDDLES, CellRows, SelfConsistency
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Sample, pieces_of, windows_of

# Few windows reach the ends of the range, and there the maximum likelihood estimate is unstable:
# one late row can take most of the mass. This many imagined subjects without a window are added, as
# a prior, to steady it.
_WITHOUT_WINDOW = 4
# A value of Φ counts as reached if at least this many windows extend to it, or a tenth of all the
# windows if that is fewer.
_ENOUGH_WINDOWS = 20
# The windows fall short if the range that they reach leaves out more than this share at one end of
# the law. Windows that are unrelated to the kind of subject leave out less, since Φ is already
# conditional on the range of all the windows together.
_NOTABLY_SHORT = 0.2


def range_reached(opens: Floats, closes: Floats) -> tuple[float, float]:
    """Give the range of Φ that these windows reach: 0 to 1, unless they fall notably short."""
    if not len(opens):
        return 0.0, 1.0
    share = min(_ENOUGH_WINDOWS / len(opens), 0.1)
    low, high = float(np.quantile(opens, share)), float(np.quantile(closes, 1 - share))
    return low if low > _NOTABLY_SHORT else 0.0, high if high < 1 - _NOTABLY_SHORT else 1.0


class TruncatedSelfConsistency(SelfConsistency):
    """EM for the masses of Φ in fixed cells, where each row was sampled within a window.

    With P_i the mass of row i and W_i that of its window, the maximum has, in every cell k,

        Σ_i 1{k in row i} / P_i = Σ_i 1{k in window i} / W_i.

    Each step multiplies h_k by the left side over the right (Efron and Petrosian 1999). That has
    the fixed points of Turnbull's step, and is quicker where windows are narrow.

    Stopping after the order of √n steps regularises a cell that all n rows inform. In as many
    steps, a cell that only m windows reach would come to fit their noise. So its steps are
    shortened by the factor √(m / n).

    A few imagined subjects without a window are added to the right side. In the cells before the
    one that most windows hold, they are added to the left side too, so an early cell that few
    windows hold keeps the backend's mass. A late cell that few windows hold loses its mass. Both
    err toward early events, which is the safe side for a lower bound.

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
        rounded: bool = False,
    ) -> None:
        super().__init__(pieces, weight, risk, clusters, rounded)
        self._clusters, (opens, closes) = clusters, windows.hull()
        # After rounding to cells, a window must still hold its own row.
        first = np.minimum(count_below(MIDDLES, opens), self._spans.first)
        stop = np.maximum(count_below(MIDDLES, closes), self._spans.stop)
        spans = Spans(first, stop) if rounded else Spans.of(opens, closes, EDGES)
        self._windows = CellRows(windows, spans, self.stratum)
        width = len(EDGES)
        joining, leaving = (
            tally(self.stratum * width + end, weight, self._strata * width) for end in (first, stop)
        )
        open_now = np.cumsum((joining - leaving).reshape(-1, width), axis=1)
        self._early = np.arange(width - 1) < open_now.round(9).argmax(axis=1)[:, None]
        strata = (self.stratum == k for k in range(self._strata))
        low, high = np.array([range_reached(opens[at], closes[at]) for at in strata]).T[..., None]
        self._reached = (low < EDGES[1:]) & (EDGES[:-1] < high)
        self._fixed = np.where(self._reached, 0.0, np.diff(EDGES))

    def masses(self, weight: Floats) -> Floats:
        gradient, in_windows = (
            rows.gradient(weight, self._rounded) for rows in (self._rows, self._windows)
        )
        masses, extra = np.tile(np.diff(EDGES), (self._strata, 1)), self._extra(weight)
        for _ in range(self.steps - 1):
            reaching = in_windows(masses) + extra
            pace = 1 if self._rounded else np.sqrt(reaching / reaching.max(axis=1, keepdims=True))
            masses = masses * ((gradient(masses) + extra * self._early) / reaching) ** pace
            masses *= self._reached
            masses /= np.maximum(masses.sum(axis=1, keepdims=True), 1e-300)
            masses = self._fixed + masses * (1 - self._fixed.sum(axis=1, keepdims=True))
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give the two corrections for unsampled subjects, as `SelfConsistency.scale` defines them.

        Each stratum is scaled to the total weight of its sampled rows, so the law is for a
        population with covariates like the sample's.
        """
        extra = self._extra(weight)
        stands_for = self._reached / (self._windows.gradient(weight)(masses) + extra)
        imagined = extra * self._early * masses
        sampled = masses * self._rows.gradient(weight)(masses)
        total = (stands_for * (sampled + imagined)).sum(axis=1)
        stratum_weight = tally(self.stratum, weight, len(total))
        stands_for *= (stratum_weight * (1 - self._fixed.sum(axis=1)) / np.maximum(total, 1e-300))[
            :, None
        ]
        return stands_for, (stands_for * imagined + stratum_weight[:, None] * self._fixed).sum(
            axis=0
        )

    def _extra(self, weight: Floats) -> float:
        """Give the weight of the subjects without a window."""
        return _WITHOUT_WINDOW * Subjects(weight, self._clusters).own_weight


def self_consistency(sample: Sample) -> SelfConsistency:
    rows = (pieces_of(sample), sample.weight, sample.risk)
    rounded = sample._rounded  # noqa: SLF001
    if (windows := windows_of(sample)) is None:
        return SelfConsistency(*rows, sample.clusters, rounded)
    return TruncatedSelfConsistency(*rows, windows, sample.clusters, rounded)
