"""The law of Φ = F(T | x), estimated by EM from the pieces [Λ, Υ] that may hold it."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, count_below
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.cell_runs import CellRuns, Spans
from uncervals._stats.calibration.cell_table import CellTable
from uncervals._stats.sampling.subjects import Subjects


def _edges() -> Floats:
    """Give the edges of the cells of Φ.

    Cells shrink toward 0 and 1, where small α and badly wrong models put their thresholds.
    """
    arc = np.sin(np.linspace(0, np.pi / 2, 129)[1:-1]) ** 2
    tail = np.geomspace(1e-9, arc[0], 9)[:-1]
    return np.concatenate([[0], tail, arc, 1 - tail[::-1], [1]])


EDGES = _edges()
MIDDLES = (EDGES[1:] + EDGES[:-1]) / 2
_CELLS = len(MIDDLES)
# EM takes this many steps times √n. Stopping early regularises: the maximum is a few spikes.
_STEPS_PER_ROOT = 0.7
# The number of strata of risk is 1 plus this times n^⅓. A single stratum is biased where the spread
# of Φ varies with x. With many, each is small, and EM on a small sample thins out the tails.
_STRATA_PER_CUBE_ROOT = 0.2
# More strata or steps than these no longer change the estimate, and would take longer than the
# backend's fit.
_MOST_STRATA, _MOST_STEPS = 12, 200


class CellRows:
    """Rows over the cells: those of one piece as `CellRuns`, and the others in a `CellTable`."""

    def __init__(self, pieces: Pieces, spans: Spans, stratum: Ints, edges: Floats = EDGES) -> None:
        self._intervals = None if pieces.single else pieces.count == 1
        self._runs = CellRuns(spans, stratum, len(edges) - 1)
        self._table = CellTable(pieces, stratum, edges)

    def gradient(self, weight: Floats, sample_only: bool = False) -> Callable[[Floats], Floats]:
        """Give the function from h to Σ_i weight_i · a_ik / Σ_l a_il·h_l, over (stratum, cell).

        That is the gradient of the log-likelihood in the masses h. The function's first call is
        exact. Later calls may be estimated from a sample, so they must be for successive steps of
        EM.
        """
        of_intervals = self._runs.gradient(
            weight if self._intervals is None else weight * self._intervals
        )
        add_others = self._table.gradient(weight, sample_only)
        return lambda masses: add_others(masses, of_intervals(masses))


class SelfConsistency:
    """EM for the masses h of Φ in fixed cells.

        h_k ← h_k · mean_i(a_ik / Σ_l a_il·h_l)

    a_ik is the chance of row i's record, were Φ somewhere in cell k. Over all the records that a
    subject might have had, it must add up to 1 in every cell. Any excess in a cell is no evidence,
    but would raise that cell's mass by the same factor at every step.

    Φ is independent of the censoring only given x, so each stratum of predicted risk has its own
    masses. `stratum` is each row's, and `narrow` marks the intervals that hold no cell's middle.

    `rounded` is for models loaded from files before format 4, so that their results don't change.
    Their intervals are rounded to whole cells, and their steps take only a sample of the rows of
    several pieces.
    """

    def __init__(
        self,
        pieces: Pieces,
        weight: Floats,
        risk: Floats,
        clusters: Ints | None = None,
        rounded: bool = False,
    ) -> None:
        size = Subjects(weight, clusters).effective_size
        self.steps = int(min(np.ceil(_STEPS_PER_ROOT * np.sqrt(size)), _MOST_STEPS))
        count = min(round(1 + size ** (1 / 3) * _STRATA_PER_CUBE_ROOT), _MOST_STRATA)
        cuts = np.quantile(risk[:: len(risk) // 50_000 + 1], np.arange(1, count) / count)
        self.stratum: Ints = count_below(np.unique(cuts), risk)
        self._strata, self._pieces, self._rounded = int(self.stratum.max()) + 1, pieces, rounded
        lower, upper = pieces.hull()
        self.narrow: Mask = count_below(MIDDLES, lower) == count_below(MIDDLES, upper)
        self.narrow &= pieces.count == 1
        self._spans = self._whole_cells() if rounded else Spans.of(lower, upper, EDGES)
        self._rows = CellRows(pieces, self._spans, self.stratum)

    def _whole_cells(self) -> Spans:
        """Round each interval to the cells whose middles it holds, or to the one it lies in."""
        (lower, upper), several = self._pieces.hull(), self._pieces.count > 1
        first, stop = count_below(MIDDLES, lower), count_below(MIDDLES, upper)
        first[several] = count_below(EDGES[1:-1], lower[several])
        stop[several] = count_below(EDGES[1:-1], upper[several]) + 1
        first[self.narrow] = self._middle_cells()[self.narrow]
        stop[self.narrow] = first[self.narrow] + 1
        return Spans(first, stop)

    def _middle_cells(self) -> Ints:
        lower, upper = self._pieces.hull()
        return count_below(EDGES[1:-1], (lower + upper) / 2)

    def masses(self, weight: Floats) -> Floats:
        """Give h over (stratum, cell), before the last step, which `spread` takes."""
        gradient = self._rows.gradient(weight, self._rounded)
        masses = np.tile(np.diff(EDGES), (self._strata, 1))
        for _ in range(self.steps - 1):
            masses = masses * gradient(masses)
        return masses

    def scale(self, masses: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Give the two corrections for subjects whom cutoffs kept out of the sample.

        The first, over (stratum, cell), is how many subjects each sampled one stands for. The
        second, over cells, is the weight of those for whom no sampled subject stands. Without
        cutoffs they are 1 and 0, since everyone is sampled.
        """
        return np.ones_like(masses), np.zeros(_CELLS)

    def at_rows(self, values: Floats) -> Floats:
        """Give values over (stratum, cell) at the middle of each row."""
        return values[self.stratum, self._middle_cells()]

    def spread(self, masses: Floats, weight: Floats, stands_for: Floats | float = 1.0) -> Floats:
        """Share the rows' weights out over the cells, each row in proportion to a_ik·h_k."""
        return (masses * self._rows.gradient(weight)(masses) * stands_for).sum(axis=0)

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
        """Give the distribution function of Φ at each `pit`, in the matching `stratum`.

        By default there is one `pit` for each piece, and its row's stratum is used.
        """
        # A trace of the uniform keeps it strictly rising, so that every interval has some mass.
        masses = masses + 1e-6 * np.diff(EDGES) * (masses.sum(axis=1, keepdims=True) + 1e-100)
        masses /= masses.sum(axis=1, keepdims=True)
        stratum = self._pieces.per_piece(self.stratum) if stratum is None else stratum
        cell = count_below(EDGES[1:-1], pit)
        beyond = (EDGES[cell + 1] - pit) / np.diff(EDGES)[cell]
        return np.cumsum(masses, axis=1)[stratum, cell] - beyond * masses[stratum, cell]
