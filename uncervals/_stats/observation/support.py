"""The stretches of time about which the visits say nothing."""

from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._stats.calibration.mixture import Mixture
from uncervals._stats.observation.stretches import Stretches
from uncervals.outcome import Intervals

# Time is cut into this many slots, at quantiles of the visits. A slot's ends are then half a per
# cent of the visits apart, so a few visits off the schedule don't make a gap vanish.
_SLOTS = 200
# A larger table is sampled down to this many rows, which are enough to place those cuts and to give
# the share of events between them.
_MOST_ROWS = 20_000
# The next five constants tell a gap from the chance spacing of irregular visits. No theorem gives
# them: they separate the simulator's `common` schedule from its `dense` one in the study
# `common-dates`. A slot is a gap if the share of events that it hides is above the first constant,
# is above the second times what chance would leave in a slot, and is above the third times the
# share of rows whose intervals overlap the slot.
_NOTABLE_SHARE, _NOTABLE_OVER_CHANCE, _MOST_OF_ITS_INTERVALS = 0.015, 3, 0.6
# A slot is also a gap if it passes these stricter forms of the first two conditions alone.
_LARGE_SHARE, _LARGE_OVER_CHANCE = 0.08, 8
# Take the time spanned by the `_NEIGHBOURS` visits before a slot, plus that of as many after it.
# The slot is a short gap if it is over `_LONGER_THAN_NEIGHBOURS` times as long as that. Among
# irregular visits this has a chance of 4⁻¹⁰.
_NEIGHBOURS, _LONGER_THAN_NEIGHBOURS = 5, 3
# The steps between dates count as mere rounding, as to whole days, and not as gaps, if no step
# hides more than this share of the events. A curve that is known at every such step has little room
# for another shape.
_MOST_IN_A_STEP = 0.2
# Hardly anyone outlasts a gap if fewer than this many rows do, and if they are under this share of
# the rows whose event lies in it. Ten rows give the share who survive to within about a third.
_FEW_SURVIVORS, _SMALL_SHARE_SURVIVING = 10, 0.1
# A stretch in which nobody was followed counts if it is this share of a typical duration.
_NOTABLE_ABSENCE = 0.1
# Each kind of stretch, and its key in a model file.
_STORED_AS = {
    "gaps": "blind",
    "short_gaps": "quiet",
    "nobody_followed": "unwatched",
    "gaps_since_entry": "blind_waits",
}


@dataclass(frozen=True)
class Support:
    """What the visits can't tell.

    Attributes
    ----------
    follow_up : float
        The last visit.
    gaps : Stretches
        Times between visits that hide a notable share of all events, and that before the first.
    short_gaps : Stretches
        The other times between common dates. One matters only to a subject with much risk in it.
    nobody_followed : Stretches
        With delayed entry, where nobody was followed. An event there wouldn't be in the data.
    gaps_since_entry : Stretches
        With delayed entry, the gaps in the time since entry, as when all return after a year.
    """

    follow_up: float
    gaps: Stretches
    short_gaps: Stretches = field(default_factory=Stretches)
    nobody_followed: Stretches = field(default_factory=Stretches)
    gaps_since_entry: Stretches = field(default_factory=Stretches)

    @classmethod
    def of(cls, y: Intervals, typical: float = 0.0) -> Self:
        """Find the stretches of time about which these rows say nothing.

        A stretch in which nobody was followed is ignored if it is short beside the duration
        `typical`.
        """
        follow_up = float(last_seen(y).max())
        nobody = Stretches()
        if y.entry is not None:
            nobody = _nobody_followed(y.entry, last_seen(y), _NOTABLE_ABSENCE * typical)
        if len(y) > _MOST_ROWS:
            y = y[np.random.default_rng(0).integers(len(y), size=_MOST_ROWS)]
        if (y.exact | y.right_censored).all():
            return cls(follow_up, Stretches(), Stretches(), nobody)
        since_entry = Stretches()
        if y.entry is not None:
            since_entry = _gaps(Intervals(y.lower - y.entry, y.upper - y.entry), follow_up)[0]
        return cls(follow_up, *_gaps(y, follow_up), nobody, since_entry)

    def gap_around(self, start: Floats | float, t: Floats) -> tuple[Floats, Floats]:
        """Give the ends of the gap around each time, for subjects followed from `start`."""
        least, most = self.gaps.around(t)
        if len(self.gaps_since_entry):
            opens, closes = self.gaps_since_entry.around(t - start)
            inside = opens < closes
            least = np.where(inside, np.minimum(least, start + opens), least)
            most = np.where(inside, np.maximum(most, start + closes), most)
        return least, most

    def followed_until(self, start: Floats | float, t: Floats, typical: float) -> Floats:
        """Give the time up to which someone was followed without a break, from `start` to t.

        A break doesn't count if it ends within a small share of the duration `typical` after
        `start`.
        """
        if not len(self.nobody_followed):
            return t
        j = np.searchsorted(self.nobody_followed.closes, np.add(start, _NOTABLE_ABSENCE * typical))
        opens = np.append(self.nobody_followed.opens, np.inf)[j]
        return np.minimum(t, np.maximum(opens, start))

    def get_state(self) -> State:
        stretches = {key: asdict(getattr(self, name)) for name, key in _STORED_AS.items()}
        return {"follow_up": self.follow_up} | stretches

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(state["follow_up"], *(Stretches(**state[key]) for key in _STORED_AS.values()))


def last_seen(y: Intervals) -> Floats:
    return np.where(y.right_censored, y.lower, y.upper)


def _gaps(y: Intervals, follow_up: float) -> tuple[Stretches, Stretches]:
    """Give the gaps and the short gaps.

    Time is cut into slots, and events are spread evenly over their intervals. With irregular
    visits a slot gets a share of order log(n) / n, and is a small part of the intervals that hold
    it. With common dates it gets its true share, and is most of those intervals, unless each
    subject is seen only once: then the gap shows only in how the visits crowd at its ends.
    """
    ends = np.concatenate([y.lower, y.upper])
    visits = np.sort(ends[np.isfinite(ends) & (ends > 0)])
    hidden = y[~y.exact & ~y.right_censored]
    cuts = np.unique([0, *np.quantile(visits, np.linspace(0, 1, _SLOTS + 1), method="lower")])
    opens, closes = cuts[:-1], cuts[1:]
    events = Mixture(hidden.lower / follow_up, hidden.upper / follow_up, np.ones(len(hidden)))
    share = np.diff(events.cdf(cuts / follow_up)) * len(hidden) / len(y)
    opened = np.searchsorted(np.sort(hidden.lower), closes)
    holding = (opened - np.searchsorted(np.sort(hidden.upper), opens, "right")) / len(y)
    chance = np.log(len(y) + 1) / len(y)
    notable = share > max(_NOTABLE_SHARE, _NOTABLE_OVER_CHANCE * chance)
    large = share > max(_LARGE_SHARE, _LARGE_OVER_CHANCE * chance)
    gap = large | (notable & (share > _MOST_OF_ITS_INTERVALS * holding))
    # Dates that differ only by floating-point error are merged, by rounding them to nine digits as
    # shares of the follow-up.
    step = np.median(np.diff(np.unique(np.append(0, visits / follow_up).round(9)))) * follow_up
    rounding = (closes - opens < 1.5 * step) & (share.max() <= _MOST_IN_A_STEP * share.sum())
    # Where each subject is tested once, as in a survey by age, the dates are the true times of the
    # tests, and are never taken for rounding.
    rounding &= (hidden.lower > 0).any()
    gap &= ~rounding
    gap[0] = holding[0] > 0

    before = visits[np.maximum(np.searchsorted(visits, opens, "right") - 1 - _NEIGHBOURS, 0)]
    after = visits[np.minimum(np.searchsorted(visits, closes) + _NEIGHBOURS, len(visits) - 1)]
    # On many rows a slot has visits inside it, and is longer for that reason alone.
    within = np.searchsorted(visits, closes) - np.searchsorted(visits, opens, "right")
    usual = (opens - before + after - closes) * (1 + within / (2 * _NEIGHBOURS))
    crowded = closes - opens > _LONGER_THAN_NEIGHBOURS * usual
    # Where most events are timed exactly, a gap is only how coarsely they are recorded.
    exact = np.searchsorted(np.sort(y.upper[y.exact]), cuts, "right")
    short = crowded & ~gap & ~rounding & (share * len(y) > np.diff(exact))
    gaps = _with_closing_visits(Stretches(opens[gap], closes[gap]), y)
    short &= np.equal(*gaps.around(closes))
    return gaps, Stretches(opens[short], closes[short])


def _with_closing_visits(gaps: Stretches, y: Intervals) -> Stretches:
    """Extend the last gap over the visits that close it, if hardly anyone outlasts it.

    Visits that scatter about a planned date usually fix the curve there. But if nearly all of them
    find that the event has happened, they say only that the curve is near 1. For the lowest risks,
    whose bounds lie among those visits, its height is then as unknown as it is within the gap.
    """
    if not len(gaps):
        return gaps
    opens, closes = gaps.opens[-1], gaps.closes[-1]
    closing = y.upper[(y.lower <= opens) & (y.upper >= closes) & ~y.right_censored]
    survivors = np.count_nonzero(y.lower >= closes)
    if survivors >= min(_FEW_SURVIVORS, _SMALL_SHARE_SURVIVING * len(closing)):
        return gaps
    return Stretches(gaps.opens, np.append(gaps.closes[:-1], closing.max()))


def _nobody_followed(entry: Floats, until: Floats, least: float) -> Stretches:
    order = np.argsort(entry)
    closes = entry[order]
    opens = np.maximum.accumulate(np.append(0, until[order][:-1]))
    notable = closes - opens > least
    return Stretches(opens[notable], closes[notable])
