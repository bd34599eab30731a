"""Data with unsure origins, with tests that err, and with visits that depend on the event."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.delays import Delays
from uncervals.outcome import Intervals
from uncervals.simulation import SCHEDULES, simulate
from uncervals.studies._drawing import screened
from uncervals.studies._study import Trial

_TEST_ROWS = 1000
# An event is recorded in a window of this width. The median delay is about 1.
_EVENT_WINDOW = 0.25


@dataclass(frozen=True)
class UnsureOrigins:
    """Each origin is known only to lie in a window, whose width is uniform with the mean `width`.

    The window is placed at random around the true origin, so the origin is uniform within it. With
    `growth`, origins are the infections of an outbreak that grows exponentially at that rate, and
    only events up to calendar time 0 are sampled. A trial's `extra` holds plain intervals, measured
    from the middle of each origin's window.
    """

    scenario: str
    width: float
    growth: float = 0.0

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        def since_origin(n: int, rng: np.random.Generator) -> Floats:
            return rng.exponential(1 / self.growth, n)

        data = simulate(
            self.scenario, n, "exact", rng, cutoff=since_origin if self.growth else None
        )
        origin = np.zeros(n) if data.y.cutoff is None else -data.y.cutoff
        cutoff, width = 0.0 if self.growth else None, rng.uniform(0, 2 * self.width, n)
        first = origin - width * rng.random(n)
        before = origin + data.times - _EVENT_WINDOW * rng.random(n)
        after = (before + _EVENT_WINDOW).clip(max=np.inf if cutoff is None else cutoff)
        y = Delays((first, first + width), (before, after), cutoff, self.growth)
        middle = (first + np.minimum(first + width, after)) / 2
        from_middle = Intervals((before - middle).clip(0), after - middle)
        return Trial(data.X, y, simulate(self.scenario, _TEST_ROWS, "exact", rng), from_middle)


@dataclass(frozen=True)
class ErringTests:
    """Everyone is tested at each of the dense visits, also after a positive.

    A trial's `extra` is the plain intervals that take the first positive for the truth.
    """

    scenario: str
    sensitivity: float
    specificity: float = 1.0
    overstated: float = 0.0

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        data, visits = simulate(self.scenario, n, "exact", rng), SCHEDULES["dense"]
        time = rng.uniform(0, visits.gap, (n, visits.count)).cumsum(axis=1)
        y, positive = screened(
            time, data.times, (self.sensitivity, self.specificity), rng, self.overstated
        )
        found = positive.cumsum(axis=1) > 0
        to_first_positive = Intervals(
            np.where(found, 0, time).max(axis=1), np.where(found, time, np.inf).min(axis=1)
        )
        test = simulate(self.scenario, _TEST_ROWS, "exact", rng)
        return Trial(data.X, y, test, to_first_positive)


@dataclass(frozen=True)
class IllStayAway:
    """This share of subjects come to no visit after their event, and so seem right-censored."""

    share: float

    def censor(self, times: Floats, rng: np.random.Generator) -> Intervals:
        y = SCHEDULES["dense"].censor(times, rng)
        return Intervals(y.lower, np.where(rng.random(len(y)) < self.share, np.inf, y.upper))


ORIGINS = {
    "origins 0.7 wide": partial(UnsureOrigins, width=0.7),
    "origins 2 wide": partial(UnsureOrigins, width=2.0),
    "outbreak": partial(UnsureOrigins, width=0.7, growth=0.7),
}
TESTS = {
    "sensitivity 0.7": partial(ErringTests, sensitivity=0.7),
    "specificity 0.97": partial(ErringTests, sensitivity=0.8, specificity=0.97),
    "overstated": partial(ErringTests, sensitivity=0.7, overstated=0.1),
}
