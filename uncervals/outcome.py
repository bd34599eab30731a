"""The outcome type: for each subject, an interval that holds the event time."""

import copy
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.arrays import (
    Floats,
    Ints,
    as_nonnegative,
    as_numbers,
    check_length,
    labels_of,
    refuse_rows,
    where,
)
from uncervals._base.arrow import from_arrow
from uncervals._base.pieces import Pieces
from uncervals._base.rounding import MovedEntries, moved_back, recorded_step
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.family import Ends, Outcome
from uncervals._outcomes.states import NO_EVENT

if TYPE_CHECKING:
    from uncervals._outcomes.piecewise import Fineness

__all__ = ["Intervals"]

_COLUMNS = ("lower", "upper", "entry", "cutoff")
_NEGATIVE = (
    "Measure them from the origin. For a quantity of any sign, such as a logarithm or a change, "
    "use uncervals.Brackets(lower, upper)."
)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Intervals(Ends):
    """Event times known to lie in (lower, upper]. Validated once, then immutable.

    Parameters
    ----------
    lower : array-like
        The last time known to be event-free. 0, missing or −inf is left-censored.
    upper : array-like
        The first time by which the event had happened. Missing or inf is right-censored, and
        `lower == upper` is an exact time.
    entry : array-like, optional
        Delayed entry: a subject is in the data only because they were event-free at this time.
        An exact event at its own entry shows that entries are included, as with whole years. All
        are then moved back by one step of the recorded times, with a warning. A model that is
        fitted on them reads the entries of new subjects in the same way.
    cutoff : array-like, optional
        Right truncation: a subject is in the data only because their event came by this time. inf
        or missing is no cutoff. A missing upper end is then the cutoff. A window may open before 0.

    Durations (timedeltas) are read as days.

    Examples
    --------
    >>> y = Intervals([2, 0, 1, 3], [2, 4, 5, None])
    >>> y
    Intervals(4 rows: 1 exact, 1 left-censored, 1 interval-censored, 1 right-censored)
    >>> y[y.lower > 1].upper
    array([ 2., inf])
    """

    lower: Floats
    upper: Floats
    entry: Floats | None
    cutoff: Floats | None = None

    _per_row: ClassVar[tuple[str, ...]] = _COLUMNS

    def __init__(self, lower: Any, upper: Any, entry: Any = None, cutoff: Any = None) -> None:
        low, high = as_numbers(lower, "lower"), as_numbers(upper, "upper")
        check_length("upper", len(high), len(low))
        end = _cutoffs(cutoff, len(low))
        start = _entries(entry, len(low), windows=cutoff is not None)
        if start is not None:
            step = _step_of_entries(start, low, high, end, labels_of(lower))
            start = moved_back(start, step, events_at_zero=bool((high == 0).any()))
        low = np.where(np.isnan(low) | (low == -np.inf), 0.0 if start is None else start, low)
        high = np.where(np.isnan(high), np.inf if end is None else end, high)
        _validate(low, high, start, end, labels_of(lower))
        self.__setstate__({"lower": low, "upper": high, "entry": start, "cutoff": end})

    @classmethod
    def of(cls, y: Any) -> "Intervals":
        """Read any supported form of outcome.

        Those are `Intervals`, a two-column frame (of pandas, polars or Arrow) or array, a
        `pandas.IntervalIndex`, and a scikit-survival structured array of (event, time).
        """
        if isinstance(y, Outcome):
            return y._as_times()
        y = from_arrow(y)
        if isinstance(getattr(y, "dtype", None), pd.IntervalDtype):
            index = pd.IntervalIndex(y)
            return cls(index.left, index.right)
        if isinstance(y, np.ndarray) and y.dtype.names:
            y = pd.DataFrame(y)
        elif not isinstance(y, pd.DataFrame) and np.ndim(y) == 2:
            y = pd.DataFrame(y, columns=None if isinstance(y, np.ndarray) else ["lower", "upper"])
        if isinstance(y, pd.DataFrame):
            if {"lower", "upper"} <= set(y.columns) <= set(_COLUMNS):
                return cls(y["lower"], y["upper"], y.get("entry"), y.get("cutoff"))
            if y.shape[1] == 2:
                return cls(*_two_ends(y.iloc[:, 0], y.iloc[:, 1]))
        raise ValueError(
            f"y must give a lower and an upper end for each row, but is a {type(y).__name__} of "
            f"shape {np.shape(y)}. Pass Intervals(lower, upper); for exact times, Intervals(t, t)."
        )

    @property
    def pieces(self) -> Pieces:
        """The rows as weighted pieces, for a component with `supports_pieces`. Here, one each."""
        return Pieces.one_each(self.lower, self.upper)

    def to_frame(self) -> pd.DataFrame:
        """Give the columns `lower`, `upper` and, if there are any, `entry` and `cutoff`."""
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return pd.DataFrame({name: v for name, v in columns.items() if v is not None})

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> Floats:
        if (self.entry is not None and self.entry.any()) or self.cutoff is not None:
            warn(
                "An array of Intervals holds lower and upper only, so the entry times are lost, "
                "and any cutoffs. "
                "Pass the Intervals themselves, or y.to_frame().",
                DataWarning,
            )
        return super().__array__(dtype, copy)

    @property
    def _entry(self) -> Floats | None:
        return self.entry

    def _as_times(self) -> "Intervals":
        return self

    def _as_setting(self) -> pd.DataFrame:
        return self.to_frame()

    def _limits_not_given(self) -> list[str]:
        return [name for name in ("entry", "cutoff") if getattr(self, name) is None]

    def _remarks(self) -> list[str]:
        limits = {"delayed entry": self.entry, "right-truncated": self.cutoff}
        return [remark for remark, limit in limits.items() if limit is not None]

    def _compared(self) -> dict[str, Any]:
        pieces = self.pieces
        return {
            "pieces": (*pieces.ends, pieces.log_factor),
            "count": pieces.count,
            "entry": self.entry,
            "cutoff": self.cutoff,
        }

    def _window_pieces(self) -> Pieces | None:
        """Give the rows' windows as pieces. A row's likelihood is divided by that of its window."""
        if self.entry is None and self.cutoff is None:
            return None
        start = 0.0 if self.entry is None else self.entry
        end = np.inf if self.cutoff is None else self.cutoff
        return Pieces.one_each(np.broadcast_to(start, len(self)), np.broadcast_to(end, len(self)))

    def _outlined(self, fineness: "Fineness") -> "Intervals":
        """Give the rows with pieces that are right at every single time, for use without a model.

        Pieces from a quadrature rule give a row's likelihood under any smooth law. But at a single
        time, the sum of their factors oscillates about the chance of the record, and a
        nonparametric fit would follow that oscillation. An outline replaces them with pieces side
        by side, whose factors run in straight lines. Pieces that are exact need no other form.
        """
        return self

    def _for_ranking(self) -> "Intervals":
        """Give the rows in the form that a concordance reads, where each counts as one interval."""
        return self

    def _times_by_target(self) -> list[Pieces]:
        """Give the pieces in which each predicted time may lie: the event's, or each cause's."""
        return [self.pieces]

    def _first_transition(self) -> Ints:
        """Give each row's first event as its transition's position, or `NO_EVENT` or `UNKNOWN`."""
        return np.where(self.right_censored, NO_EVENT, 0)

    def _followed_until(self) -> Floats:
        """Give the last time at which each row says anything of a first event."""
        pieces = self.pieces
        last_seen = np.where(np.isinf(pieces.upper), pieces.lower, pieces.upper)
        return pieces.per_row(last_seen, np.maximum)

    def _day_zero(self) -> float:
        """Give the time that stands for events at 0, for which a continuous curve has no room.

        It is halfway to the next recorded time, or 0 if there are no such events.
        """
        if not (self.upper == 0).any():
            return 0.0
        ends = np.concatenate([self.lower, self.upper])
        later = ends[(ends > 0) & (ends < np.inf)]
        return float(later.min() / 2) if len(later) else 0.0

    def _why_no_event(self, target: int) -> tuple[str, bool]:
        """Say why no row surely had this target's event, and whether some may have had it."""
        return "No row has an event", False


def _two_ends(first: pd.Series, second: pd.Series) -> tuple[npt.ArrayLike, npt.ArrayLike]:
    """Read two columns as (lower, upper), or as a time and an event flag if one is such a flag."""
    for event, time in ((first, second), (second, first)):
        named = str(event.name).lower() in ("event", "status", "observed", "delta")
        if pd.api.types.is_bool_dtype(event) or (named and event.isin([0, 1]).all()):
            times = as_nonnegative(time, "time")
            return times, np.where(event, times, np.inf)
    like_an_end = re.search(r"low|left|start|from|min|^[lat]\d?$|^\d+$", str(first.name).lower())
    if len(first) >= 20 and not like_an_end and set(first.unique()) == {0, 1}:
        warn(
            f"Column {first.name!r} of y was read as the lower ends, but holds only 0 and 1. If it "
            "says whether there was an event, make it boolean.",
            DataWarning,
        )
    return first, second


def _entries(entry: Any, n: int, windows: bool) -> Floats | None:
    """Read the entries. With cutoffs (`windows`), a negative entry is allowed, and becomes 0.

    A window that opened before a subject's time 0 holds all their earlier times.
    """
    if entry is None:
        return None
    if isinstance(entry, MovedEntries) and entry.shape == (n,):
        return entry.copy()
    if windows:
        times = pd.Series(as_numbers(entry, "entry"), labels_of(entry)).clip(lower=0)
        entry = times if np.ndim(entry) else times.item()
    return as_nonnegative(entry, "entry", n)


def _step_of_entries(
    entry: Floats, lower: Floats, upper: Floats, cutoff: Floats | None, labels: pd.Index | None
) -> float:
    """Give how far to move the entries back, which is 0 unless an exact event is at its entry.

    Such an event shows that windows include their start. The answer is then the step of the
    recorded times.
    """
    at_entry = (lower == upper) & (lower == entry) & (entry > 0)
    if not at_entry.any():
        return 0.0
    step = recorded_step(
        np.concatenate([[0], entry, lower, upper, [] if cutoff is None else cutoff])
    )
    warn(
        f"The event is at the very entry in {where(at_entry, labels)}, so entries are read as "
        f"included: each is moved back by {step:.6g}, the step of the recorded times. A model of "
        "these rows reads the entries of new subjects in the same way. If subjects were known to "
        "be event-free at entry, correct or drop those rows.",
        DataWarning,
    )
    return step


def _cutoffs(cutoff: Any, n: int) -> Floats | None:
    """Read one cutoff per row, or a single one for all. Give None if no row has one."""
    if cutoff is None:
        return None
    times = as_numbers(cutoff, "cutoff")
    times = np.repeat(times, n) if np.ndim(cutoff) == 0 else times
    check_length("cutoff", len(times), n)
    times[np.isnan(times)] = np.inf
    return times if (times < np.inf).any() else None


def _validate(
    lower: Floats,
    upper: Floats,
    entry: Floats | None,
    cutoff: Floats | None,
    labels: pd.Index | None,
) -> None:
    rules = [
        ((lower < 0) | (upper < 0), "Times can't be negative", _NEGATIVE),
        (np.isinf(lower), "lower must be finite", "Give the last time seen event-free."),
        (lower > upper, "lower can't exceed upper", "Check whether the two are swapped."),
    ]
    if entry is not None:
        remedy = "Subjects are event-free at entry, so lower is at least entry."
        rules.append((entry > lower, "entry can't exceed lower", remedy))
    if cutoff is not None:
        remedy = "A later event wouldn't be in the data. If it was not seen, leave upper missing."
        rules.append((upper > cutoff, "upper can't exceed cutoff", remedy))
        empty = cutoff <= (0 if entry is None else entry)
        rules.append((empty, "cutoff must be after entry, and after 0", "Check that row's window."))
    columns = {"entry": entry, "lower": lower, "upper": upper, "cutoff": cutoff}
    refuse_rows(rules, columns, labels)


def with_window(y: Intervals, entry: Floats | None, cutoff: Floats | None) -> Intervals:
    """Give the same rows and pieces with new windows, which must contain the old ones."""
    other = copy.copy(y)
    other.__setstate__({"entry": entry, "cutoff": _cutoffs(cutoff, len(y))})
    return other
