"""Tilted pieces for a factor that is known at one time within each piece."""

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces


def outline_of_gaps(pieces: Pieces, time: Floats, gap: Ints) -> Pieces:
    """Give each piece a factor that runs in a straight line through its known value at `time`.

    The factor changes smoothly among the pieces of one `gap`. A line's slope is the harmonic mean
    of the slopes to its two neighbours, or 0 at a peak. That is as accurate as their arithmetic
    mean, and stays moderate beside a neighbour at which the factor is unbounded.
    """
    scaled, log_unit = pieces.scaled()
    factor = np.maximum(scaled.factor, 1e-150)
    joined = (gap[1:] == gap[:-1]) & (time[1:] > time[:-1])
    between = np.divide(np.diff(factor), np.diff(time), out=np.zeros(len(joined)), where=joined)
    before, after = np.append(0, between), np.append(between, 0)
    # A piece at the end of its gap has one neighbour, whose slope stands for both.
    before, after = (
        np.where(np.append(False, joined), before, after),
        np.where(np.append(joined, False), after, before),
    )
    alike = before * after > 0
    slope = np.divide(2 * before * after, before + after, out=np.zeros(len(factor)), where=alike)
    # The line must not fall below 0 within its piece.
    to_lower, to_upper = time - pieces.lower, pieces.upper - time
    reach = np.where(slope > 0, to_lower, to_upper)
    slope /= np.maximum(np.abs(slope) * reach / factor, 1)
    mean = factor + slope * (to_upper - to_lower) / 2
    tilt = (slope * (to_upper + to_lower) / (2 * mean)).clip(-1, 1)
    return Pieces(*pieces.ends, np.log(mean) + pieces.per_piece(log_unit), pieces.count, tilt)
