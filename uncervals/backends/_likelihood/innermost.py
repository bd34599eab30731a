"""Turnbull's innermost intervals: the only places where a nonparametric fit puts mass."""

from dataclasses import dataclass

import numpy as np

from uncervals._base.arrays import Floats, Ints, tally
from uncervals.outcome import Intervals

# The tie rule at one time t: [t comes first, then t], then (t.
_CLOSED_LEFT, _RIGHT, _OPEN_LEFT = range(3)


@dataclass(frozen=True)
class Innermost:
    """The m intervals (left, right], and each row as a run `first:stop` of them.

    A row's subject entered after the first `entered` intervals.
    """

    left: Floats
    right: Floats
    first: Ints
    stop: Ints
    entered: Ints


def innermost(y: Intervals) -> Innermost:
    """Find every left end that is directly followed by a right end.

    Entry times count as right ends (Frydman 1994), since the likelihood changes at them.
    """
    ends = [y.lower, y.upper] + ([] if y.entry is None else [y.entry])
    times, rank = np.unique(np.concatenate(ends), return_inverse=True)
    keys = 3 * rank.reshape(len(ends), -1)
    left_keys = keys[0] + np.where(y.exact, _CLOSED_LEFT, _OPEN_LEFT)
    right_keys = keys[1:] + _RIGHT

    present = np.zeros(3 * len(times), dtype=bool)
    present[left_keys] = present[right_keys] = True
    ordered = np.flatnonzero(present)
    is_right = ordered % 3 == _RIGHT
    opens = np.flatnonzero(~is_right[:-1] & is_right[1:])

    closed_by = np.cumsum(np.bincount(ordered[opens + 1], minlength=len(present)))
    first, stop = closed_by[left_keys], closed_by[right_keys[0]]
    entered = np.zeros_like(first)
    if y.entry is not None:
        entered = np.minimum(closed_by[right_keys[1]], first)
    left, right = times[ordered[opens] // 3], times[ordered[opens + 1] // 3]
    return Innermost(left, right, first, stop, entered)


def covering(first: Ints, stop: Ints, weight: Floats, m: int) -> Floats:
    """Sum, for each of m cells, the weights of the runs `first:stop` that hold it."""
    steps = tally(first, weight, m + 1) - tally(stop, weight, m + 1)
    return np.cumsum(steps)[:m]
