"""The likelihood of rows that are one interval each, and have no window.

With p = expit(w) and d = w_u − w_l, an interval has log P = log p_u + log(1 − p_l) + log(1 − e^−d).
With o = 1 / (e^d − 1), its negative second derivative is a sum of squares:

    p_l(1 − p_l)·dw_l² + p_u(1 − p_u)·dw_u² + o(1 + o)·(dw_u − dw_l)².
"""

from functools import partial

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats
from uncervals.backends._smooth.derivatives import Curves, Derivatives, Evaluation, Law
from uncervals.backends._smooth.noise import PARAMETERS
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.time_scale import TimeScale


class PlainIntervals:
    """The likelihood of a block of rows that are one interval each.

    An array's first axis is either the two ends, or the three terms of the sum of squares: w_l, w_u
    and their difference. Its second axis is the rows.
    """

    def __init__(self, rows: AdditiveRows, scale: TimeScale) -> None:
        self._pieces, self._weight = rows.pieces[0], rows.weight
        self._ends = np.array(self._pieces.ends)
        self._finite = np.isfinite(self._ends)
        self._lengths = np.array([scale.lengths(u) for u in np.where(self._finite, self._ends, 0)])

    def under(self, law: Law) -> Evaluation:
        finite = self._finite
        z = (self._lengths @ law.slopes - law.location) * law.inverse_spread
        y = law.noise.skewed(z)
        # An infinite end has no part in any sum, so 0 stands in for it.
        w = law.noise.bent(y) * finite
        inside = -np.expm1(-np.where(finite.all(0), np.maximum(w[1] - w[0], 1e-100), np.inf))
        # log(1 − p) is −softplus(w), and log p is −softplus(−w).
        softplus = (np.maximum(w * [[1], [-1]], 0) + np.log1p(np.exp(-np.abs(w)))) * finite
        return Evaluation(
            float(self._weight @ (np.log(inside) - softplus[0] - softplus[1])),
            partial(self._derivatives, law, z, y, w, inside),
            lambda: [self._pieces.with_ends(*np.where(finite, z / law.inverse_spread, self._ends))],
        )

    def _derivatives(
        self, law: Law, z: Floats, y: Floats, w: Floats, inside: Floats, shapes: Floats
    ) -> Derivatives:
        r, counted = law.inverse_spread, self._weight * self._finite
        p, apart = special.expit(w), 1 / inside - 1
        slope, width = -counted * p, self._weight * apart
        slope[1] += counted[1]
        slope = np.vstack([slope, width])
        curve = np.vstack([counted * p * (1 - p), width * (1 + apart)])
        by_z, by_shape = law.noise.slopes(z, y, shapes[-PARAMETERS:])
        if shapes[:-PARAMETERS].any():
            by_h = self._lengths @ (law.slopes[:, None] * shapes[:-PARAMETERS])
            by_shape += by_h * (by_z * r)[..., None]
        by_location, by_spread, by_shape = (
            np.concatenate([by, by[1:] - by[:1]]) for by in (-by_z * r, -by_z * z, by_shape)
        )
        flat = by_shape.reshape(curve.size, shapes.shape[1])
        curves = Curves(
            (curve * by_location**2).sum(0),
            (curve * by_location * by_spread).sum(0),
            (curve * by_spread**2).sum(0),
            np.einsum("en,enk->nk", curve * by_location, by_shape),
            np.einsum("en,enk->nk", curve * by_spread, by_shape),
            (flat.T * curve.ravel()) @ flat,
        )
        return Derivatives(
            (slope * by_location).sum(0), (slope * by_spread).sum(0), slope.ravel() @ flat, curves
        )
