"""Lifting the latest cutoffs, so that a fit can't put most of the law past the windows.

The likelihood is almost flat in that direction, and a wrong model may even gain by it. Each fold
would stop somewhere else along it, and its Φ would not be that of the others. So the fits that give
curves take a few rows as if they had no cutoff, and so does a semiparametric regression, whose
coefficients would run off with the law. Calibration still gets every true window.
"""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.outcome import Intervals, with_window

# Shares of the rows to try, those with the latest cutoffs first. The last always serves.
_SHARES = (0.32, 0.16, 0.08, 0.04, 0.02)
# The law has thinned out by a time if so few of those who could have had their event in its last
# fifth, or later, did. Their cutoffs then hid next to nothing.
_FEW, _LAST_FIFTH = 0.05, 0.8


def lift_latest_cutoffs(y: Intervals, weight: Floats | None = None) -> Intervals:
    """Lift a few, or as many as lie where the law has thinned out. Doing it again adds none.

    Given a `weight`, as for coefficients, equal cutoffs are lifted together or not at all. Then a
    weight is its repeated rows, and the rows' order changes nothing.
    """
    if y.cutoff is None:
        return y
    order = np.argsort(-y.cutoff, kind="stable")
    together, weight = weight is not None, np.ones(len(y)) if weight is None else weight
    reached, cutoff = np.cumsum(weight[order]), y.cutoff[order]
    for share in _SHARES:
        count = np.searchsorted(reached, share * reached[-1], "right")
        latest = order[: np.count_nonzero(cutoff > cutoff[count]) if together else count]
        if not len(latest):
            break
        late = y.upper[latest] > _LAST_FIFTH * y.cutoff[latest[-1]]
        if np.average(late, weights=weight[latest]) <= _FEW:
            break
    lifted = y.cutoff.copy()
    lifted[latest] = np.inf
    return with_window(y, y.entry, lifted)
