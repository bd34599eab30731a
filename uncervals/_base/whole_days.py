"""A date without a time of day stands for that whole day, where it ends a window."""

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals._base.dates import Dates
from uncervals._base.warnings import DataWarning, warn

# With fewer windows than this, many may have the same width by chance, so no warning is given.
FEWEST_WINDOWS = 10


def whole_days(first: Dates, last: Dates, name: str) -> Mask:
    """Mark the windows whose end, in the column `name`, stands for a whole day and not a moment.

    A date without a time of day is a whole day, and one with a time is a moment. Only 00:00 is
    ambiguous, since frames and typed files store a plain date that way. It is read as a moment if
    the column also has dates without any time, or if midnight is at most twice as common among the
    windows' ends as the commonest other time of day.
    """
    midnight = last.time_of_day == 0
    plain = midnight & ~last.shows_time
    if plain.any() or not midnight.any():
        return plain
    times = np.concatenate([first.time_of_day, last.time_of_day])
    commonest = np.unique(times[times > 0], return_counts=True)[1].max(initial=0)
    if (times == 0).sum() <= 2 * commonest:
        return plain
    if (last.time_of_day > 0).any():
        warn(
            f"Column {name!r} has the time 00:00 in {midnight.sum():,} rows, far more often than "
            "any other, so those were read as whole days. Write a true midnight as 00:00:01.",
            DataWarning,
        )
    return midnight


def note_next_day_ends(width: Floats, name: str) -> None:
    """Warn if the last date of each window seems to be the day after the window ended.

    `width` is the number of days from each window's first date to its last.
    """
    width = width[np.isfinite(width)].round()
    if len(width) < FEWEST_WINDOWS:
        return
    shortest = width.min()
    if shortest in (1, 7) and (width == shortest).mean() >= 0.5:
        warn(
            f"Most dates in column {name!r} are {'a day' if shortest == 1 else 'a week'} after "
            "the start of their window, and none is sooner. A last date counts as a whole day, so "
            f"these were read as windows of {shortest + 1:g} days. If a window ends when that date "
            "begins, give the day before it.",
            DataWarning,
        )
