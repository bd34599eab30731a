"""Limits for a curve of coverage, from the rows near each of its points."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._stats.sampling.subjects import Subjects
from uncervals.diagnostics._additive import Term
from uncervals.diagnostics._covering import Covering
from uncervals.diagnostics._limits import Limits

# A number is cut into size^⅓ / 2 windows. A smooth curve is best estimated with the order of
# size^⅕, so with more the bias within a window fades beside its noise. The half is a choice of
# detail over width: 2 windows at 50 rows, and 7 at 3,000. More than the cap only cost time.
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

    Each window of rows has `Limits` of its own, which no smoothing has touched. They are given as
    they are, and also as distances from the window's `fitted` coverage, laid along the curve: that
    follows a slope within the window, and holds the other covariates as the curve does.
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
    """Give the rows of each level, or of each stretch of a number, in the order of the grid."""
    values = column.to_numpy()
    if not term.smooth:
        return [np.flatnonzero(values == level) for level in term.grid]
    count = int(np.clip(round(_WINDOWS_PER_ROOT * size ** (1 / 3)), 2, _MOST_WINDOWS))
    window = np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)
    return [np.flatnonzero(window == k) for k in np.unique(window)]
