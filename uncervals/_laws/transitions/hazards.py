"""One transition's fitted backend, as the likelihood of a history needs it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._engine.model.backend import CheckedBackend
from uncervals._outcomes.histories import Histories, Stay

# Where a curve has reached 1, its cumulative hazard counts as this.
_MOST_HAZARD = 1e6
# A parametric hazard at t is found by a central difference, from t·(1 − this) to t·(1 + this).
_NARROW = 1e-5
# Where a curve is flat, its hazard is taken to be this many events per typical duration.
_LEAST_HAZARD = 1e-6


@dataclass(frozen=True)
class Hazard:
    """The hazard of one transition. It is 0, and `backend` None, if no row could have made it.

    A backend need not have a density, so its hazard at a time is its mean over about two of the
    steps between `knots`. A parametric backend has no knots.
    """

    backend: CheckedBackend | None
    knots: Floats | None = None

    @classmethod
    def of_unknown_form(cls, backend: CheckedBackend, stay: Stay) -> Self:
        """Cut the events' times as a histogram would, into about 2·n^⅓ steps from the start."""
        event_times = stay.time[stay.event]
        steps = int(np.ceil(2 * len(event_times) ** (1 / 3)))
        knots = np.quantile(event_times, np.linspace(0, 1, steps + 1))
        knots[0] = 0 if stay.entry is None else stay.entry.min()
        return cls(backend, np.unique(knots))

    @property
    def most_to_follow(self) -> float:
        """From this cumulative hazard on, the backend can't say what happens next."""
        assert self.backend is not None
        return min(-self.backend.least_log_survival, _MOST_HAZARD)

    def cumulative(self, t: Floats, X: pd.DataFrame) -> Floats:
        if self.backend is None or not (t > 0).any():
            return np.zeros(len(t))
        return np.minimum(-self.backend.log_survival(t, X), _MOST_HAZARD) * (t > 0)

    def log_density(self, stay: Stay, histories: Histories, X: pd.DataFrame) -> Floats:
        """Give this transition's term of each history's log-density. `X` has the subjects."""
        found, X = np.zeros(len(histories.time)), X.iloc[histories.pieces.row[stay.at]]
        terms = -self.cumulative(stay.time, X)
        if stay.entry is not None:
            terms += self.cumulative(stay.entry, X)
        exact, rounded = stay.event & ~stay.rounded, stay.rounded
        if self.backend is not None and exact.any():
            hazard = self._hazard(stay.time[exact], X[exact])
            terms[exact] += np.log(np.maximum(hazard, _LEAST_HAZARD / self.backend.typical))
        if self.backend is not None and rounded.any():
            # S(since) − S(time) = S(time)·(exp(rise) − 1), where `rise` is the increase in the
            # cumulative hazard between the two times.
            since, time = stay.since[rounded], stay.time[rounded]
            rise = self.cumulative(time, X[rounded]) - self.cumulative(since, X[rounded])
            rise = np.maximum(rise, _LEAST_HAZARD * (time - since) / self.backend.typical)
            terms[rounded] += rise + np.log(-np.expm1(-rise))
        found[stay.at] = terms
        return found

    def _hazard(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give the mean hazard over a window about t.

        An unseen illness is an onset and then a quick death, and little in the data tells that from
        a death in health. So any excess in the early hazards grows with every step of EM. A window
        that reached further ahead than back would add one, and so would a smoothed copy, which
        leans to early events. That copy serves only where the fit itself is flat or has ended.
        """
        before, after = t * (1 - _NARROW), t * (1 + _NARROW)
        if self.knots is not None:
            steps = np.arange(len(self.knots))
            place = np.interp(t, self.knots, steps)
            before = np.minimum(np.interp(place - 1, steps, self.knots) * (1 - _NARROW), before)
            after = np.interp(place + 1, steps, self.knots).clip(after, 2 * t - before)
        assert self.backend is not None
        # Events at 0 are a jump, which is no part of any later hazard.
        day_zero = self.backend.ties.day_zero
        before = np.where(t > day_zero, np.maximum(before, day_zero), before)
        unsmoothed = Hazard(replace(self.backend, predicting_copy=None))
        reached = unsmoothed.cumulative(after, X)
        rise = reached - unsmoothed.cumulative(before, X)
        uninformative = (rise <= 0) | (reached >= unsmoothed.most_to_follow)
        if self.backend.predicting_copy is not None and uninformative.any():
            low, high = (
                self.cumulative(end[uninformative], X[uninformative]) for end in (before, after)
            )
            rise[uninformative] = high - low
        return rise / (after - before)
