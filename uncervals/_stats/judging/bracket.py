"""What a row shows of whether its event fell in a set, and what a true time shows."""

from typing import Any

import numpy as np

from uncervals._base.arrays import Floats, Mask, check_length, where
from uncervals._base.pieces import Pieces
from uncervals._outcomes.scale import TIMES, Scale
from uncervals.outcome import Intervals


def covered(first: Floats, last: Floats, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
    """Mark the events in (first, last] that [lower, upper] covers surely, and possibly."""
    surely = (lower <= first) & (last <= upper)
    return surely, (last >= lower) & ((first < upper) | surely)


def rows_covered(pieces: Pieces, lower: Floats, upper: Floats) -> tuple[Mask, Mask]:
    """Mark the rows covered surely, as all their pieces are, and possibly, as any piece may be.

    The sets' ends have the rows on their last axis.
    """
    sets = (pieces.per_piece(end.T).T for end in (lower, upper))
    surely, possibly = covered(pieces.lower, pieces.upper, *sets)
    return pieces.per_row(surely, np.logical_and), pieces.per_row(possibly, np.logical_or)


def as_true_times(values: Any, y: Intervals, scale: Scale = TIMES) -> Floats:
    times = scale.to_times(scale.read(values, "true_times"))
    check_length("true_times", len(times), len(y))
    pieces = y.pieces
    each = pieces.per_piece(times)
    outside = pieces.per_row((each < pieces.lower) | (each > pieces.upper), np.logical_and)
    if outside.any():
        raise ValueError(
            f"true_times lies outside its interval in {where(outside)}. Give them in y's order."
        )
    return times
