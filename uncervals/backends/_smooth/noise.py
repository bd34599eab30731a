"""The law of the standardised noise z: logistic, and skewed or bent if the data asks for it.

First z is skewed, to y = c·sinh(asinh(z / c) + skew), as by Jones and Pewsey (2009). A positive
skew has a long early tail, as Weibull times do. Then y is bent, to the log-odds w of Z ≤ z: between
two knots w has the slope exp(a), with the corners rounded. With all parameters 0, w = z.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats

# This is c above. The two tails have the slopes exp(∓skew), and join within about c of 0.
_CORE = 2.0
_KNOTS = np.array([-16.0, -8, -4, -1.5, 1.5, 4, 8])
# Each corner is rounded over this width. One width for all keeps w rising, whatever the slopes are.
_CORNER = 0.6
# Where |y| exceeds this, w is a straight line in y to the last digit.
_STRAIGHT = 50.0
# The noise's parameters are the skew, and the log-slope a of each segment.
PARAMETERS = len(_KNOTS) + 2


@dataclass(frozen=True)
class Noise:
    skew: float
    log_slopes: Floats

    @staticmethod
    def shapes() -> tuple[Floats, Floats]:
        """Give two matrices that turn coefficients into the noise's parameters.

        The first gives the skew. The second makes the log-slopes a random walk out from y = 0.
        """
        middle = np.searchsorted(_KNOTS, 0)
        walk = np.tri(len(_KNOTS) + 1, len(_KNOTS), -1)
        return np.eye(PARAMETERS, 1), np.pad(walk - walk[middle], [(1, 0), (0, 0)])

    def log_odds(self, z: Floats) -> Floats:
        return self.bent(self.skewed(z))

    def skewed(self, z: Floats) -> Floats:
        return _skewed(z, self.skew)

    def inverse(self, w: Floats) -> Floats:
        y = w
        if self.log_slopes.any():
            # A table starts Newton's method. Beyond its ends w is a line, and one step is exact.
            table, finite = np.linspace(-40, 32, 1441), np.where(np.isfinite(w), w, 0)
            y = np.interp(finite, self.bent(table), table)
            for _ in range(3):
                y = y - (self.bent(y) - finite) / self._slope(y)
            y = np.where(np.isfinite(w), y, w)
        return _skewed(y, -self.skew)

    def slopes(self, z: Floats, y: Floats, shapes: Floats) -> tuple[Floats, Floats]:
        """Give dw/dz, and the derivatives of w in the coefficients of `shapes` on a last axis.

        `y` is z after skewing.
        """
        by_skew = np.sqrt(_CORE**2 + y**2) * self._slope(y)
        by_shape = by_skew[..., None] * shapes[0]
        if shapes[1:].any():
            steps = np.diff(np.exp(self.log_slopes)[:, None] * shapes[1:], axis=0, prepend=0)
            by_shape += y[..., None] * steps[0] + self._ramped(y, steps[1:])
        return by_skew / np.sqrt(_CORE**2 + z**2), by_shape

    def bent(self, y: Floats) -> Floats:
        """Give the first slope times y, plus a ramp from each knot for its change of slope."""
        if not self.log_slopes.any():
            return y
        slopes, finite = np.exp(self.log_slopes), np.where(np.isfinite(y), y, 0)
        return slopes[0] * y + self._ramped(finite, np.diff(slopes))

    def _slope(self, y: Floats) -> Floats | float:
        if not self.log_slopes.any():
            return 1.0
        slopes = np.exp(self.log_slopes)
        return slopes[0] + self._stepped(y, np.diff(slopes))

    def _ramped(self, y: Floats, by: Floats) -> Floats:
        return (_ramps(y) - _ramps(np.zeros(()))) @ by

    def _stepped(self, y: Floats, by: Floats) -> Floats:
        return special.expit((y[..., None] - _KNOTS) / _CORNER) @ by


class QuickNoise(Noise):
    """The same law, for one long array of finite values. It takes far fewer exponentials."""

    def skewed(self, z: Floats) -> Floats:
        if not self.skew:
            return z
        return np.cosh(self.skew) * z + np.sinh(self.skew) * np.sqrt(_CORE**2 + z**2)

    def _ramped(self, y: Floats, by: Floats) -> Floats:
        ramps = _one_plus_odds(y)
        np.log(ramps, out=ramps)
        ramps += np.maximum(y - _STRAIGHT, 0) / _CORNER
        ramps -= _ramps(np.zeros(()))[:, None] / _CORNER
        return ramps.T @ (_CORNER * by)

    def _stepped(self, y: Floats, by: Floats) -> Floats:
        rest = _one_plus_odds(y)
        return by.sum() - by @ np.reciprocal(rest, out=rest)


def _one_plus_odds(y: Floats) -> Floats:
    """Give 1 + exp((y − knot) / corner) over (knot, value)."""
    odds = np.exp(-_KNOTS / _CORNER)[:, None] * np.exp(y.clip(-_STRAIGHT, _STRAIGHT) / _CORNER)
    odds += 1
    return odds


def _skewed(z: Floats, skew: float) -> Floats:
    return _CORE * np.sinh(np.arcsinh(z / _CORE) + skew)


def _ramps(y: Floats) -> Floats:
    past = y[..., None] - _KNOTS
    return np.maximum(past, 0) + _CORNER * np.log1p(np.exp(-np.abs(past) / _CORNER))
