"""A known law of covariates and event times, and the visits at which it is observed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals.outcome import Intervals

OfCovariates: TypeAlias = Callable[[pd.DataFrame], Floats | float]


class Recorder(Protocol):
    """How true times become the outcome that a study records. `Visits` is the usual one."""

    def censor(self, times: Any, rng: np.random.Generator) -> Any:
        """Give an outcome with a row for each time.

        If some subjects never enter the data, give the pair (outcome, kept) instead. `kept` marks
        those who do, and the outcome has only their rows.
        """


@dataclass(frozen=True)
class Visits:
    """A schedule of `count` visits separated by Uniform(0, gap), or of `dates` common to all.

    With neither, the times are observed exactly.
    """

    count: int = 0
    gap: float = 1.0
    dates: tuple[float, ...] = ()

    def censor(self, times: Floats, rng: np.random.Generator) -> Intervals:
        """Give the interval between visits in which each time falls."""
        if not (self.count or self.dates):
            return Intervals(times, times)
        n = len(times)
        lower, upper, visit = np.zeros(n), np.full(n, np.inf), np.zeros(n)
        for k in range(len(self.dates) or self.count):
            visit = np.full(n, self.dates[k]) if self.dates else visit + rng.uniform(0, self.gap, n)
            lower = np.where(visit < times, np.maximum(visit, lower), lower)
            upper = np.where(visit < times, upper, np.minimum(visit, upper))
        return Intervals(lower, upper)


SCHEDULES = {
    "dense": Visits(10, 0.5),
    "sparse": Visits(3, 1.2),
    "single": Visits(1, 2.5),
    "common": Visits(dates=(0.6, 1.2, 1.8, 2.4)),
    "exact": Visits(),
}
"""The named visit schedules."""


@dataclass(frozen=True)
class Scenario:
    """A known law of (X, T), and how it is usually observed.

    Parameters
    ----------
    covariates : callable
        `covariates(n, rng)` draws a frame.
    times : callable
        `times(X, rng)` draws an event time for each row. With competing causes it gives a dict of
        times by cause, of which the earliest is the event.
    cdf : callable
        `cdf(t, X)` gives F(t[i] | X[i]). With competing causes it gives a dict by cause, of the
        chances that the cause has come first by t[i].
    visits : Visits, or any object with `censor(times, rng)`
        How the times are recorded when nothing else is asked for.
    """

    covariates: Callable[[int, np.random.Generator], pd.DataFrame]
    times: Callable[[pd.DataFrame, np.random.Generator], Any]
    cdf: Callable[[Floats, pd.DataFrame], Any]
    visits: Recorder = SCHEDULES["dense"]

    @classmethod
    def weibull(
        cls,
        covariates: Callable[[int, np.random.Generator], pd.DataFrame],
        shape: float,
        risk: Callable[[pd.DataFrame], Any],
        visits: Recorder = SCHEDULES["dense"],
    ) -> "Scenario":
        """Make the scenario S(t | x) = exp(−t^shape · exp(risk(x)))."""
        times, cdf = (partial(f, shape, risk) for f in (weibull_times, weibull_cdf))
        return cls(covariates, times, cdf, visits)


def weibull_times(
    shape: float, risk: OfCovariates, X: pd.DataFrame, rng: np.random.Generator
) -> Floats:
    return (rng.exponential(size=len(X)) / np.exp(np.asarray(risk(X)))) ** (1 / shape)


def weibull_cdf(shape: float, risk: OfCovariates, t: Floats, X: pd.DataFrame) -> Floats:
    return -np.expm1(-(np.asarray(t) ** shape) * np.exp(np.asarray(risk(X))))
