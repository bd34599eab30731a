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

    For such a row, the theorem on coverage needs only F(T | x), the top of the jump. But a
    threshold from that alone lets some subjects' sets miss a whole jump, and makes up for it by
    covering others more. So a second threshold is worked out with these rows spread evenly over
    their jumps, and the larger of the two is used.
    """
    return exact & (upper - lower > _LEAST_JUMP)
