"""Rows whose first event is of one of several causes, as the engine holds them."""

import copy
from collections.abc import Hashable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.labels import positions
from uncervals._base.naming import listing
from uncervals._base.pieces import Pieces
from uncervals._outcomes.states import DEATH, ILLNESS, NO_EVENT, UNKNOWN, States, Transition
from uncervals.outcome import Intervals

# Fewer deaths than this are too few to estimate a rate of death.
_SOME_DEATHS = 3


class _Option(NamedTuple):
    """A possible first event: the rows that allow it, its cause, and the gap that it lies in.

    `allowed` and `cause` may each be a single value for all rows.
    """

    allowed: Mask | bool
    cause: Ints | int
    lower: Floats
    upper: Floats


class FirstEvents(Intervals):
    """The first event lies in (`lower`, `upper`], and `cause` is its position among `labels`.

    `states` has the transitions that a subject may make. Where one of them follows an illness,
    subjects are followed until `last_news`, and `died` says if that is a death. Whoever was never
    found ill may then have fallen ill in (`lower`, `last_news`]. So a death after the last visit
    is a first event of `UNKNOWN` cause. Where the first event ends a history, the last news is the
    last visit, and `died` marks no row.

    `day_zero` is the time that stands for events at 0. Where deaths are rounded, each lies within
    `death_step` before its record. Both are settled from all the rows, and so kept by any part.
    """

    _per_row = (*Intervals._per_row, "cause", "_last_news", "died")
    states: States
    cause: Ints
    _last_news: Floats | None
    died: Mask
    day_zero = 0.0
    death_step = 0.0

    @classmethod
    def make(
        cls,
        first: Intervals,
        states: States,
        cause: Ints,
        last_news: Floats | None = None,
        died: Mask | None = None,
    ) -> Self:
        course = {
            "_last_news": last_news,
            "died": np.zeros(len(first), dtype=bool) if died is None else died,
        }
        rows = object.__new__(cls)
        rows.__setstate__(vars(first) | {"states": states, "cause": cause} | course)
        return rows

    @property
    def labels(self) -> list[Hashable]:
        return self.states.causes

    @property
    def transitions(self) -> list[Hashable]:
        return self.states.names

    @property
    def last_news(self) -> Floats:
        return super()._followed_until() if self._last_news is None else self._last_news

    @property
    def last_alive(self) -> Floats:
        """The last time by which each subject surely hadn't died."""
        if not self.death_step:
            return self.last_news
        last_visit = np.where(self.cause == ILLNESS, self.upper, self.lower)
        earliest = np.maximum(
            self.last_news - self.death_step, np.maximum(last_visit, self.day_zero)
        )
        # If a rounded death's interval begins at the last visit, it must begin exactly there,
        # without a floating-point error.
        earliest = np.where(earliest - last_visit < 1e-6 * self.death_step, last_visit, earliest)
        return np.where(self.died, np.minimum(earliest, self.last_news), self.last_news)

    def recorded_with(self, day_zero: float, death_step: float) -> Self:
        other = copy.copy(self)
        other.__setstate__({"day_zero": day_zero, "death_step": death_step})
        return other

    def caveat_of_unseen_illness(self, counts: Floats) -> str | None:
        """Give a caveat if the rows can't tell how many deaths followed an unseen illness.

        That number is inferred from how fast the ill die, so those found ill must be followed for a
        while. `counts` has the number of subjects that each row stands for.
        """
        if not self.states.later:
            return None
        unseen, ill = int(counts @ (self.cause == UNKNOWN)), counts * (self.cause == ILLNESS)
        followed = counts @ (self.last_news - (0 if self.entry is None else self.entry))
        followed_ill = ill @ (self.last_news - np.minimum(self.upper, self.last_news))
        expected = followed_ill * (counts @ self.died) / max(followed, 1e-300)
        if unseen < _SOME_DEATHS or max(expected, ill @ self.died) >= _SOME_DEATHS:
            return None
        return (
            f"{unseen:,} died unseen since a healthy visit, but those found ill were followed too "
            "briefly to show how fast the ill die. So the data hardly says how many of those "
            "deaths hid an illness, and the split between the causes may be far off, beyond any "
            "band. The sum of the two risks doesn't rest on it."
        )

    def with_labels(self, labels: list[Hashable]) -> Self:
        """Give the same rows with their causes coded as a model's are."""
        place = positions(pd.Series(self.labels, dtype=object), labels)
        present = np.isin(np.arange(len(place)), self.cause)
        if new := [self.labels[k] for k in np.flatnonzero((place < 0) & present)]:
            raise ValueError(
                f"y has the cause {listing(new)}, but the model knows only {listing(labels)}."
            )
        cause = np.where(self.cause < 0, self.cause, place[self.cause.clip(0)])
        states = States((*States.competing(labels).transitions, *self.states.later))
        return self.make(self, states, cause, self._last_news, self.died)

    @property
    def _states(self) -> States:
        return self.states

    def _kinds(self) -> dict[str, Mask]:
        if not self.states.later:
            known = {_of_cause(label): self.cause == k for k, label in enumerate(self.labels)}
            others = {"of unknown cause": UNKNOWN, "without an event": NO_EVENT}
            return known | {name: self.cause == code for name, code in others.items()}
        alive = self.cause == NO_EVENT
        return {
            "found ill": self.cause == ILLNESS,
            "died in health": self.cause == DEATH,
            "died unseen since a healthy visit": self.cause == UNKNOWN,
            "alive but unseen since a healthy visit": alive & (self.last_news > self.lower),
            "healthy at the last news": alive & (self.last_news == self.lower),
        }

    def _compared(self) -> dict[str, Any]:
        names = ("states", "cause", "last_news", "died")
        return super()._compared() | {name: getattr(self, name) for name in names}

    def _flags(self) -> list[Mask]:
        return [*super()._flags(), *(self.cause == k for k in range(len(self.labels))), self.died]

    def _other_times(self) -> list[Floats]:
        return [self.last_news]

    def _first_transition(self) -> Ints:
        return self.cause

    def _followed_until(self) -> Floats:
        return np.where(self.right_censored, self.last_news, self.upper)

    def _times_by_target(self) -> list[Pieces]:
        """Give the pieces of each cause's time, which is infinite if another cause came first."""
        pieces, cause = possible_gaps(self)
        return [
            pieces.with_ends(
                np.where((cause == k) | (cause == NO_EVENT), pieces.lower, np.inf),
                np.where(cause == k, pieces.upper, np.inf),
            )
            for k in range(len(self.labels))
        ]

    def _why_no_event(self, target: int) -> tuple[str, bool]:
        unsure, label = int((self.cause == UNKNOWN).sum()), self.labels[target]
        if not unsure:
            reason = f"No row has {label!r} as its first event"
        elif self.states.later and target == DEATH:
            reason = (
                f"No death is surely one in health: all {unsure:,} who died without being found "
                "ill may have fallen ill after their last visit"
            )
        else:
            reason = (
                f"No row surely has {label!r} as its first event, since the cause is unknown "
                f"in {unsure:,} of the rows"
            )
        return reason, unsure > 0


def later_transitions(y: FirstEvents) -> list[Transition]:
    """Give the transitions that follow an illness.

    This function and `possible_gaps` read only the members that `contracts.TransitionRows` lists,
    since a backend's joint fit calls them on whatever rows it is handed.
    """
    return [Transition(name, after=ILLNESS) for name in y.transitions[len(y.labels) :]]


def possible_gaps(y: FirstEvents) -> tuple[Pieces, Ints]:
    """Give a piece for each cause that a row allows: the whole gap in which it may have come.

    The second result has each piece's cause. A piece of `NO_EVENT` marks a time by which there was
    no event.
    """
    options = _of_illness_and_death(y) if later_transitions(y) else _of_causes(y)
    allowed, cause, lower, upper = (
        np.column_stack([np.broadcast_to(values, len(y)) for values in field])
        for field in zip(*options, strict=True)
    )
    log_factor, count = np.zeros(allowed.sum()), allowed.sum(axis=1)
    return Pieces(lower[allowed], upper[allowed], log_factor, count), cause[allowed]


def _of_causes(y: FirstEvents) -> list[_Option]:
    unknown, gap = y.cause == UNKNOWN, (_after_day_zero(y), y.last_news)
    known = _Option(True, np.where(unknown, 0, y.cause), *gap)
    return [known, *(_Option(unknown, k, *gap) for k in range(1, len(y.labels)))]


def _of_illness_and_death(y: FirstEvents) -> list[_Option]:
    """Give the three possible first events of illness and death.

    They are an illness while the subject was surely alive, an illness within the interval of a
    rounded death, and no illness at all.
    """
    ill, lower, alive, end = y.cause == ILLNESS, _after_day_zero(y), y.last_alive, y.last_news
    return [
        _Option(ill | (alive > lower), ILLNESS, lower, np.minimum(y.upper, alive)),
        _Option(~ill & (alive < end), ILLNESS, alive, end),
        _Option(~ill, np.where(y.died, DEATH, NO_EVENT), alive, end),
    ]


def _after_day_zero(y: FirstEvents) -> Floats:
    """Give the lower ends. Where some events are recorded at 0, a gap from 0 doesn't hold those."""
    return np.where((y.upper > 0) & (y.last_news > 0), np.maximum(y.lower, y.day_zero), 0.0)


def _of_cause(label: Hashable) -> str:
    """Give the words that follow a count. A bare code would read as part of the number."""
    return str(label) if str(label)[:1].isalpha() else f"of cause {label}"
