"""The scale h(t) on which effects add up: log t, bent where the data asks for it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats

_SEGMENTS = 8


@dataclass(frozen=True)
class TimeScale:
    """h is linear in u = (log t − origin) / unit between `knots`, and is 0 at u = 0.

    Each segment has a slope exp(a), so h rises whatever a is.
    """

    origin: float
    unit: float
    knots: Floats

    @classmethod
    def of(cls, times: Floats, weight: Floats) -> Self:
        """Centre and scale these positive times, and put the knots at their quantiles."""
        logs = np.log(times)
        levels = np.linspace(0, 1, _SEGMENTS + 1)[1:-1]
        origin = float(np.average(logs, weights=weight))
        unit = float(np.sqrt(np.average((logs - origin) ** 2, weights=weight)))
        unit = unit if unit > 1e-9 else 1.0
        knots = np.quantile(logs, levels, weights=weight, method="inverted_cdf")
        return cls(origin, unit, (np.unique(knots) - origin) / unit)

    def standard(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(t, 0)) - self.origin) / self.unit

    def lengths(self, u: Floats) -> Floats:
        """Give the signed length of each segment between 0 and u, so that h = lengths·exp(a)."""
        starts, stops = np.append(-np.inf, self.knots), np.append(self.knots, np.inf)
        return u[:, None].clip(starts, stops) - np.clip(0, starts, stops)

    def shapes(self) -> list[Floats]:
        """Give two bases for the log-slopes a: one for a power of t, and one for a random walk.

        A log-slope that is linear in u is the Box–Cox transformation (t^k − 1) / k.
        """
        middles = np.concatenate(
            [self.knots[:1] - 0.7, (self.knots[1:] + self.knots[:-1]) / 2, self.knots[-1:] + 0.5]
        )
        walk = np.tri(len(middles), len(middles) - 1, -1)
        centred = (table - table.mean(axis=0) for table in (middles[:, None], walk))
        return [table / np.sqrt(np.square(table).sum(axis=1).mean()) for table in centred]

    def forward(self, t: Floats, log_slopes: Floats) -> Floats:
        return self.bent(self.standard(t), np.exp(log_slopes))

    def bent(self, u: Floats, slopes: Floats) -> Floats:
        return _through(u, self.knots, self.lengths(self.knots) @ slopes, slopes)

    def inverse(self, h: Floats, log_slopes: Floats) -> Floats:
        slopes = np.exp(log_slopes)
        heights = self.lengths(self.knots) @ slopes
        with np.errstate(over="ignore"):
            return np.exp(self.origin + self.unit * _through(h, heights, self.knots, 1 / slopes))


def _through(x: Floats, xs: Floats, ys: Floats, slopes: Floats) -> Floats:
    """Follow the line through the points, with the first and the last slope beyond them."""
    beyond = slopes[0] * np.minimum(x - xs[0], 0) + slopes[-1] * np.maximum(x - xs[-1], 0)
    return np.interp(x, xs, ys) + beyond
