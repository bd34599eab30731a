"""The law of a time without a model, from rows whose chance changes smoothly with that time.

Such rows say nothing of the law's fine detail. With delays in whole days, for example, they fix
only the mean of F over each day. Many laws then share the maximum of the likelihood, and an exact
maximiser would pick a few spikes. So EM starts from a flat density on a fine grid, and leaves flat
whatever the rows don't speak against.
"""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._stats.calibration.cell_runs import Spans
from uncervals._stats.calibration.self_consistency import CellRows
from uncervals._stats.model_free.masses import Law

# The grid joins two sets of cuts: those of `_QUANTILES` cells between quantiles of the pieces'
# ends, and those of `_EQUAL_CELLS` cells of equal length.
_QUANTILES, _EQUAL_CELLS = 100, 30
# EM takes this many steps times √n, so it resolves finer detail as more rows can show it.
_STEPS_PER_ROOT, _FEWEST_STEPS, _MOST_STEPS = 2, 50, 1000


class Deconvolution:
    """The rows and any windows, over the cells of a grid. The last cell is all later times."""

    def __init__(self, rows: Pieces, windows: Pieces | None) -> None:
        ends = np.concatenate(rows.ends)
        ends = ends[np.isfinite(ends)]
        cuts = np.quantile(ends, np.linspace(0, 1, _QUANTILES + 1), method="lower")
        last = cuts[-1] or 1.0
        # Rounding merges cuts that differ only by floating-point error.
        shares = np.append(cuts / last, np.linspace(0, 1, _EQUAL_CELLS + 1)).round(9)
        self._edges = np.append(np.unique(shares), 2) * last
        self._ends = np.append(self._edges[1:-1], np.inf)
        if not rows.upper.all():
            # Events at 0 get a separate first cell, all of whose mass counts from time 0.
            self._edges = np.insert(self._edges, 1, self._edges[1] * 1e-6)
            self._ends = np.append(0, self._ends)
        self._rows, self._windows = self._over_cells(rows), windows and self._over_cells(windows)

    def estimate(self, weight: Floats) -> Law:
        """Run EM: each step multiplies a cell's mass by the rows' gradient over the windows'."""
        size = weight.sum() ** 2 / (weight @ weight)
        steps = int(np.clip(_STEPS_PER_ROOT * np.sqrt(size), _FEWEST_STEPS, _MOST_STEPS))
        gradient, in_windows = (
            self._rows.gradient(weight),
            self._windows and self._windows.gradient(weight),
        )
        masses = np.diff(self._edges)[None] / self._edges[-1]
        for _ in range(steps):
            seen = np.maximum(in_windows(masses), 1e-9 * weight.mean()) if in_windows else 1.0
            masses = masses * gradient(masses) / seen
            masses /= masses.sum()
        left, right = self._edges[:-1], self._ends
        return Law(left, right, np.zeros(len(left), np.intp), masses[0], np.nan, converged=True)

    def _over_cells(self, pieces: Pieces) -> CellRows:
        pieces = pieces.with_ends(*np.minimum(pieces.ends, self._edges[-1]))
        spans = Spans.of(*pieces.hull(), self._edges)
        return CellRows(pieces, spans, np.zeros(len(pieces), np.intp), self._edges)
