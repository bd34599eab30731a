"""The likelihood of rows that have several pieces, or a window.

A row's chance is L = Σ c·p over the finite ends of its pieces, plus a constant. Here p = expit(w),
and c is the factor of the piece that closes there, less that of the piece that opens there. So an
end that two pieces share is evaluated once. With a = c·p(1 − p) / L, the slope of log L is
g = Σ a·dw, and its negative second derivative is g² + Σ a·(2p − 1)·dw².

A row's window is a second such sum, whose logarithm is subtracted. The row's score is then the
difference of the two slopes. Its square has the same mean as the row's observed information, but is
never negative.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals.backends._smooth.derivatives import Curves, Derivatives, Evaluation, Law
from uncervals.backends._smooth.noise import PARAMETERS, QuickNoise
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.time_scale import TimeScale

# The log-likelihood of a row's event is added, and that of its window subtracted.
_SIGNS = (1, -1)
# Beyond these log-odds, a chance comes near to rounding to 0.
_FAR = 200.0
_TINY = 1e-290


class _Chances(NamedTuple):
    """Each row's log L, and four values for each end.

    `z` is the standardised end, `y` is z after skewing, `slope` is a, and `tilt` is 2p − 1.
    """

    log: Floats
    z: Floats
    y: Floats
    slope: Floats
    tilt: Floats


class SummedEnds:
    def __init__(self, rows: AdditiveRows, scale: TimeScale) -> None:
        self._sets, self._weight = [_Ends(pieces, scale) for pieces in rows.pieces], rows.weight

    def under(self, law: Law) -> Evaluation:
        law = law._replace(noise=QuickNoise(law.noise.skew, law.noise.log_slopes))
        found = [(ends, ends.chances(law)) for ends in self._sets]
        logs = (sign * chances.log for sign, (_, chances) in zip(_SIGNS, found, strict=False))
        return Evaluation(
            float(self._weight @ sum(logs)),
            partial(self._derivatives, law, found),
            lambda: [ends.centred(law, chances) for ends, chances in found],
        )

    def _derivatives(
        self, law: Law, found: list[tuple["_Ends", _Chances]], shapes: Floats
    ) -> Derivatives:
        weight, parts = self._weight, []
        slope = np.zeros((len(weight), 2 + shapes.shape[1]))
        for sign, (ends, chances) in zip(_SIGNS, found, strict=False):
            log_sum_slope, curves = ends.derivatives(law, chances, shapes, sign * weight)
            slope += sign * log_sum_slope
            parts += [curves, _squares(log_sum_slope, sign * weight)]
        observed = Curves(*(sum(rest, first) for first, *rest in zip(*parts, strict=True)))
        expected = _squares(slope, weight) if len(found) > 1 else parts[1]
        return Derivatives(
            weight * slope[:, 0], weight * slope[:, 1], weight @ slope[:, 2:], observed, expected
        )


class _Ends:
    """The finite ends of some pieces, row after row."""

    def __init__(self, pieces: Pieces, scale: TimeScale) -> None:
        (lower, upper), factor, row = pieces.ends, pieces.factor, pieces.row
        shared = np.append(False, (lower[1:] == upper[:-1]) & (row[1:] == row[:-1]))
        u = np.column_stack([lower, upper]).ravel()
        kept = np.isfinite(u)
        kept[::2] &= ~shared
        closing = factor - np.append(shared[1:] * factor[1:], 0)
        self._u, self._net = u[kept], np.column_stack([-factor, closing]).ravel()[kept]
        # `at` is the index of each piece's ends among those kept. −∞ and ∞ get the two indices
        # after the last.
        at = np.cumsum(kept, dtype=np.int32) - 1
        self._starts = np.append(0, at[2 * np.cumsum(pieces.count) - 1] + 1).astype(np.int32)
        at[u == -np.inf], at[u == np.inf] = len(self._u), len(self._u) + 1
        self._lower, self._upper = at[::2].copy(), at[1::2].copy()
        self._pieces, self._factor, self._scale = pieces, factor, scale
        self._count, self._each = np.diff(self._starts), np.arange(len(self._u), dtype=np.int32)

    def chances(self, law: Law) -> _Chances:
        h = self._u if (law.slopes == 1).all() else self._scale.bent(self._u, law.slopes)
        z = (h - self._per_end(law.location)) * self._per_end(law.inverse_spread)
        y = law.noise.skewed(z)
        w = law.noise.bent(y)
        # Above the median, p is written as 1 less its upper tail, so that no digits are lost. Those
        # 1s cancel in the sum, except for the factors of the pieces that hold the median.
        above = np.append(~np.signbit(w), [False, True])
        holds = above.take(self._upper) > above.take(self._lower)
        middle = self._pieces.per_row(self._factor * holds)
        distance = np.abs(w)
        odds = np.exp(-distance)
        larger, shift = 1 / (1 + odds), np.zeros(len(middle))
        if distance.max(initial=0) > _FAR:
            # For a row that lies wholly in the tails, the chances are divided by the tail at its
            # end nearest the median, so that they don't underflow. `shift` undoes that in the log.
            some = self._count > 0
            shift[some] = np.minimum.reduceat(distance, self._starts[:-1][some])
            shift[middle > 0] = 0
            odds = np.exp(self._per_end(shift) - distance)
        tail = self._net * odds * larger
        total = middle - self._summing(tail) @ np.copysign(1, w)
        inverse = np.divide(1, total, out=np.zeros(len(total)), where=total > _TINY)
        slope = tail * larger * self._per_end(inverse)
        return _Chances(
            np.log(total.clip(_TINY)) - shift, z, y, slope, np.copysign(2 * larger - 1, w)
        )

    def derivatives(
        self, law: Law, chances: _Chances, shapes: Floats, weight: Floats
    ) -> tuple[Floats, Curves]:
        """Give the slopes g and the weighted Σ a·(2p − 1)·dw².

        g has a row for each row of data, and columns for μ, s and each shape coefficient.
        """
        _, z, y, slope, tilt = chances
        r = self._per_end(law.inverse_spread)
        by_z, by_shape = law.noise.slopes(z, y, shapes[-PARAMETERS:])
        if shapes[:-PARAMETERS].any():
            by_h = self._scale.lengths(self._u) @ (law.slopes[:, None] * shapes[:-PARAMETERS])
            by_shape += by_h * (by_z * r)[:, None]
        by_location, by_spread = -by_z * r, -by_z * z
        curve = slope * tilt * self._per_end(weight)
        slopes = self._summing(slope)
        with_location, with_spread = (self._summing(curve * by) for by in (by_location, by_spread))
        curves = Curves(
            with_location @ by_location,
            with_location @ by_spread,
            with_spread @ by_spread,
            with_location @ by_shape,
            with_spread @ by_shape,
            (by_shape.T * curve) @ by_shape,
        )
        return np.column_stack([slopes @ by for by in (by_location, by_spread, by_shape)]), curves

    def centred(self, law: Law, chances: _Chances) -> Pieces:
        ends = np.append(chances.z / self._per_end(law.inverse_spread), [-np.inf, np.inf])
        return self._pieces.with_ends(ends[self._lower], ends[self._upper])

    def _per_end(self, values: Floats) -> Floats:
        return values.repeat(self._count)

    def _summing(self, weight: Floats) -> sparse.csr_array:
        """Give the matrix that adds up each row's ends, with these weights."""
        return sparse.csr_array((weight, self._each, self._starts), (len(self._count), len(weight)))


def _squares(slope: Floats, weight: Floats) -> Curves:
    location, spread, shape = weight * slope[:, 0], weight * slope[:, 1], slope[:, 2:]
    return Curves(
        location * slope[:, 0],
        location * slope[:, 1],
        spread * slope[:, 1],
        location[:, None] * shape,
        spread[:, None] * shape,
        (shape.T * weight) @ shape,
    )
