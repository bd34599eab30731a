"""Lifting the latest cutoffs, so that a fit can't put most of the law past the windows.

To lift a row's cutoff is to fit it as if it had none. With cutoffs, the likelihood barely changes
as mass moves past the last windows, and a wrong model may even gain by it. Each fold's fit would
move a different amount there, and the folds' values of Φ would not be comparable. So a few cutoffs
are lifted in the fits that give curves. They are also lifted in a semiparametric regression, whose
coefficients would otherwise drift along with that mass. Calibration still gets every true window.
"""

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.outcome import Intervals, with_window

# These shares of the rows are tried in turn, each made of the rows with the latest cutoffs. The
# first share whose cutoffs hid next to nothing is lifted, or else the last share.
_SHARES = (0.32, 0.16, 0.08, 0.04, 0.02)
# Let c be the earliest cutoff in such a share. Its cutoffs hid next to nothing if at most `_FEW` of
# its rows may have had their event after `_LAST_FIFTH` · c, since the law has then thinned out by
# c.
_FEW, _LAST_FIFTH = 0.05, 0.8


def lift_latest_cutoffs(y: Intervals, weight: Floats | None = None) -> Intervals:
    """Lift the latest few cutoffs, or more if they lie where events have become rare.

    Applying this to its result lifts no further cutoffs.

    A fit of coefficients passes `weight`. Equal cutoffs are then lifted together or not at all, so
    that a row of weight k acts as k repeated rows, and the rows' order changes nothing.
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
