"""Limits for a curve of coverage, from the rows near each of its points."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._stats.sampling.subjects import Subjects
from uncervals.diagnostics._additive import Term
from uncervals.diagnostics._covering import Covering
from uncervals.diagnostics._limits import Limits

# A numeric covariate is cut into size^⅓ / 2 windows, where size is the effective sample size. The
# best estimate of a smooth curve would use the order of size^⅕ windows. With more than that, the
# bias within a window becomes small beside its noise. The factor ½ is a choice between detail and
# narrow limits: it gives 2 windows at 50 rows, and 7 at 3,000. More windows than the cap would only
# cost time.
_WINDOWS_PER_ROOT, _MOST_WINDOWS = 0.5, 20


def nearby_limits(
    term: Term,
    column: pd.Series,
    curve: Floats,
    fitted: Floats,
    rows: Covering,
    covered: Mask | None,
    confidence: float,
) -> list[Floats]:
    """Give curves, over the term's grid, that an interval for `curve` must span.

    A window is the rows in one level or range of the covariate. Its `Limits` come from those rows
    alone, without smoothing. They are given twice: as they are, and as `curve` plus their distances
    from the window's mean `fitted` coverage. The second pair follows any slope within the window,
    and treats the other covariates as the curve does.
    """
    weight = rows.law.case.weight
    windows, found = _windows(term, column, Subjects.of(rows.law.case).effective_size), []
    for at in windows:
        limits = Limits(rows, at, covered)
        middle = float(np.average(fitted[at], weights=weight[at]))
        found.append([middle, *limits.around(limits.in_bracket(middle), confidence)])
    # On the arcsine scale, a share's noise is the same at every level.
    angles = np.arcsin(np.sqrt(np.clip(found, 0, 1))).T
    if term.smooth:
        centers = [column.iloc[at].mean() for at in windows]
        angles = np.array([np.interp(term.grid.astype(float), centers, row) for row in angles])
    along = np.arcsin(np.sqrt(curve)) + angles[1:] - angles[0]
    return list(np.sin(np.vstack([angles[1:], along]).clip(0, np.pi / 2)) ** 2)


def _windows(term: Term, column: pd.Series, size: float) -> list[Ints]:
    """Give the rows in each level, or in each range of a numeric covariate, in the grid's order."""
    values = column.to_numpy()
    if not term.smooth:
        return [np.flatnonzero(values == level) for level in term.grid]
    count = int(np.clip(round(_WINDOWS_PER_ROOT * size ** (1 / 3)), 2, _MOST_WINDOWS))
    window = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
    return [np.flatnonzero(window == k) for k in np.unique(window)]
