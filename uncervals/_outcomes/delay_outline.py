"""The chance of a record of two windows, at each delay, as tilted pieces side by side.

Say that the origin is in [a, b] with the density p, and that the event is recorded in (L, U]. Had
the delay been t, that record would have the chance

    k(t) = ∫ p(e) de, over the origins e from max(a, L − t) to min(b, U − t).

With a uniform origin k is a trapezium: it rises from t = L − b, stays level, and falls to 0 at
t = U − a. Growth bends each of those three stretches.
"""

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Fineness


def outline(
    origin: tuple[Floats, Floats], event: tuple[Floats, Floats], growth: float, fineness: Fineness
) -> Pieces:
    """Give k of each row, up to a constant. A row whose origin is exact is one interval."""
    (a, b), (lower, upper) = origin, event
    middle = np.sort([lower - a, upper - b], axis=0)
    corners = np.column_stack([lower - b, *middle, upper - a]).clip(0)
    count = _parts_of_stretches(corners, growth != 0, fineness)
    count[a == b] = 0, 1, 0
    stretch = np.repeat(np.arange(count.size), count.ravel())
    place = np.arange(len(stretch)) - (np.cumsum(count) - count.ravel())[stretch]
    start, end = corners[:, :3].ravel()[stretch], corners[:, 1:].ravel()[stretch]
    parts = count.ravel()[stretch]
    opens, closes = _cut(start, end, place / parts), _cut(start, end, (place + 1) / parts)

    a, b, lower, upper = (values[stretch // 3] for values in (a, b, lower, upper))
    # After the last corner of a right-censored row, k stays level for ever.
    first, last = (
        _chance(t, (a, b), (lower, upper), growth)
        for t in (opens, np.where(np.isinf(closes), opens, closes))
    )
    total = np.maximum(first + last, 1e-300)
    return Pieces(opens, closes, np.log(total / 2), count.sum(axis=1), (last - first) / total)


def _parts_of_stretches(corners: Floats, bent: bool, fineness: Fineness) -> Ints:
    """Give the number of pieces for each stretch, over (row, stretch).

    A straight stretch of k needs several too, since it isn't straight on the scale of Φ.
    """
    with np.errstate(invalid="ignore"):
        length = np.diff(corners, axis=1)
    count = np.where(np.isfinite(length), fineness.parts_of(np.nan_to_num(length, posinf=0)), 1)
    if not bent:
        count[:, 1] = 1
    return count * (length > 0)


def _cut(start: Floats, end: Floats, share: Floats) -> Floats:
    """Give the time at this `share` of the way along each stretch. The two ends are exact."""
    inside = start + share * np.where(np.isinf(end), 0, end - start)
    return np.where(share == 1, end, inside)


def _chance(
    t: Floats, origin: tuple[Floats, Floats], event: tuple[Floats, Floats], growth: float
) -> Floats:
    """Give k(t), with the origin's density scaled to be 1 at its likeliest time."""
    (a, b), (lower, upper) = origin, event
    first, last = (lower - t).clip(a, b), (upper - t).clip(a, b)
    # An exact end has a density, and no width to integrate over.
    width = np.where((a == b) | (lower == upper), 1.0, last - first)
    from_the_peak = b - last if growth > 0 else first - a
    rate = abs(growth)
    return width * np.exp(-rate * from_the_peak) * special.exprel(-rate * (last - first))
