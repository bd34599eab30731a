"""Simulated interval-censored data, with the true times and the true law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask, check_count
from uncervals._base.naming import look_up
from uncervals._data.cohort import Cohort, drifting_marker
from uncervals._data.scenario import SCHEDULES, Recorder, Scenario, Visits
from uncervals._plugins import catalogue
from uncervals._scenarios import uncervals_scenarios
from uncervals.causes import Causes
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

# A function of this type draws n windows, and gives their entries and their cutoffs.
_Windows: TypeAlias = Callable[[int, np.random.Generator], Floats]
# A simulation gives up once it needs over this many times max(n, 1000) subjects to keep n.
_MOST_DRAWS = 1000
# When too few subjects enter the data, the next draw is this much larger than should be needed.
_MARGIN = 1.5
_ONLY_INTERVALS = (
    "entry, cutoff and width are for one event that is recorded as Intervals. For another outcome, "
    "let censor draw the windows and return (outcome, kept)."
)


@dataclass(frozen=True)
class Simulation:
    """A simulated data set: what a user would see (`X`, `y`), and the truth (`times`, `cdf`).

    With competing causes, `times` is a frame with a column for each, and `cdf` gives a dict.
    """

    X: pd.DataFrame
    y: Any
    times: Any
    cdf: Callable[[Floats, pd.DataFrame], Any]


def simulate(
    scenario: str | Scenario = "correct",
    n: int = 1000,
    visits: str | Recorder | None = None,
    random_state: Any = None,
    entry: Any = None,
    cutoff: Any = None,
    width: float | None = None,
) -> Simulation:
    """Draw `n` subjects from a scenario, seen on a schedule of visits.

    The scenario may be given by the name of a built-in one, or of a plugin's. `visits` may be any
    object whose `censor(times, rng)` gives an outcome of any kind. It may instead give the pair
    (outcome, kept), where `kept` marks the subjects who enter the data.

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
    schedule = as_recorder(visits, law)
    rng = np.random.default_rng(random_state)
    n = check_count(n, "n")
    if entry is not None or cutoff is not None or width is not None:
        return _truncated(law, schedule, n, rng, _windows(entry, cutoff, width))
    size = n
    while size <= _MOST_DRAWS * max(n, 1000):
        X, times = draw_subjects(law, size, rng)
        y, kept = _record(schedule, times, rng)
        if size == n and kept.all():
            return Simulation(X, y, times, law.cdf)
        if kept.sum() >= n:
            rows = np.flatnonzero(kept)[:n]
            return Simulation(_take(X, rows), y[:n], _take(times, rows), law.cdf)
        size = int(_MARGIN * size * n / max(kept.sum(), 1)) + 1
    raise ValueError("censor keeps next to no subject. Let more of them enter the data.")


def draw_subjects(law: Scenario, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Any]:
    """Draw covariates and true times, which are a frame by cause if causes compete."""
    X = law.covariates(n, rng)
    times = law.times(X, rng)
    if isinstance(times, Mapping) or (isinstance(times, pd.DataFrame) and times.shape[1] > 1):
        return X, pd.DataFrame({cause: np.asarray(times[cause], dtype=float) for cause in times})
    return X, np.asarray(times, dtype=float)


def as_recorder(choice: str | Recorder | None, law: Scenario) -> Recorder:
    """Give the schedule that was asked for, or else the scenario's, or else the dense visits."""
    given = getattr(law, "visits", "dense") if choice is None else choice
    schedule: Recorder = look_up(given, SCHEDULES, "visit schedule")
    if isinstance(schedule, type) or not callable(getattr(schedule, "censor", None)):
        raise ValueError(
            f"visits must be a schedule's name, a Visits, or an object with the method "
            f"censor(times, rng), not {schedule!r}."
        )
    return schedule


def as_scenario(choice: str | Scenario) -> Scenario:
    """Give the scenario that a name stands for. A built-in one needs no search for plugins."""
    if not isinstance(choice, str):
        return choice
    return SCENARIOS[choice] if choice in SCENARIOS else catalogue.create("scenario", choice)


def _record(schedule: Recorder, times: Any, rng: np.random.Generator) -> tuple[Any, Mask]:
    """Give the outcome, and mark the subjects who have a row in it."""
    if isinstance(times, pd.DataFrame) and isinstance(schedule, Visits):
        # A visit finds the first event, and tells its cause.
        first = schedule.censor(times.min(axis=1).to_numpy(), rng)
        found = Causes(first.lower, first.upper, times.idxmin(axis=1).mask(first.right_censored))
    else:
        found = schedule.censor(times, rng)
    paired = isinstance(found, tuple) and len(found) == 2
    y, kept = found if paired else (found, np.ones(len(times), dtype=bool))
    kept = np.asarray(kept)
    is_mask = kept.dtype == bool and kept.shape == (len(times),)
    if not (is_mask and hasattr(y, "lower") and len(y) == kept.sum()):
        raise ValueError(
            f"censor must return an outcome, such as Intervals, with a row for each of the "
            f"{len(times):,} times. Or it returns (outcome, kept), where kept has a boolean for "
            "each time, and the outcome has a row for each that is true."
        )
    return y, kept


def _take(values: Any, rows: Ints) -> Any:
    is_frame = isinstance(values, pd.DataFrame)
    return values.iloc[rows].reset_index(drop=True) if is_frame else values[rows]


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
    law: Scenario, schedule: Recorder, n: int, rng: np.random.Generator, windows: _Windows
) -> Simulation:
    frames, parts, found = [], [], 0
    for _ in range(_MOST_DRAWS):
        X, times = draw_subjects(law, max(n, 1000), rng)
        if isinstance(times, pd.DataFrame):
            raise ValueError(_ONLY_INTERVALS)
        entry, cutoff = windows(len(X), rng)
        kept = (entry < times) & (times <= cutoff)
        frames.append(X[kept])
        parts.append(np.array([times, entry, cutoff])[:, kept])
        if (found := found + int(kept.sum())) >= n:
            break
    else:
        raise ValueError("Next to no event falls in its window. Widen the windows, or move them.")
    times, entry, cutoff = np.hstack(parts)[:, :n]
    visited = schedule.censor(times, rng)
    if type(visited) is not Intervals:
        raise ValueError(_ONLY_INTERVALS)
    lower, upper = np.maximum(visited.lower, entry), np.minimum(visited.upper, cutoff)
    y = Intervals(lower, upper, entry if entry.any() else None, cutoff)
    return Simulation(pd.concat(frames, ignore_index=True)[:n], y, times, law.cdf)
