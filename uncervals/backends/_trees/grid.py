"""Survival curves kept as cumulative hazards on a grid of times, one row per subject."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.outcome import Intervals

# The grid of times has about this many cells at most.
_CELLS = 24


@dataclass(frozen=True)
class Grid:
    """Times from 0 to the end of follow-up. Between them a hazard is linear in t^power.

    A set of curves is an array of the hazard that each subject gains in each cell. After the last
    time, curves stay level.
    """

    times: Floats
    power: float

    @classmethod
    def of(cls, y: Intervals, weight: Floats, power: float) -> Self:
        """Put the times at quantiles of the visits, counting most those that bracket an event."""
        ends = np.concatenate([y.lower, y.upper])
        counts = np.tile(weight * np.where(y.right_censored, 0.25, 1.0), 2)
        usable = np.isfinite(ends) & (ends > 0)
        if not usable.any():
            raise ValueError(
                "Every time is 0, so there is no curve to fit. Check the time columns."
            )
        levels = np.sin(np.linspace(0, np.pi / 2, _CELLS + 1)[1:]) ** 2
        levels = (levels + np.linspace(0, 1, _CELLS + 1)[1:]) / 2
        times = np.quantile(ends[usable], levels, weights=counts[usable], method="inverted_cdf")
        return cls(np.unique([0.0, *times, ends[usable].max()]), power)

    @property
    def knots(self) -> Floats:
        """The times on the scale on which hazards are linear, from 0 to 1."""
        return (self.times / self.times[-1]) ** self.power

    def hazard(self, gains: Floats, t: Floats) -> Floats:
        """Give each subject's cumulative hazard at that subject's time in `t`."""
        return np.einsum("ij,ij->i", self._passed(t), gains)

    def _passed(self, t: Floats) -> Floats:
        """Give the share of each cell that lies before each time."""
        at = (np.clip(t, 0, self.times[-1]) / self.times[-1]) ** self.power
        return ((at[:, None] - self.knots[:-1]) / np.diff(self.knots)).clip(0, 1)

    def time(self, gains: Floats, hazard: Floats) -> Floats:
        """Give the time at which each subject's cumulative hazard is reached, or inf."""
        reached = np.cumsum(gains, axis=1)
        passed = (1 + (hazard[:, None] - reached) / gains).clip(0, 1)
        t = self.times[-1] * (passed @ np.diff(self.knots)) ** (1 / self.power)
        return np.where(hazard > reached[:, -1], np.inf, np.minimum(t, self.times[-1]))

    def widened(self, y: Intervals) -> Intervals:
        """Give each exact time as its cell, so that every row has a probability."""
        cell = np.maximum(np.searchsorted(self.times, y.upper), 1).clip(max=len(self.times) - 1)
        lower = np.where(y.exact, self.times[cell - 1], y.lower)
        return Intervals(lower, np.where(y.exact, self.times[cell], y.upper))

    def log_probability_of(self, y: Intervals) -> Callable[[Floats], Floats]:
        """Give the function from the subjects' curves to the log chances of these intervals."""
        before = self._passed(y.lower)
        between = self._passed(y.upper) - before

        def log_probability(gains: Floats) -> Floats:
            within = np.where(y.right_censored, np.inf, np.einsum("ij,ij->i", between, gains))
            chance = -np.expm1(-np.maximum(within, 1e-12))
            return np.log(chance) - np.einsum("ij,ij->i", before, gains)

        return log_probability

    def conditional(self, gains: Floats, y: Intervals) -> Floats:
        """Give each subject's distribution function at the grid's times, given their interval."""
        low = self.hazard(gains, y.lower)
        within = np.where(y.right_censored, np.inf, self.hazard(gains, y.upper) - low)
        within = np.maximum(within, 1e-12)[:, None]
        since = np.clip(np.cumsum(gains, axis=1) - low[:, None], 0, within)
        return np.expm1(-since) / np.expm1(-within)


def smooth(cdf: Floats, reference: Floats, *bandwidths: float) -> Iterator[Floats]:
    """Turn distribution functions into hazard gains, with their ratio to `reference` smoothed.

    One array is yielded for each bandwidth, which is a share of the grid. A large bandwidth gives
    hazards proportional to the reference.
    """
    before = np.column_stack([np.zeros(len(cdf)), cdf[:, :-1]])
    events = np.maximum(cdf - before, 0)
    # Exposure is the mean of S over the cell, which makes the ratio exact for constant hazards.
    left, right = np.maximum(1 - before, 1e-9), np.maximum(1 - cdf, 1e-9)
    drop = np.maximum(np.log(left / right), 1e-9)
    expected = left * -np.expm1(-drop) / drop * reference
    cells = np.arange(len(reference)) / len(reference)
    for bandwidth in bandwidths:
        kernel = np.exp(-0.5 * ((cells[:, None] - cells) / bandwidth) ** 2)
        # A trace of the reference keeps every hazard positive, also where nobody is left at risk.
        trace = 1e-3 * kernel.sum(axis=0) / len(reference)
        yield reference * (events @ kernel + trace) / (expected @ kernel + trace)
