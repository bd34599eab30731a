"""Outcomes in which one kind of event rules out the others. `Competing` takes them."""

from collections.abc import Hashable
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.arrays import (
    Floats,
    Ints,
    Labels,
    Mask,
    as_flags,
    as_numbers,
    check_length,
    labels_of,
    refuse_rows,
    where,
)
from uncervals._base.arrow import from_arrow
from uncervals._outcomes.family import Outcome
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.states import DEATH, ILLNESS, ILLNESS_DEATH, NO_EVENT, UNKNOWN, States
from uncervals.outcome import Intervals

__all__ = ["Causes", "IllnessDeath"]


class _SeveralCauses(Outcome):
    _per_row = ("_first_events",)
    _first_events: FirstEvents

    @property
    def causes(self) -> list[Hashable]:
        """The kinds of event, in the order of a result's `cause`."""
        return self._states.causes

    @property
    def lower(self) -> Floats:
        """The last time known to be event-free."""
        return self._first_events.lower

    @property
    def entry(self) -> Floats | None:
        """The time from which each subject was followed, if that isn't 0 for all."""
        return self._first_events.entry

    @property
    def _ends(self) -> FirstEvents:
        return self._first_events

    @property
    def _states(self) -> States:
        return self._first_events.states

    @property
    def _entry(self) -> Floats | None:
        return self.entry

    def _as_times(self) -> NoReturn:
        raise ValueError(
            f"y is of the type {type(self).__name__}, whose kinds of event compete. Fit it with "
            "uncervals.Competing(Uncervals(...)), or draw it with curves.incidence."
        )

    def _kinds(self) -> dict[str, Mask]:
        return self._first_events._kinds()

    def _remarks(self) -> list[str]:
        return self._first_events._remarks()

    def _compared(self) -> dict[str, Any]:
        return self._first_events._compared()

    def _frame(self, **columns: object) -> pd.DataFrame:
        entry = {} if self.entry is None else {"entry": self.entry}
        return pd.DataFrame({"lower": self.lower, **columns, **entry})


class Causes(_SeveralCauses):
    """The first of several kinds of event, which lies in (lower, upper].

    Parameters
    ----------
    lower, upper, entry : array-like
        As for `Intervals`.
    cause : array-like
        The kind of each row's event. It is missing where there was none, or its kind is unknown.
        Every other value is a cause, 0 too: a row without an event has no upper end.

    Examples
    --------
    >>> Causes([2, 0, 1, 3], [2, 4, 5, None], ["relapse", "death", None, None])
    Causes(4 rows: 1 death, 1 relapse, 1 of unknown cause, 1 without an event)
    """

    def __init__(self, lower: Any, upper: Any, cause: Any, entry: Any = None) -> None:
        first = Intervals(lower, upper, entry)
        labels, codes = _read_causes(cause, len(first))
        if (stray := first.right_censored & (codes >= 0)).any():
            raise ValueError(
                f"A row without an event can't have a cause, but {where(stray, labels_of(cause))} "
                f"has no upper end and the cause {labels[codes[stray][0]]!r}. Give its upper end. "
                "If that label means no event, make it missing."
            )
        codes = np.where(first.right_censored, NO_EVENT, np.where(codes < 0, UNKNOWN, codes))
        self._first_events = FirstEvents.make(first, States.competing(labels), codes)

    @property
    def upper(self) -> Floats:
        """The first time by which an event had happened, or inf."""
        return self._first_events.upper

    @property
    def cause(self) -> Labels:
        """Each row's cause, or `None`."""
        labels = pd.Series([*self.causes, None], dtype=object).to_numpy()
        return labels[self._first_events.cause.clip(-1)]

    def to_frame(self) -> pd.DataFrame:
        """Give the columns `lower`, `upper`, `cause` and any `entry`."""
        return self._frame(upper=self.upper, cause=self.cause)


class IllnessDeath(_SeveralCauses):
    """An illness that is found only at visits, and a death that is known to the day.

    Someone who was never found ill may have fallen ill between their last visit and `end`. The
    causes are "illness" and "death", which is a death in health.

    Parameters
    ----------
    lower : array-like
        The last visit in health. Missing is the entry, or 0.
    upper : array-like
        The visit that found the illness, or missing.
    end : array-like
        The time of death, or else the last time known to be alive (the last news). For the living,
        missing is their last visit.
    died : array-like
        Whether `end` is a death: booleans, or 0 and 1.
    entry : array-like, optional
        Delayed entry: a subject is in the data only because they were alive and well then.

    Examples
    --------
    >>> IllnessDeath([70, 81], [73, None], end=[79, 84], died=[False, True])
    IllnessDeath(2 rows: 1 found ill, 1 died unseen since a healthy visit)
    """

    _ends_hold_truth = False

    def __init__(self, lower: Any, upper: Any, end: Any, died: Any, entry: Any = None) -> None:
        illness = Intervals(lower, upper, entry)
        news, dead = as_numbers(end, "end"), as_flags(died, "died", len(illness))
        check_length("end", len(news), len(illness))
        ill = ~illness.right_censored
        news = np.where(np.isnan(news) & ~dead, np.where(ill, illness.upper, illness.lower), news)
        refuse_rows(
            [
                (~np.isfinite(news), "end must be a finite time", "Give the death, or last news."),
                (news < illness.lower, "end can't be before the last visit", _LAST_NEWS),
                (ill & (illness.upper > news), "Illness can't be found after end", _LAST_NEWS),
            ],
            {"lower": illness.lower, "upper": illness.upper, "end": news},
            labels_of(lower),
        )
        first = Intervals(illness.lower, np.where(dead & ~ill, news, illness.upper), illness.entry)
        cause = np.select([ill, ~dead, first.exact], [ILLNESS, NO_EVENT, DEATH], UNKNOWN)
        self._first_events = FirstEvents.make(first, ILLNESS_DEATH, cause, news, dead)

    @property
    def upper(self) -> Floats:
        """The visit that found the illness, or inf."""
        return np.where(self._first_events.cause == ILLNESS, self._first_events.upper, np.inf)

    @property
    def end(self) -> Floats:
        """The time of death, or else the last time at which the subject was known to be alive."""
        return self._first_events.last_news

    @property
    def died(self) -> Mask:
        """Whether `end` is a death."""
        return self._first_events.died

    def to_frame(self) -> pd.DataFrame:
        """Give the columns `lower`, `upper`, `end`, `died` and any `entry`."""
        return self._frame(upper=self.upper, end=self.end, died=self.died)


_LAST_NEWS = "end is the last news of all, so correct one of the two."


def first_events_of(y: Any) -> FirstEvents | None:
    """Give the rows of a `Causes` or an `IllnessDeath`, and None for any other outcome."""
    rows = y._ends if isinstance(y, Outcome) else None
    return rows if isinstance(rows, FirstEvents) else None


def _read_causes(cause: Any, n: int) -> tuple[list[Hashable], Ints]:
    """Give the distinct labels, and each row's position among them, which is −1 if it has none."""
    cause = from_arrow(cause)
    if np.ndim(cause) != 1:
        raise ValueError("cause must be one column, with a label or a missing value for each row.")
    check_length("cause", len(cause), n)
    column = pd.Series(cause)
    codes, found = pd.factorize(column.mask(column.isin([""])), sort=True)
    if not 0 < len(found) <= limits.CAUSES:
        raise ValueError(
            f"cause has {len(found):,} distinct labels, but needs from 1 to {limits.CAUSES}. Give "
            "the kind of each event, and merge rare kinds."
        )
    # A missing value turns a column of whole numbers into floats.
    whole = found.dtype.kind == "f" and (found == np.round(found)).all()
    return (found.astype(int) if whole else found).tolist(), codes
