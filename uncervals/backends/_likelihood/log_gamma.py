"""The noise of gamma times on the scale of log time, precise in both tails."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy import interpolate, optimize, special

from uncervals._base.arrays import Floats, Mask
from uncervals.backends._likelihood.laws import Law

# The shape is capped here. Above it SciPy's incomplete gamma function loses digits, and the noise
# is all but normal.
_LARGEST_SHAPE = 1e5
# A tail probability below this is near underflow, so its logarithm is computed directly.
_TINY = 1e-200
# For a tail below `_TINY`, this many terms of the continued fraction give every digit.
_FRACTION_TERMS = 12
# In a fit, a time of over e²⁵ times the mean is treated as infinite, because its derivatives would
# be nothing but rounding error.
_FAR_ABOVE = 25.0
# Large fits interpolate the log tail probability by piecewise cubics. The table has `_CELLS` cells
# for each tail, and `_CELLS_PER_UNIT` cells to a unit of z (more if the shape is under 1).
_CELLS, _CELLS_PER_UNIT = 2048, 256


class LogGamma(Law):
    """Z = log(G / k) / scale, where G is gamma of shape k = 1 / scale².

    So log T = location + scale·Z makes T gamma, with a mean of exp(location). At a scale of 1 this
    is `ExtremeValue`, and as the scale shrinks it tends to `Normal`.
    """

    follows_scale = True

    def __init__(self, scale: float = 1.0) -> None:
        self._shape = k = min(scale**-2, _LARGEST_SHAPE)
        self._root = np.sqrt(k)
        self._split = self._root * max(0.0, -np.log(k))
        self._cell_width = min(1.0, self._root) / _CELLS_PER_UNIT
        # The log density at 0. For a large shape its terms cancel, so Stirling's series gives it.
        self._peak = (
            (k - 0.5) * np.log(k) - k - special.gammaln(k)
            if k < 50
            else -0.5 * np.log(2 * np.pi) - 1 / (12 * k) + 1 / (360 * k**3) - 1 / (1260 * k**5)
        )

    def for_scale(self, scale: float) -> Self:
        return type(self)(scale)

    def cdf(self, z: Floats) -> Floats:
        log_tail = self._log_tail(z)
        return np.where(self._is_late(z), -np.expm1(log_tail), np.exp(log_tail))

    def quantile(self, p: Floats) -> Floats:
        # Inverting is slow, and one level often serves every row.
        k, (p, position) = self._shape, np.unique(p, return_inverse=True)
        g = special.gammaincinv(k, p)
        with np.errstate(divide="ignore"):
            # Near 0, p = gᵏ / Γ(k + 1).
            log_g = np.where(g < _TINY, (np.log(p) + special.gammaln(k + 1)) / k, np.log(g))
        return self._root * (log_g - np.log(k))[position]

    def log_survival(self, z: Floats) -> Floats:
        log_tail = self._log_tail(z)
        return np.where(self._is_late(z), log_tail, np.log1p(-np.exp(log_tail)))

    def at_log_survival(self, value: float) -> float:
        # Chernoff's bound, log S ≤ k − G / 2, gives the upper end.
        low = self.quantile(-np.expm1(np.array([max(value, -1.0)])))[0] - 1
        high = self._root * np.log(2 - 2 * value / self._shape)
        return float(
            optimize.brentq(lambda z: self.log_survival(np.array([z]))[0] - value, low, high)
        )

    def log_density(self, z: Floats) -> Floats:
        log_ratio = (z / self._root).clip(-1e100, 700)
        with np.errstate(over="ignore"):
            return self._peak - self._shape * (np.expm1(log_ratio) - log_ratio)

    def density_slopes(self, z: Floats) -> tuple[Floats, Floats]:
        excess = np.expm1(np.minimum(z / self._root, _FAR_ABOVE))
        return -self._root * excess, -1 - excess

    def _is_late(self, z: Floats) -> Mask:
        """Mark where G exceeds both k and 1. There the upper tail is quicker and more precise."""
        return z > self._split

    def _log_tail(self, z: Floats) -> Floats:
        """Give log P(Z > z) where `_is_late` holds, and log P(Z ≤ z) elsewhere."""
        k, late = self._shape, self._is_late(z)
        with np.errstate(all="ignore"):
            g, tail = k * np.exp(z / self._root), np.empty(z.shape)
            tail[late], tail[~late] = special.gammaincc(k, g[late]), special.gammainc(k, g[~late])
            log_tail = np.log(tail)
        far = ((tail < _TINY) | (g < _TINY)) & (z > -np.inf) & (g < np.inf)
        if far.any():
            # Each tail is gᵏ·e⁻ᵍ / Γ(k) times a factor of moderate size (DLMF 8.5.1 and 8.9).
            g, late, factor = g[far], late[far], np.empty(far.sum())
            factor[late] = _upper_factor(k, g[late])
            factor[~late] = special.hyp1f1(1, k + 1, g[~late]) / k
            log_tail[far] = self.log_density(z[far]) + np.log(self._root * factor)
        return log_tail

    @cached_property
    def _cubics(self) -> Floats:
        """Each cell's cubic, which matches `_log_tail` and its slope at both ends."""
        steps, sides = self._cell_width * np.arange(_CELLS + 1), []
        for z, sign in (
            (self._split - steps[::-1], 1),
            (np.nextafter(self._split, np.inf) + steps, -1),
        ):
            value = self._log_tail(z)
            slope = sign * np.exp(self.log_density(z) - value)
            sides.append(interpolate.CubicHermiteSpline(z, value, slope).c)
        return np.hstack(sides)

    def _tabulated(self, z: Floats) -> Floats:
        """Give `_log_tail` to about 11 digits, in a fraction of its time."""
        place = (z - self._split) / self._cell_width
        outside = ~(np.abs(place) < _CELLS)
        place[outside] = 0
        cell = np.ceil(place) - 1
        within = (place - cell) * self._cell_width
        a, b, c, d = self._cubics.take(cell.astype(np.intp) + _CELLS, axis=1)
        log_tail = ((a * within + b) * within + c) * within + d
        log_tail[outside] = self._log_tail(z[outside])
        return log_tail

    def interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        # Only high ends are replaced. With a small shape the lower tail is so long that no finite z
        # can stand in for −∞.
        limit = _FAR_ABOVE * self._root
        return self._interval(*(np.where(z > limit, np.inf, z) for z in (low, high)))

    def _interval(self, low: Floats, high: Floats) -> tuple[Floats, ...]:
        # The tails take most of a fit's time, and a piece often begins where the last one ended.
        log_tail = self._tabulated if len(low) > 2 * _CELLS else self._log_tail
        after = log_tail(high)
        before = np.roll(after, 1)
        new = low != np.roll(high, 1)
        before[new] = log_tail(low[new])
        near, far = np.maximum(before, after), np.minimum(before, after)
        log_p = np.where(
            self._is_late(low) == self._is_late(high),
            near + np.log(-np.expm1(far - near)),
            np.log1p(-np.exp(near) - np.exp(far)),
        )
        log_p[np.isnan(log_p)] = -np.inf
        at_low, at_high = (np.exp(self.log_density(z) - log_p) for z in (low, high))
        return log_p, -at_low, at_high, self.density_slopes(low)[0], self.density_slopes(high)[0]


def _upper_factor(k: float, g: Floats) -> Floats:
    """Give Γ(k, g) / (gᵏ·e⁻ᵍ) for g far above k, by Legendre's continued fraction."""
    rest = np.zeros(len(g))
    for n in range(_FRACTION_TERMS, 0, -1):
        rest = n * (n - k) / (g + 2 * n + 1 - k - rest)
    return 1 / (g + 1 - k - rest)
