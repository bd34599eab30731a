"""How coarsely times were recorded."""

from typing import Any

import numpy as np

from uncervals._base.arrays import Floats, Ints

# The distance between two neighbouring times counts as a whole number of steps if it is within
# `_UNEVEN_STEPS` of one, since steps such as calendar months vary in length. Times are on a grid if
# the share `_ON_THE_GRID` of the distances are whole. Among times that aren't rounded, about three
# distances in ten would be so by chance.
_UNEVEN_STEPS, _ON_THE_GRID = 0.15, 0.8


def mostly_tied(counts: Ints) -> bool:
    """Tell if most rows share their time with another. A few may do so by chance.

    `counts` has the number of rows at each distinct time.
    """
    return bool(counts[counts > 1].sum() > counts.sum() / 2)


def recorded_step(times: Floats) -> float:
    """Estimate the unit to which most times were rounded. At least two times must differ.

    It is the lower quartile of the distances between neighbouring distinct times. Each distance is
    weighted by the number of rows at its rarer end, so a few times that are off the grid don't
    matter. Distances as small as floating-point error are left out.
    """
    times, counts = np.unique(times[np.isfinite(times)], return_counts=True)
    steps, counts = np.diff(times), np.minimum(counts[1:], counts[:-1])
    apart = steps > 1e-9 * steps.max()
    return float(np.quantile(steps[apart], 0.25, weights=counts[apart], method="inverted_cdf"))


def on_a_grid(times: Floats, step: float) -> bool:
    """Tell if the distinct times lie whole steps apart.

    That tells ties that come from rounding apart from ties that come from copied rows.
    """
    apart = np.diff(np.unique(times)) / step
    return bool(np.mean(np.abs(apart - apart.round()) < _UNEVEN_STEPS) >= _ON_THE_GRID)


class MovedEntries(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """Entry times that have been moved back by `step`, and so must not be moved again.

    A user may give a model the entries as they were recorded, or the `entry` attribute of an
    outcome, which is already moved. Only this type tells the two apart. Indexing keeps the type,
    and arithmetic gives a plain array.
    """

    step: float

    def __array_finalize__(self, source: Any) -> None:
        self.step = step_moved(source)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        return _marked, (self.view(np.ndarray), self.step)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


def step_moved(entry: object) -> float:
    """Give how far these entries have been moved back from those that the user gave."""
    return entry.step if isinstance(entry, MovedEntries) else 0.0


def moved_back(entry: Floats, step: float, events_at_zero: bool) -> Floats:
    """Move the entries back by one `step`, so that an event at the recorded entry is allowed.

    A window leaves out its start. For times rounded to `step`, the window from `entry` inclusive
    holds the same times as the window from `entry - step` exclusive.
    """
    if not step:
        return entry
    # An entry of 0 means no truncation, and so would admit events recorded at time 0. If there are
    # such events, a positive entry is kept positive.
    earliest = step / 2 if events_at_zero else 0.0
    return _marked(np.where(entry > 0, np.maximum(entry - step, earliest), 0.0), step)


def _marked(entry: Floats, step: float) -> MovedEntries:
    marked = entry.view(MovedEntries)
    marked.step = step
    return marked
