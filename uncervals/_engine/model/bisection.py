"""Inverting a function of time that never falls."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats

# Times this many times smaller or larger than the typical one stand for 0 and infinity.
SPAN = 1e15


def first_time(
    rising: Callable[[Floats], Floats],
    level: Floats,
    typical: float,
    check: Callable[[Floats, Floats], None],
) -> Floats:
    """Give, row by row, the first time at which `rising` reaches `level`, or inf.

    It bisects on the floats' bit patterns, so it needs no tolerance in the unit of time, and finds
    a jump exactly. `check(earlier, later)` is called on each pair of values that must be in order.
    """
    low, high = (np.full(len(level), typical * factor) for factor in (1 / SPAN, SPAN))
    at_low, at_high = rising(low), rising(high)
    below, above = low.view(np.int64), high.view(np.int64)
    ever, already = at_high >= level, at_low >= level
    while (above - below).max() > 1:
        middle = below + (above - below) // 2
        value = rising(middle.view(np.float64))
        check(at_low, value)
        check(value, at_high)
        reached = value >= level
        above, at_high = np.where(reached, middle, above), np.where(reached, value, at_high)
        below, at_low = np.where(reached, below, middle), np.where(reached, at_low, value)
    return np.where(already, 0.0, np.where(ever, above.view(np.float64), np.inf))
