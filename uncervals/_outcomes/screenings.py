"""The true onset of a lasting condition, from tests that may err."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask, as_numbers, check_length, labels_of, where
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise, likeliest
from uncervals.outcome import Intervals


class Screenings(Piecewise):
    """One piece for each gap between a subject's tests, and one after the last.

    A piece's factor is the chance of all the results, had the onset been there: the tests before it
    were right if negative, and those after it if positive. If anyone is positive at time 0, an
    onset at 0 is a separate piece.

    Parameters
    ----------
    subject, time, positive : ndarray
        For each test, in any order. Subjects are numbered from 0.
    sensitivity, specificity : float or array-like
        One value for all tests, or one for each test.
    entry : ndarray, optional
        For each subject, a time at which they were truly free of the condition.
    ids : pandas.Index, optional
        The subjects' names, for an error. With them, the last subjects too may have no test.
    """

    _study_design = "screenings"

    def __init__(
        self,
        subject: Ints,
        time: Floats,
        positive: Mask,
        sensitivity: Any,
        specificity: Any,
        entry: Floats | None = None,
        ids: pd.Index | None = None,
    ) -> None:
        accuracy = read_accuracy(sensitivity, specificity, len(time))
        order = np.lexsort([time, subject])
        tests = np.bincount(subject, minlength=0 if ids is None else len(ids))
        day_zero = _day_zero(time, positive, accuracy, entry)
        pieces = _gaps(tests, time[order], positive[order], accuracy[:, order], entry, day_zero)
        if (impossible := pieces.count == 0).any():
            whose = where(impossible, ids).replace("row", "subject", 1)
            raise ValueError(
                f"The results of {whose} are impossible with the stated accuracy: a positive that "
                "can't be false comes before a negative that can't be, or before the start. "
                "Correct those results, or state a sensitivity or specificity below 1."
            )
        super().__init__(pieces, entry, day_zero=day_zero)
        stated = (
            f"{values[0]:g}" if np.ptp(values) == 0 else f"{values.min():g} to {values.max():g}"
            for values in accuracy
        )
        self._describe(
            "the tests' sensitivity is {} and their specificity {}, as stated".format(*stated)
        )

    def _for_ranking(self) -> Intervals:
        """Tests that err leave every time possible, so each row counts as its likeliest gap."""
        return likeliest(self)


def read_accuracy(sensitivity: Any, specificity: Any, n: int) -> Floats:
    """Give each test's sensitivity and specificity, over (which, test)."""
    found = []
    for name, given in (("sensitivity", sensitivity), ("specificity", specificity)):
        values = as_numbers(given, name)
        if np.ndim(given):
            check_length(name, len(values), n)
        if (bad := ~((values > 0) & (values <= 1))).any():
            value, place = values[bad][0], f" in {where(bad, labels_of(given))}" * np.ndim(given)
            hint = (
                f"If that is a percentage, give {value / 100:g}."
                if 1 < value <= 100
                else "Correct it."
            )
            raise ValueError(
                f"{name} must be above 0 and at most 1, but is {value:g}{place}. {hint}"
            )
        found.append(np.broadcast_to(values, n))
    if (useless := np.sum(found, axis=0) <= 1).any():
        several = np.ndim(sensitivity) or np.ndim(specificity)
        labels = labels_of(sensitivity if np.ndim(sensitivity) else specificity)
        raise ValueError(
            f"sensitivity and specificity must add up to more than 1, but are "
            f"{found[0][useless][0]:g} and {found[1][useless][0]:g}"
            f"{f' in {where(useless, labels)}' if several else ''}: such a test is no better "
            "than a coin. Give the shares of right results, not of wrong ones."
        )
    return np.array(found)


def _day_zero(time: Floats, positive: Mask, accuracy: Floats, entry: Floats | None) -> float:
    """Give the end of the piece that stands for an onset at 0, or 0 if none is needed.

    With tests that never err every row is one interval, and an onset at 0 an exact time.
    """
    later = np.append(time, [] if entry is None else entry)
    later = later[later > 0]
    needed = (positive & (time == 0)).any() and (accuracy < 1).any() and len(later)
    return float(later.min() / 2) if needed else 0.0


def _gaps(
    tests: Ints,
    time: Floats,
    positive: Mask,
    accuracy: Floats,
    entry: Floats | None,
    day_zero: float,
) -> Pieces:
    """Give the gaps in which each onset may lie, as pieces.

    `tests` has each subject's number of tests. The tests are sorted by subject, and then by time.
    """
    if day_zero:
        # Everyone's first gap is cut at day zero by adding an uninformative test there, whose
        # sensitivity and specificity are ½. Its factor of ½ is then divided out.
        first = np.cumsum(tests) - tests
        time = np.insert(np.maximum(time, day_zero), first, day_zero)
        positive, accuracy = (
            np.insert(positive, first, True),
            np.insert(accuracy, first, 0.5, axis=1),
        )
        pieces = _gaps(tests + 1, time, positive, accuracy, entry, day_zero=0.0)
        return replace(pieces, log_factor=pieces.log_factor - np.log(0.5))
    sensitivity, specificity = accuracy
    count, first = tests + 1, np.cumsum(tests) - tests
    row = np.repeat(np.arange(len(count)), count)
    # Gap j has the subject's tests from `first` up to `cut` before it, and the others after it.
    cut = np.arange(len(row)) - row
    start, stop = first[row], (first + tests)[row]
    log_factor, ruled_out = np.zeros(len(row)), np.zeros(len(row))
    well = np.where(positive, 1 - specificity, specificity)
    ill = np.where(positive, sensitivity, 1 - sensitivity)
    for chance, opens, closes in ((well, start, cut), (ill, cut, stop)):
        for total, terms in (
            (log_factor, np.log(chance + (chance == 0))),
            (ruled_out, chance == 0),
        ):
            running = np.append(0, np.cumsum(terms))
            total += running[closes] - running[opens]
    origin = np.zeros(len(row)) if entry is None else entry[row]
    lower = np.maximum(np.where(cut > start, time[cut - 1], 0), origin)
    upper = np.where(cut < stop, time[np.minimum(cut, len(time) - 1)], np.inf)
    kept = (ruled_out == 0) & (lower < upper)
    # If nothing else is possible, a positive at time 0 is an onset at 0.
    at_once = (ruled_out == 0) & (upper == 0) & (origin == 0) & (cut == start)
    kept |= at_once & (np.bincount(row, kept) == 0)[row]
    return Pieces(
        lower[kept], upper[kept], log_factor[kept], np.bincount(row[kept], minlength=len(count))
    )
