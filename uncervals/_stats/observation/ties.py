"""Exact times that are recorded coarsely, as in whole days."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.rounding import mostly_tied
from uncervals._stats.observation.stretches import Stretches
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Ties(Stretches):
    """Each tied time `closes[j]` stands for all of (`opens[j]`, `closes[j]`].

    The true F jumps at a tied time, so Φ = F(T) isn't uniform. It is uniform once each exact time
    is spread over its jump. A backend with a continuous curve has no jump: its rise since the
    previous recorded time stands in for one.
    """

    # This is the short time that stands for events recorded at 0, or 0 if there are none.
    day_zero: float = 0.0

    @classmethod
    def of(cls, y: Intervals, weight: Floats | None = None) -> Self:
        """Find the ties. Unless most exact times are tied, the few that are may be so by chance.

        Weights count as rows if all are whole numbers.
        """
        times, row, counts = np.unique(y.upper[y.exact], return_inverse=True, return_counts=True)
        if weight is not None and (weight == np.round(weight)).all():
            counts = np.bincount(row, weight[y.exact]).astype(np.intp)
        day_zero, tied = y._day_zero(), counts > 1
        if not mostly_tied(counts):
            return cls(day_zero=day_zero)
        # The first time's day is taken to be as long as the step to the second time. If there is no
        # second, it stands only for times within floating-point error of it.
        first = max(2 * times[0] - times[1], 0.0) if len(times) > 1 else times[0] * (1 - 1e-12)
        recorded = np.unique(np.append(y.upper[~y.right_censored], first))
        previous = recorded[np.maximum(np.searchsorted(recorded, times[tied]) - 1, 0)]
        return cls(previous, times[tied], day_zero)

    def before(self, t: Floats) -> Floats:
        """Give the last time before each at which an event could have been recorded."""
        return np.minimum(self.around(t)[0], np.nextafter(t, -1))

    def round_down(self, t: Floats) -> Floats:
        opens, closes = self.around(t)
        return np.where(t < closes, opens, t)

    def round_up(self, t: Floats) -> Floats:
        return self.around(t)[1]
