"""Rows whose first event is of one of several causes, as the engine holds them."""

import copy
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.labels import positions
from uncervals._base.naming import listing
from uncervals.outcome import Intervals

# Codes beside those of the causes, which count from 0.
NO_EVENT, UNKNOWN = -1, -2
ILLNESS, DEATH = 0, 1
AFTER_ILLNESS = "death after illness"
# Fewer deaths than this say next to nothing of a rate.
_SOME_DEATHS = 3


class FirstEvents(Intervals):
    """The first event lies in (`lower`, `upper`], and `cause` is its position among `labels`.

    With illness and death, `end` is the last news and `died` says if that is a death. Whoever was
    never found ill may then have fallen ill in (`lower`, `end`]. So a death after the last visit
    is a first event of `UNKNOWN` cause. Without a course after illness, both are `None`.

    `day_zero` is the time that stands for events at 0. Where deaths are rounded, each lies within
    `death_step` before its `end`. Both are settled from all the rows, and so kept by any part.
    """

    labels: list[Hashable]
    cause: Ints
    end: Floats | None
    died: Mask | None
    day_zero = 0.0
    death_step = 0.0

    @classmethod
    def make(
        cls,
        first: Intervals,
        labels: list[Hashable],
        cause: Ints,
        end: Floats | None = None,
        died: Mask | None = None,
    ) -> Self:
        rows = object.__new__(cls)
        rows.__setstate__(
            vars(first) | {"labels": labels, "cause": cause, "end": end, "died": died}
        )
        return rows

    @property
    def transitions(self) -> list[Hashable]:
        return self.labels if self.end is None else [*self.labels, AFTER_ILLNESS]

    @property
    def last_news(self) -> Floats:
        last_visit = np.where(self.right_censored, self.lower, self.upper)
        return last_visit if self.end is None else self.end

    @property
    def last_alive(self) -> Floats:
        """The last time by which each subject surely hadn't died."""
        if self.died is None or not self.death_step:
            return self.last_news
        last_visit = np.where(self.cause == ILLNESS, self.upper, self.lower)
        earliest = np.maximum(
            self.last_news - self.death_step, np.maximum(last_visit, self.day_zero)
        )
        # A step that ends at a visit must reach it exactly, whatever the arithmetic.
        earliest = np.where(earliest - last_visit < 1e-6 * self.death_step, last_visit, earliest)
        return np.where(self.died, np.minimum(earliest, self.last_news), self.last_news)

    def recorded_with(self, day_zero: float, death_step: float) -> Self:
        other = copy.copy(self)
        other.__setstate__({"day_zero": day_zero, "death_step": death_step})
        return other

    def doubt_of_unseen_illness(self, counts: Floats) -> str | None:
        """Say so if the rows can't tell how many deaths hid an illness.

        That is told by how fast the ill die, so those found ill must be followed for a while.
        `counts` has the number of subjects that each row stands for.
        """
        if self.end is None or self.died is None:
            return None
        unseen, ill = int(counts @ (self.cause == UNKNOWN)), counts * (self.cause == ILLNESS)
        followed = counts @ (self.end - (0 if self.entry is None else self.entry))
        followed_ill = ill @ (self.end - np.minimum(self.upper, self.end))
        expected = followed_ill * (counts @ self.died) / max(followed, 1e-300)
        if unseen < _SOME_DEATHS or max(expected, ill @ self.died) >= _SOME_DEATHS:
            return None
        return (
            f"{unseen:,} died unseen since a healthy visit, but those found ill were followed too "
            "briefly to show how fast the ill die. So the data hardly says how many of those "
            "deaths hid an illness, and the split between the causes may be far off, beyond any "
            "band. The sum of the two risks doesn't rest on it."
        )

    def _kinds(self) -> dict[str, Mask]:
        if self.end is None:
            known = {_of_cause(label): self.cause == k for k, label in enumerate(self.labels)}
            others = {"of unknown cause": UNKNOWN, "without an event": NO_EVENT}
            return known | {name: self.cause == code for name, code in others.items()}
        alive = self.cause == NO_EVENT
        return {
            "found ill": self.cause == ILLNESS,
            "died in health": self.cause == DEATH,
            "died unseen since a healthy visit": self.cause == UNKNOWN,
            "alive but unseen since a healthy visit": alive & (self.end > self.lower),
            "healthy at the last news": alive & (self.end == self.lower),
        }

    def with_labels(self, labels: list[Hashable]) -> Self:
        """Give the same rows with their causes coded as a model's are."""
        place = positions(pd.Series(self.labels, dtype=object), labels)
        present = np.isin(np.arange(len(place)), self.cause)
        if new := [self.labels[k] for k in np.flatnonzero((place < 0) & present)]:
            raise ValueError(
                f"y has the cause {listing(new)}, but the model knows only {listing(labels)}."
            )
        cause = np.where(self.cause < 0, self.cause, place[self.cause.clip(0)])
        return self.make(self, labels, cause, self.end, self.died)

    def __getitem__(self, rows: Any) -> Self:
        part, names = super().__getitem__(rows), ("cause", "end", "died")
        own = {name: getattr(self, name) for name in names}
        part.__setstate__({n: v if v is None else np.atleast_1d(v[rows]) for n, v in own.items()})
        return part

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, FirstEvents)
            and super().__eq__(other)
            and self.labels == other.labels
            and all(
                np.array_equal(getattr(self, name), getattr(other, name))
                for name in ("cause", "end", "died")
            )
        )


def _of_cause(label: Hashable) -> str:
    """Give the words that follow a count. A bare code would read as part of the number."""
    return str(label) if str(label)[:1].isalpha() else f"of cause {label}"
