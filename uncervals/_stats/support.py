"""The stretches of time about which the visits say nothing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.mixture import Mixture
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Support:
    """The end of follow-up, and the gaps (`opens[j]`, `closes[j]`) in which nobody was seen."""

    follow_up: float
    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, y: Intervals) -> Self:
        """Find the gaps between visits that hide a notable share of the events.

        Time is cut at every half per cent of the visits, so that a few off-schedule ones don't
        close a gap, and events are spread evenly over their intervals. With irregular visits a
        piece gets a share of order log(n) / n, and is a small part of the intervals that hold it.
        With common dates it gets its true share, and is most of those intervals.
        """
        follow_up = float(np.where(y.right_censored, y.lower, y.upper).max())
        if len(y) > 20_000:
            y = y[np.random.default_rng(0).integers(len(y), size=20_000)]
        ends = np.concatenate([y.lower, y.upper])
        visits = ends[np.isfinite(ends) & (ends > 0)]
        hidden = y[~y.exact & ~y.right_censored]
        if not len(hidden):
            return cls(follow_up, np.empty(0), np.empty(0))
        cuts = np.unique([0, *np.quantile(visits, np.linspace(0, 1, 201), method="lower")])
        events = Mixture(hidden.lower / follow_up, hidden.upper / follow_up, np.ones(len(hidden)))
        share = np.diff(events.cdf(cuts / follow_up)) * len(hidden) / len(y)
        opened = np.searchsorted(np.sort(hidden.lower), cuts[1:])
        holding = (opened - np.searchsorted(np.sort(hidden.upper), cuts[:-1], "right")) / len(y)
        chance = np.log(len(y) + 1) / len(y)
        fills_intervals = (share > max(0.015, 3 * chance)) & (share > 0.6 * holding)
        blind = fills_intervals | (share > max(0.08, 8 * chance))
        return cls(follow_up, cuts[:-1][blind], cuts[1:][blind])

    def leeway(self, t: Floats) -> tuple[Floats, Floats]:
        """Give the ends of the gap that holds each time, or the time itself if it is in none."""
        if not len(self.opens):
            return t.copy(), t.copy()
        j = np.minimum(np.searchsorted(self.closes, t), len(self.closes) - 1)
        inside = (self.opens[j] < t) & (t <= self.closes[j])
        return np.where(inside, self.opens[j], t), np.where(inside, self.closes[j], t)
