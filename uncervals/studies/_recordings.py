"""One known law, recorded as each kind of outcome and with each kind of timing.

The event has the cumulative hazard (h₀ + (t / 2)^1.5)·exp(x / 2), with x uniform on (−1, 1), or 0
without covariates. h₀ is 0 unless some events are at time 0. Where there is a second cause, it has
a constant hazard. Death after illness has a constant hazard too, so a model of it is right whether
it counts time from the origin or from the illness.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals.brackets import Brackets
from uncervals.causes import Causes, IllnessDeath
from uncervals.delays import Delays
from uncervals.outcome import Intervals
from uncervals.studies._drawing import between, screened

SMOOTH, ROUNDED, COMMON, AT_ZERO = TIMINGS = ("smooth", "rounded", "common dates", "events at 0")
# Times are rounded up to this step, and common dates lie this far apart.
STEP, _BETWEEN_DATES = 0.25, 0.5
_FOLLOW_UP, _VISITS, LAST_CUTOFF = 3.0, 6, 8.0
_HAZARD_AT_ZERO, _OTHER_HAZARD = 0.07, 0.15
_SENSITIVITY, _SPECIFICITY = 0.85, 0.97
_STEPS_OF_INTEGRAL = 600


@dataclass(frozen=True)
class Recording:
    """A kind of outcome, by its name in `OUTCOMES`, with one of the `TIMINGS`."""

    outcome: str
    timing: str
    covariates: bool

    @property
    def competes(self) -> bool:
        return self.outcome in ("causes", "illness and death")

    def draw(self, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
        """Give X and y of n subjects."""
        # Truncation discards under half of the subjects drawn, so 3n are enough to leave n.
        many = 3 * n if self.outcome in ("entry", "cutoffs") else n
        x = rng.uniform(-1, 1, many) * self.covariates
        hazard = rng.exponential(size=many) / np.exp(x / 2) - self._hazard_at_zero
        kept, y = OUTCOMES[self.outcome](self, 2 * hazard.clip(0) ** (1 / 1.5), rng)
        return self.frame(x[kept][:n]), y[:n]

    def frame(self, x: Floats) -> pd.DataFrame:
        return pd.DataFrame({"x": x} if self.covariates else {}, index=range(len(x)))

    def risk(self, t: Floats, x: Floats) -> Floats:
        """Give the true chance that the event has come by t, and before any other cause."""
        if not self.competes:
            return self._alone(t, x)
        times = np.linspace(0, 1, _STEPS_OF_INTEGRAL + 1)[:, None] * t
        spared = np.exp(-_OTHER_HAZARD * (times[1:] + times[:-1]) / 2)
        alone = self._alone(times, x)
        return alone[0] + (np.diff(alone, axis=0) * spared).sum(axis=0)

    def _alone(self, t: Floats, x: Floats) -> Floats:
        return -np.expm1(-(self._hazard_at_zero + (t / 2) ** 1.5) * np.exp(x / 2))

    @property
    def _hazard_at_zero(self) -> float:
        return _HAZARD_AT_ZERO * (self.timing == AT_ZERO)

    def recorded(self, t: Floats, step: float = STEP) -> Floats:
        return np.ceil(t / step) * step if self.timing == ROUNDED else t

    def visits(self, n: int, rng: np.random.Generator) -> Floats:
        """Give the times of visits over (subject, visit). The last is at the end of follow-up."""
        if self.timing == COMMON:
            return np.tile(_BETWEEN_DATES * np.arange(1, _VISITS + 1), (n, 1))
        earlier = np.sort(rng.uniform(0, _FOLLOW_UP, (n, _VISITS - 1)), axis=1)
        return self.recorded(np.column_stack([earlier, np.full(n, _FOLLOW_UP)]))

    def ends(self, t: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Give each row's lower and upper end: the visits around its time, or the time itself.

        Events within the follow-up are exact in half the rows: in all if times are rounded, and in
        none if visits are on common dates. An event at 0 is always exact.
        """
        lower, upper = between(self.visits(len(t), rng), t)
        share = {ROUNDED: 1.0, COMMON: 0.0}.get(self.timing, 0.5)
        exact = (t == 0) | ((rng.random(len(t)) < share) & (t <= _FOLLOW_UP))
        return np.where(exact, self.recorded(t), lower), np.where(exact, self.recorded(t), upper)

    def on_a_date(self, t: Floats) -> Floats:
        """Round an entry or a cutoff up to a common date or a step, if the timing has those."""
        return (
            np.ceil(t / _BETWEEN_DATES) * _BETWEEN_DATES
            if self.timing == COMMON
            else self.recorded(t)
        )


# Each function below gives an index of the subjects that are sampled, and their outcome.
_Drawn = tuple[Any, Any]
_ALL = slice(None)


def _intervals(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    return _ALL, Intervals(*how.ends(t, rng))


def _brackets(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    """Record the time less 1, so that some values are negative."""
    lower, upper = how.ends(t, rng)
    return _ALL, Brackets(lower - 1, upper - 1)


def _entry(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    """Give half the subjects a late entry. With rounding, an event may fall on the entry."""
    entry = how.on_a_date(rng.uniform(-1, 1, len(t))).clip(0)
    kept = how.recorded(t) >= entry
    lower, upper = how.ends(t[kept], rng)
    return kept, Intervals(np.maximum(lower, entry[kept]), upper, entry[kept])


def _cutoffs(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    cutoff = how.on_a_date(rng.uniform(0, LAST_CUTOFF, len(t)))
    kept = t <= cutoff
    lower, upper = how.ends(t[kept], rng)
    return kept, Intervals(lower, np.minimum(upper, cutoff[kept]), cutoff=cutoff[kept])


def _causes(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    other = rng.exponential(1 / _OTHER_HAZARD, len(t))
    lower, upper = how.ends(np.minimum(t, other), rng)
    cause = pd.Series(np.where(t < other, "illness", "death")).where(np.isfinite(upper))
    return _ALL, Causes(lower, upper, cause)


def _illness_and_death(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    in_health = rng.exponential(1 / _OTHER_HAZARD, len(t))
    death = np.where(t < in_health, t + rng.exponential(1.5, len(t)), in_health)
    lower, upper = between(how.visits(len(t), rng), np.minimum(t, in_health))
    found = np.where(t == 0, 0, np.where(upper < death, upper, np.inf))
    return _ALL, IllnessDeath(
        lower, found, how.recorded(death).clip(max=_FOLLOW_UP), death <= _FOLLOW_UP
    )


def _delays(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    """Record a window for the origin and one for the event.

    With rounded times, both windows are whole days. With common dates, the origin's window is a
    whole day, and the event's lies between two dates.
    """
    origin = rng.uniform(0, 20, len(t))
    if how.timing in (ROUNDED, COMMON):
        width = 1.0 if how.timing == ROUNDED else _BETWEEN_DATES
        first, before = np.floor(origin), np.floor((origin + t) / width) * width
        return _ALL, Delays((first, first + 1), (before, before + width))
    # Half the rows are timed exactly, so that a delay of 0 can be told from a short one.
    widths = rng.uniform(0, 1.5, (2, len(t))) * (rng.random(len(t)) < 0.5)
    first, before = np.array([origin, origin + t]) - widths * rng.random(widths.shape)
    return _ALL, Delays((first, first + widths[0]), (before, before + widths[1]))


def _screenings(how: Recording, t: Floats, rng: np.random.Generator) -> _Drawn:
    time = how.visits(len(t), rng)
    if how.timing == AT_ZERO:
        time = np.column_stack([np.zeros(len(t)), time])
    return _ALL, screened(time, t, (_SENSITIVITY, _SPECIFICITY), rng)[0]


OUTCOMES: dict[str, Callable[[Recording, Floats, np.random.Generator], _Drawn]] = {
    "intervals": _intervals,
    "entry": _entry,
    "cutoffs": _cutoffs,
    "brackets": _brackets,
    "causes": _causes,
    "illness and death": _illness_and_death,
    "delays": _delays,
    "screenings": _screenings,
}
