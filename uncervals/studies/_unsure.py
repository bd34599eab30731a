"""The studies of unsure origins, of tests that err, and of visits that depend on the event."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._outcomes.screenings import Screenings
from uncervals.delays import Delays
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.schemes import SelfConsistent
from uncervals.simulation import SCHEDULES, simulate
from uncervals.studies._compare import simulated_study
from uncervals.studies._study import Cell, Source, Study, Trial

_FIVE = ("correct", "early-risk", "lognormal", "spread", "u-shape")
_DELAYS, _SCREENED, _TEST_ROWS = 1000, 1500, 1000
# An event is recorded in a window of this width. The median delay is about 1.
_EVENT_WINDOW = 0.25


def unsure() -> Study:
    """Coverage when origins lie in windows, beside taking their midpoints."""
    designs = {
        "origins 0.7 wide": partial(UnsureOrigins, width=0.7),
        "origins 2 wide": partial(UnsureOrigins, width=2.0),
        "outbreak": partial(UnsureOrigins, width=0.7, growth=0.7),
    }
    return _beside_a_workaround(designs, _DELAYS)


def screenings() -> Study:
    """Coverage when tests err, beside taking the first positive for the truth."""
    designs = {
        "sensitivity 0.7": partial(ErringTests, sensitivity=0.7),
        "specificity 0.97": partial(ErringTests, sensitivity=0.8, specificity=0.97),
        "overstated": partial(ErringTests, sensitivity=0.7, overstated=0.1),
    }
    return _beside_a_workaround(designs, _SCREENED)


def _beside_a_workaround(designs: Mapping[str, Callable[[str], Source]], n: int) -> Study:
    methods: dict[str, object] = {own: {"backend": own} for own in ("weibull", "cox", "additive")}
    methods["workaround"] = _workaround
    sources = {Cell(own, name, n): designs[name](own) for own in _FIVE for name in designs}
    study = simulated_study(methods, "correct", n, alpha=[0.1, 0.025], b=[1.0, 0.0])
    return replace(study, sources=sources)


def doubt() -> Study:
    """Coverage at each doubt, when some of the ill never return."""
    methods: dict[str, object] = {
        f"doubt {own}": Uncervals("weibull", scheme=SelfConsistent(doubt=own))
        for own in (1, 2, 3, 5)
    }
    sources = {
        Cell(own, f"{share:.0%} never return", _SCREENED): _IllStayAway(own, share)
        for own in _FIVE
        for share in (0, 0.3, 0.6)
    }
    return replace(simulated_study(methods, "correct", _SCREENED), sources=dict(sources))


@dataclass(frozen=True)
class UnsureOrigins:
    """Each origin is recorded in a window whose width is uniform, with this mean.

    A window is laid at random over its true time. So the origin is uniform in it, or with `growth`
    has the density of the outbreak's infections. Then only the events up to time 0 are seen.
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
    """Everyone is tested at each of the dense visits, also after a positive."""

    scenario: str
    sensitivity: float
    specificity: float = 1.0
    overstated: float = 0.0

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        data, visits = simulate(self.scenario, n, "exact", rng), SCHEDULES["dense"]
        time = rng.uniform(0, visits.gap, (n, visits.count)).cumsum(axis=1)
        chance = np.where(time >= data.times[:, None], self.sensitivity, 1 - self.specificity)
        positive = rng.random(time.shape) < chance
        subject = np.repeat(np.arange(n), visits.count)
        stated = self.sensitivity + self.overstated, self.specificity
        y = Screenings(subject, time.ravel(), positive.ravel(), *stated)
        found = positive.cumsum(axis=1) > 0
        to_first_positive = Intervals(
            np.where(found, 0, time).max(axis=1), np.where(found, time, np.inf).min(axis=1)
        )
        test = simulate(self.scenario, _TEST_ROWS, "exact", rng)
        return Trial(data.X, y, test, to_first_positive)


def _workaround(trial: Trial, seed: int) -> Uncervals:
    """Fit plain intervals: from the middle of the origin's window, or up to the first positive."""
    return Uncervals("weibull", random_state=seed).fit(trial.X, trial.extra)


@dataclass(frozen=True)
class _IllStayAway:
    """This share of subjects come to no visit after their event, and so seem right-censored."""

    scenario: str
    share: float

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        data = simulate(self.scenario, n, "dense", rng)
        y = Intervals(data.y.lower, np.where(rng.random(n) < self.share, np.inf, data.y.upper))
        return Trial(data.X, y, simulate(self.scenario, _TEST_ROWS, "exact", rng))
