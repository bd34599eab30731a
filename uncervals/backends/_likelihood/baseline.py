"""A nonparametric baseline as a curve over time, interpolated where the data doesn't fix it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, count_below, tally
from uncervals.backends._likelihood.innermost import Innermost
from uncervals.backends._likelihood.laws import Law

# When the baseline's shape is fitted, probabilities are kept this far from 0 and 1. Nearer ones
# have too few digits to compute a weight from.
_LEAST_CHANCE = 1e-9


@dataclass(frozen=True)
class Baseline:
    """H(t) = exp θ(t), which rises to `height[j]` within (left[j], right[j]] and is flat between.

    Within an interval H is linear in t^power. An exact time is a jump. The last height is
    infinite; if that interval is unbounded, H stays level, and so does every F(t | x).
    """

    left: Floats
    right: Floats
    height: Floats
    power: float

    @classmethod
    def of(cls, cells: Innermost, theta: Floats, weight: Floats, law: Law) -> Self:
        rises = theta[1:] > theta[:-1]
        height = np.exp(np.minimum(theta[1:], 600.0))
        height[-1] = np.inf
        power = _power(cells, theta, weight, law)
        return cls(cells.left[rises], cells.right[rises], height[rises], power)

    def theta(self, t: Floats, law: Law) -> Floats:
        j = count_below(self.right[:-1], t, side="right")
        left, right, before = self.left[j], self.right[j], self._before[j]
        with np.errstate(all="ignore"):
            start = (left / right) ** self.power
            share = ((t / right) ** self.power - start) / (1 - start)
            share = np.where((t > left) & (t < right), share, t >= right).clip(0, 1)
            rise = share * (self.height[j] - before)
            if (last := j == len(self.right) - 1).any():
                rise[last] = np.exp(law.quantile(share[last]))
            return np.log(before + rise)

    def time(self, theta: Floats, law: Law) -> Floats:
        """Give the first time at which θ(t) reaches `theta`."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            # The target is lowered by a trace, so that rounding can't carry it to the far end of a
            # flat stretch.
            height = np.exp(theta)
            j = count_below(self.height, height * (1 - 1e-14))
            left, right, before = self.left[j], self.right[j], self._before[j]
            share = (height - before) / (self.height[j] - before)
            last = j == len(self.right) - 1
            share[last] = law.cdf(np.log((height - before)[last]))
            start = (left / right) ** self.power
            t = right * (start + share.clip(0, 1) * (1 - start)) ** (1 / self.power)
        return np.where(height > 0, np.where(np.isinf(right) | (left == right), right, t), 0.0)

    @property
    def _before(self) -> Floats:
        return np.concatenate([[0], self.height[:-1]])


def _power(cells: Innermost, theta: Floats, weight: Floats, law: Law) -> float:
    """Fit a Weibull shape to the baseline: the slope of θ on log t, by weighted least squares.

    When everyone is seen on the same dates this shape decides the bounds between them, and a
    straight line in t would be far off even for Weibull times.
    """
    m = len(cells.left)
    at_end = (tally(cells.first, weight, m + 1) + tally(cells.stop, weight, m + 1))[1:m]
    t, z = cells.right[:-1], theta[1:-1]
    usable = (t > 0) & np.isfinite(z)
    if usable.sum() < 2:
        return 1.0
    log_t, z = np.log(t[usable]), z[usable]
    # A date by which the average subject is certain to have had the event is still informative,
    # since lower risks outlast it. So it keeps a small weight, which counts if no other has more.
    p = law.cdf(z).clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
    precision = at_end[usable] * np.exp(2 * law.log_density(law.quantile(p))) / (p * (1 - p))
    centred = log_t - np.average(log_t, weights=precision)
    slope = (precision * centred) @ z / ((precision * centred) @ centred)
    return float(np.clip(slope, 0.2, 10.0))
