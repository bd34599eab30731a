"""The stretches of time about which the visits say nothing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._stats.mixture import Mixture
from uncervals.outcome import Intervals

# Time is cut at every half per cent of the visits, so that a few off-schedule ones close no gap.
_PIECES = 200
# More rows than this no longer move those cuts, or the shares between them.
_MOST_ROWS = 20_000
# The rest tell a gap from the chance spacing of irregular visits. No theorem gives them: they
# separate the simulator's `common` schedule from its `dense` one in the study `common-dates`.
# A piece is blind if it hides a notable share of the events, several times what chance would leave
# in it, and that is most of the events whose intervals hold it.
_NOTABLE_SHARE, _NOTABLE_OVER_CHANCE, _MOST_OF_ITS_INTERVALS = 0.015, 3, 0.6
# It is also blind if it hides a large share, whatever the intervals around it.
_LARGE_SHARE, _LARGE_OVER_CHANCE = 0.08, 8


@dataclass(frozen=True)
class Support:
    """The end of follow-up, and the gaps (`opens[j]`, `closes[j]`) in which nobody was seen."""

    follow_up: float
    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, y: Intervals) -> Self:
        """Find the gaps between visits that hide a notable share of the events.

        Time is cut into pieces, and events are spread evenly over their intervals. With irregular
        visits a piece gets a share of order log(n) / n, and is a small part of the intervals that
        hold it. With common dates it gets its true share, and is most of those intervals.
        """
        follow_up = float(np.where(y.right_censored, y.lower, y.upper).max())
        if len(y) > _MOST_ROWS:
            y = y[np.random.default_rng(0).integers(len(y), size=_MOST_ROWS)]
        ends = np.concatenate([y.lower, y.upper])
        visits = ends[np.isfinite(ends) & (ends > 0)]
        hidden = y[~y.exact & ~y.right_censored]
        if not len(hidden):
            return cls(follow_up, np.empty(0), np.empty(0))
        cuts = np.unique([0, *np.quantile(visits, np.linspace(0, 1, _PIECES + 1), method="lower")])
        events = Mixture(hidden.lower / follow_up, hidden.upper / follow_up, np.ones(len(hidden)))
        share = np.diff(events.cdf(cuts / follow_up)) * len(hidden) / len(y)
        opened = np.searchsorted(np.sort(hidden.lower), cuts[1:])
        holding = (opened - np.searchsorted(np.sort(hidden.upper), cuts[:-1], "right")) / len(y)
        chance = np.log(len(y) + 1) / len(y)
        notable = share > max(_NOTABLE_SHARE, _NOTABLE_OVER_CHANCE * chance)
        large = share > max(_LARGE_SHARE, _LARGE_OVER_CHANCE * chance)
        blind = large | (notable & (share > _MOST_OF_ITS_INTERVALS * holding))
        return cls(follow_up, cuts[:-1][blind], cuts[1:][blind])

    def leeway(self, t: Floats) -> tuple[Floats, Floats]:
        """Give the ends of the gap that holds each time, or the time itself if it is in none."""
        if not len(self.opens):
            return t.copy(), t.copy()
        j = np.minimum(np.searchsorted(self.closes, t), len(self.closes) - 1)
        inside = (self.opens[j] < t) & (t <= self.closes[j])
        return np.where(inside, self.opens[j], t), np.where(inside, self.closes[j], t)
