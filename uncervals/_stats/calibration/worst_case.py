"""The values of Φ from which a row's worst-case score is taken, for one outcome or several."""

import numpy as np

from uncervals._base.arrays import Floats, Mask

# A continuous curve rises by less than this from one float to the next.
_LEAST_JUMP = 1e-9


def extreme_pits(lower: Floats, upper: Floats, exact: Mask) -> tuple[Floats, Floats]:
    """Give the least and the most F(T | x) that each row allows. For an exact time, both are Υ."""
    return np.where(exact, upper, lower), upper


def on_a_jump(lower: Floats, upper: Floats, exact: Mask) -> Mask:
    """Mark the exact times at which F jumps, as it does at a tied time.

    The theorem needs only F(T | x) of those. But a threshold from that lets some subjects skip a
    whole jump, and makes up for it with the others. So a second threshold is worked out with these
    rows spread evenly over their jumps, and the larger of the two is used.
    """
    return exact & (upper - lower > _LEAST_JUMP)
