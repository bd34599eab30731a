"""How coarsely times were recorded."""

from typing import Any

import numpy as np

from uncervals._base.arrays import Floats, Ints

# Steps may differ by this share, as the months of the calendar do. Times are on a grid if this
# share of them keep to it. Of times that aren't rounded, about three in ten would by chance.
_UNEVEN_STEPS, _ON_THE_GRID = 0.15, 0.8


def mostly_tied(counts: Ints) -> bool:
    """Tell if most rows share their time with another. A few may do so by chance.

    `counts` has the number of rows at each distinct time.
    """
    return bool(counts[counts > 1].sum() > counts.sum() / 2)


def recorded_step(times: Floats) -> float:
    """Give the step that most of these times are recorded in. At least two must differ.

    A few times that are off the step don't count, and nor do times that only arithmetic parts.
    """
    times, counts = np.unique(times[np.isfinite(times)], return_counts=True)
    steps, counts = np.diff(times), np.minimum(counts[1:], counts[:-1])
    apart = steps > 1e-9 * steps.max()
    return float(np.quantile(steps[apart], 0.25, weights=counts[apart], method="inverted_cdf"))


def on_a_grid(times: Floats, step: float) -> bool:
    """Tell if the distinct times lie whole steps apart, as rounded ones do, and not copies."""
    apart = np.diff(np.unique(times)) / step
    return bool(np.mean(np.abs(apart - apart.round()) < _UNEVEN_STEPS) >= _ON_THE_GRID)


class MovedEntries(np.ndarray):  # type: ignore[type-arg, unused-ignore]
    """Entries that have been moved back by `step`, and so must not be moved again.

    A user may hand a model the entries as they were recorded, or an outcome's own `entry`. Only
    this type tells the two apart. Rows taken from it keep it, and arithmetic gives plain numbers.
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
    """Give windows that include their start as ones that don't, and hold the same times."""
    if not step:
        return entry
    # An entry of 0 is no limit, so it would let in the events that are recorded at 0.
    earliest = step / 2 if events_at_zero else 0.0
    return _marked(np.where(entry > 0, np.maximum(entry - step, earliest), 0.0), step)


def _marked(entry: Floats, step: float) -> MovedEntries:
    marked = entry.view(MovedEntries)
    marked.step = step
    return marked
