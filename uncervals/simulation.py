"""Simulated interval-censored data, with the true times and the true law."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, check_count
from uncervals._base.naming import look_up
from uncervals._data.cohort import Cohort, drifting_marker
from uncervals._data.scenario import SCHEDULES, Scenario, Visits
from uncervals._plugins import catalogue
from uncervals._scenarios import uncervals_scenarios
from uncervals.outcome import Intervals

__all__ = [
    "SCENARIOS",
    "SCHEDULES",
    "Cohort",
    "Scenario",
    "Simulation",
    "Visits",
    "drifting_marker",
    "simulate",
]


SCENARIOS = {name: make() for name, make in uncervals_scenarios().items()}
"""The built-in scenarios. `uncervals.registry` knows those of plugins too."""

# Draws n windows, as their entries and their cutoffs.
_Windows: TypeAlias = Callable[[int, np.random.Generator], Floats]
_MOST_DRAWS = 1000


@dataclass(frozen=True)
class Simulation:
    """A simulated data set: what a user would see (`X`, `y`), and the truth (`times`, `cdf`)."""

    X: pd.DataFrame
    y: Intervals
    times: Floats
    cdf: Callable[[Floats, pd.DataFrame], Floats]


def simulate(
    scenario: str | Scenario = "correct",
    n: int = 1000,
    visits: str | Visits | None = None,
    random_state: Any = None,
    entry: Any = None,
    cutoff: Any = None,
    width: float | None = None,
) -> Simulation:
    """Draw `n` subjects from a scenario, seen on a schedule of visits.

    The scenario may be given by the name of a built-in one, or of a plugin's.

    With `entry` or `cutoff`, only subjects whose event falls in (entry, cutoff] are kept, until
    there are `n`. Each is a time, or a function `(n, rng)` that draws n times. `width` puts the
    entry that long before the cutoff.

    Examples
    --------
    >>> data = simulate("early-risk", 500, visits="sparse", random_state=0)
    >>> bool(((data.y.lower < data.times) & (data.times <= data.y.upper)).all())
    True
    """
    law = as_scenario(scenario)
    schedule = law.visits if visits is None else look_up(visits, SCHEDULES, "visit schedule")
    rng = np.random.default_rng(random_state)
    n = check_count(n, "n")
    if entry is not None or cutoff is not None or width is not None:
        return _truncated(law, schedule, n, rng, _windows(entry, cutoff, width))
    X = law.covariates(n, rng)
    times = np.asarray(law.times(X, rng), dtype=float)
    return Simulation(X, schedule.censor(times, rng), times, law.cdf)


def as_scenario(choice: str | Scenario) -> Scenario:
    """Give the scenario that a name stands for. A built-in one needs no search for plugins."""
    if not isinstance(choice, str):
        return choice
    return SCENARIOS[choice] if choice in SCENARIOS else catalogue.create("scenario", choice)


def _windows(entry: Any, cutoff: Any, width: float | None) -> _Windows:
    if width is not None and (cutoff is None or entry is not None):
        raise ValueError("width sets the entry from the cutoff. Give it with cutoff, and no entry.")

    def draw(n: int, rng: np.random.Generator) -> Floats:
        start, end = (
            np.broadcast_to(given(n, rng) if callable(given) else given, n)
            for given in (0.0 if entry is None else entry, np.inf if cutoff is None else cutoff)
        )
        return np.array([np.maximum(start if width is None else end - width, 0), end], dtype=float)

    return draw


def _truncated(
    law: Scenario, schedule: Visits, n: int, rng: np.random.Generator, windows: _Windows
) -> Simulation:
    frames, parts, found = [], [], 0
    for _ in range(_MOST_DRAWS):
        X = law.covariates(max(n, 1000), rng)
        times, (entry, cutoff) = np.asarray(law.times(X, rng), dtype=float), windows(len(X), rng)
        kept = (entry < times) & (times <= cutoff)
        frames.append(X[kept])
        parts.append(np.array([times, entry, cutoff])[:, kept])
        if (found := found + int(kept.sum())) >= n:
            break
    else:
        raise ValueError("Next to no event falls in its window. Widen the windows, or move them.")
    times, entry, cutoff = np.hstack(parts)[:, :n]
    visited = schedule.censor(times, rng)
    lower, upper = np.maximum(visited.lower, entry), np.minimum(visited.upper, cutoff)
    y = Intervals(lower, upper, entry if entry.any() else None, cutoff)
    return Simulation(pd.concat(frames, ignore_index=True)[:n], y, times, law.cdf)
