"""Outcomes whose rows are more than an interval each."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask, where
from uncervals._base.pieces import Pieces
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.states import NO_EVENT
from uncervals._outcomes.window import Window
from uncervals.outcome import Intervals

# A typical duration is cut into at least this many parts for an outline.
_FEWEST_PARTS = 8


class Fineness(NamedTuple):
    """How finely a factor that changes smoothly is outlined, in parts of a `typical` duration.

    The outline's error is of the order 1 / parts². With n^¼ parts for n subjects, it falls as fast
    as their sampling error does.
    """

    typical: float
    subjects: int

    @property
    def finer(self) -> float:
        """How many times more parts the outline has than it would with few subjects."""
        return max(self.subjects**0.25 / _FEWEST_PARTS, 1.0)

    def parts_of(self, length: Floats) -> Ints:
        """Give the number of pieces for stretches of these lengths: two, or more for a long one."""
        durations = np.minimum(length / self.typical, 2)
        return np.ceil(_FEWEST_PARTS * self.finer * durations).clip(2).astype(np.intp)


class Piecewise(Intervals):
    """An outcome given as weighted pieces. Each study design is a subclass that makes them.

    The subclass validates its input. A missing upper end is inf, and a piece whose factor is 0 is
    dropped. `lower` and `upper` span each row's pieces. So code that reads only those is told
    something true, though less than the row knows. Attributes that a subclass adds are kept as they
    are when rows are taken.

    Examples
    --------
    One test for each subject, which is right nine times in ten:

    >>> class Tested(Piecewise):
    ...     def __init__(self, age, positive):
    ...         lower, upper = np.c_[0 * age, age].ravel(), np.c_[age, np.inf * age].ravel()
    ...         factor = np.where(positive[:, None], [0.9, 0.1], [0.1, 0.9]).ravel()
    ...         super().__init__(Pieces(lower, upper, np.log(factor), np.full(len(age), 2)))
    >>> Tested(np.array([30.0, 40.0]), np.array([True, False]))
    Tested(2 rows: 1 left-censored, 1 right-censored)
    """

    _per_row = (*Intervals._per_row, "_pieces", "_windows")
    _ends_hold_truth = False
    _pieces: Pieces
    # Where events at time 0 are pieces, they reach from 0 to this time.
    _end_of_day_zero = 0.0
    # Where cutoffs are known only roughly, this holds each row's window as pieces. Their factors
    # are the chance that an event there would be in the data.
    _windows: Pieces | None = None

    def __init__(
        self,
        pieces: Pieces,
        entry: Floats | None = None,
        cutoff: Floats | None = None,
        day_zero: float = 0.0,
    ) -> None:
        pieces = _checked(pieces)
        super().__init__(*pieces.hull(), entry, cutoff)
        self.__setstate__({"_pieces": pieces, "_end_of_day_zero": day_zero})

    @property
    def pieces(self) -> Pieces:
        return self._pieces

    def to_frame(self) -> pd.DataFrame:
        """Give the span of each row, which is all that a table of two ends can hold."""
        self._caution_spans()
        return super().to_frame()

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> Floats:
        self._caution_spans()
        return super().__array__(dtype, copy)

    def _describe(self, assumes: str, unit: str | None = None) -> None:
        self.__setstate__({"_assumes": assumes, "_unit": unit})

    def _spans(self) -> Intervals:
        return Intervals(self.lower, self.upper, self.entry, self.cutoff)

    def _first_transition(self) -> Ints:
        return np.where(likeliest(self).right_censored, NO_EVENT, 0)

    def _day_zero(self) -> float:
        return super()._day_zero() if (self.upper == 0).any() else self._end_of_day_zero

    def _window_pieces(self) -> Pieces | None:
        unsure = self._windows
        if unsure is None or self.cutoff is None:
            return super()._window_pieces()
        # If a row's cutoff has since been lifted (made infinite), its window's pieces have no upper
        # end either.
        lifted = unsure.per_piece(np.isinf(self.cutoff))
        return unsure.with_ends(unsure.lower, np.where(lifted, np.inf, unsure.upper))

    def _kinds(self) -> dict[str, Mask]:
        """A row's kind of censoring is that of its likeliest pieces."""
        return super()._kinds() if self._pieces.plain else likeliest(self)._kinds()

    def _caution_spans(self) -> None:
        if not self._pieces.single:
            warn(
                f"Two ends only span what each row of this {type(self).__name__} says. To fit or "
                "score, pass it as it is.",
                DataWarning,
            )


def _checked(pieces: Pieces) -> Pieces:
    """Drop the pieces that have no chance, and refuse invalid ends, factors or counts."""
    if pieces.plain:
        return pieces
    if not len(pieces.lower) == len(pieces.upper) == len(pieces.log_factor) == pieces.count.sum():
        raise ValueError("count must add up to the number of ends, and of factors.")
    upper, kept = (
        np.where(np.isnan(pieces.upper), np.inf, pieces.upper),
        pieces.log_factor > -np.inf,
    )
    if not (pieces.lower <= upper).all() or not (pieces.log_factor < np.inf).all():
        raise ValueError("Each piece needs a lower end up to its upper one, and a finite factor.")
    # Beside other pieces, one of no width has no probability. Alone, it is an exact time.
    kept &= (pieces.lower < upper) | (pieces.count == 1)[pieces.row]
    pieces = replace(pieces, upper=upper).only(kept)
    if not pieces.count.all():
        raise ValueError(f"No piece of {where(pieces.count == 0)} has any chance. Check that row.")
    return pieces


def after_day_zero(y: Intervals, day_zero: float) -> Intervals:
    """If any events are recorded at 0, make the intervals from 0 start at `day_zero` instead.

    (0, upper] doesn't hold those events. If it did, EM would move all its mass to them.
    """
    if not (day_zero and y.pieces.plain):
        return y
    lower, other = np.where(y.upper > day_zero, y.lower.clip(day_zero), y.lower), copy.copy(y)
    other.__setstate__({"lower": lower, "_pieces": Pieces.one_each(lower, y.upper)})
    return other


def by_piece(y: Intervals) -> Intervals:
    """Give each piece as a separate plain row, with the window of the row that it came from."""
    pieces = y.pieces
    if pieces.plain:
        return y
    entry, cutoff = (None if end is None else pieces.per_piece(end) for end in (y.entry, y.cutoff))
    return Intervals(pieces.lower, pieces.upper, entry, cutoff)


def likeliest(y: Intervals) -> Intervals:
    """Give the span of each row's likeliest pieces: to describe the rows, and never to fit them.

    With tests that err, all of a row's pieces span (0, ∞). The likeliest are those whose factor
    is at least midway from the least of their row to the largest.
    """
    pieces = y.pieces
    if pieces.plain:
        return y
    factor = pieces.scaled()[0].factor
    likely = factor >= pieces.per_piece(1 + pieces.per_row(factor, np.minimum)) / 2 - 1e-9
    ends = np.where(likely, pieces.lower, np.inf), np.where(likely, pieces.upper, 0)
    return Intervals(*pieces.with_ends(*ends).hull(), y.entry, y.cutoff)


def typical_duration(y: Intervals) -> float:
    """Give the median time from entry to the first positive visit, or else to the last visit."""
    y = likeliest(y[:: len(y) // 20_000 + 1])
    start = Window.of(y).start if y.cutoff is None else np.min(Window.of(y).start)
    for end in (y.upper, y.lower):
        durations = end - start
        durations = durations[np.isfinite(durations) & (durations > 0)]
        if durations.size:
            return float(np.median(durations))
    return 1.0
