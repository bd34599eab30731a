"""The stretches of time about which the visits say nothing."""

from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._stats.mixture import Mixture
from uncervals._stats.stretches import Stretches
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


# A shorter gap is still one if it is this many times as long as the few visits to either side of it
# take together. Among irregular visits that has a chance of 4⁻¹⁰.
_NEIGHBOURS, _LONGER_THAN_NEIGHBOURS = 5, 3
# A stretch in which nobody was followed counts if it is this share of a typical duration.
_NOTABLE_ABSENCE = 0.1


@dataclass(frozen=True)
class Support:
    """What the visits can't tell.

    Attributes
    ----------
    follow_up : float
        The last visit.
    blind : Stretches
        Gaps between visits that hide a notable share of all events, and that before the first.
    quiet : Stretches
        Gaps between common dates. Whether one matters depends on a subject's own risk in it.
    unwatched : Stretches
        With delayed entry, where nobody was followed. An event there wouldn't be in the data.
    blind_waits : Stretches
        With delayed entry, the blind gaps in the time since entry, as when all return in a year.
    """

    follow_up: float
    blind: Stretches
    quiet: Stretches = field(default_factory=Stretches)
    unwatched: Stretches = field(default_factory=Stretches)
    blind_waits: Stretches = field(default_factory=Stretches)

    @classmethod
    def of(cls, y: Intervals, typical: float = 0.0) -> Self:
        """`typical` is a typical duration, beside which an unwatched stretch may be negligible."""
        follow_up = float(last_seen(y).max())
        unwatched = Stretches()
        if y.entry is not None:
            unwatched = _unwatched(y.entry, last_seen(y), _NOTABLE_ABSENCE * typical)
        if len(y) > _MOST_ROWS:
            y = y[np.random.default_rng(0).integers(len(y), size=_MOST_ROWS)]
        if (y.exact | y.right_censored).all():
            return cls(follow_up, Stretches(), Stretches(), unwatched)
        waits = Stretches()
        if y.entry is not None:
            waits = _gaps(Intervals(y.lower - y.entry, y.upper - y.entry), follow_up)[0]
        return cls(follow_up, *_gaps(y, follow_up), unwatched, waits)

    def blind_around(self, start: Floats | float, t: Floats) -> tuple[Floats, Floats]:
        """Give the ends of the blind gap around each time, for subjects followed from `start`."""
        least, most = self.blind.around(t)
        if len(self.blind_waits):
            opens, closes = self.blind_waits.around(t - start)
            inside = opens < closes
            least = np.where(inside, np.minimum(least, start + opens), least)
            most = np.where(inside, np.maximum(most, start + closes), most)
        return least, most

    def last_watched(self, start: Floats | float, t: Floats, typical: float) -> Floats:
        """Give the time up to which someone was followed without a break, from `start` to t.

        A break that overlaps those times by little of a `typical` duration doesn't count.
        """
        if not len(self.unwatched):
            return t
        j = np.searchsorted(self.unwatched.closes, np.add(start, _NOTABLE_ABSENCE * typical))
        opens = np.append(self.unwatched.opens, np.inf)[j]
        return np.minimum(t, np.maximum(opens, start))

    def get_state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        stretches = (
            Stretches(**state[name]) for name in ("blind", "quiet", "unwatched", "blind_waits")
        )
        return cls(state["follow_up"], *stretches)


def last_seen(y: Intervals) -> Floats:
    return np.where(y.right_censored, y.lower, y.upper)


def _gaps(y: Intervals, follow_up: float) -> tuple[Stretches, Stretches]:
    """Give the blind gaps and the quiet ones.

    Time is cut into pieces, and events are spread evenly over their intervals. With irregular
    visits a piece gets a share of order log(n) / n, and is a small part of the intervals that hold
    it. With common dates it gets its true share, and is most of those intervals, unless each
    subject is seen only once: then the gap shows only in how the visits crowd at its ends.
    """
    ends = np.concatenate([y.lower, y.upper])
    visits = np.sort(ends[np.isfinite(ends) & (ends > 0)])
    hidden = y[~y.exact & ~y.right_censored]
    cuts = np.unique([0, *np.quantile(visits, np.linspace(0, 1, _PIECES + 1), method="lower")])
    opens, closes = cuts[:-1], cuts[1:]
    events = Mixture(hidden.lower / follow_up, hidden.upper / follow_up, np.ones(len(hidden)))
    share = np.diff(events.cdf(cuts / follow_up)) * len(hidden) / len(y)
    opened = np.searchsorted(np.sort(hidden.lower), closes)
    holding = (opened - np.searchsorted(np.sort(hidden.upper), opens, "right")) / len(y)
    chance = np.log(len(y) + 1) / len(y)
    notable = share > max(_NOTABLE_SHARE, _NOTABLE_OVER_CHANCE * chance)
    large = share > max(_LARGE_SHARE, _LARGE_OVER_CHANCE * chance)
    blind = large | (notable & (share > _MOST_OF_ITS_INTERVALS * holding))
    blind[0] = holding[0] > 0

    before = visits[np.maximum(np.searchsorted(visits, opens, "right") - 1 - _NEIGHBOURS, 0)]
    after = visits[np.minimum(np.searchsorted(visits, closes) + _NEIGHBOURS, len(visits) - 1)]
    # On many rows a piece holds visits of its own, and is longer for that reason alone.
    within = np.searchsorted(visits, closes) - np.searchsorted(visits, opens, "right")
    usual = (opens - before + after - closes) * (1 + within / (2 * _NEIGHBOURS))
    crowded = closes - opens > _LONGER_THAN_NEIGHBOURS * usual
    # Where most events are timed exactly, a gap is only how coarsely they are recorded.
    exact = np.searchsorted(np.sort(y.upper[y.exact]), cuts, "right")
    quiet = crowded & ~blind & (share * len(y) > np.diff(exact))
    return Stretches(opens[blind], closes[blind]), Stretches(opens[quiet], closes[quiet])


def _unwatched(entry: Floats, until: Floats, least: float) -> Stretches:
    order = np.argsort(entry)
    closes = entry[order]
    opens = np.maximum.accumulate(np.append(0, until[order][:-1]))
    notable = closes - opens > least
    return Stretches(opens[notable], closes[notable])
