"""What all the kinds of outcome share, and the questions that each of them answers.

Users hold outcomes, so a member that only this package needs starts with an underscore, as a named
tuple's `_asdict` does. Any module may ask these questions, and none needs to test an outcome's
type. A new kind of outcome overrides the answers that differ for it.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._outcomes.states import ONE_EVENT, States

if TYPE_CHECKING:
    from uncervals.outcome import Intervals


class Outcome:
    """Rows that were validated once, and can't be changed."""

    # These attributes have an element for each row, or are None. The first is never None. Any other
    # attribute is kept as it is when rows are taken.
    _per_row: ClassVar[tuple[str, ...]]
    # Whether the outcome is a value of any sign, which needs a scale to turn it into a time.
    _any_sign: ClassVar[bool] = False
    # This is the name of the study's design, by which the report chooses its words.
    _study_design: ClassVar[str] = "visits"
    # Whether subjects are followed over time, so that their follow-up ends, perhaps by a death.
    _has_follow_up: ClassVar[bool] = True
    # Whether each row's two ends are sure to hold its value, or the time of its first event.
    _ends_hold_truth: ClassVar[bool] = True
    # These are the assumptions of the study's design, worded for a summary, and its unit of time.
    _assumes: str | None = None
    _unit: str | None = None

    @property
    def _ends(self) -> "Ends":
        """The ends of each row's value or first event, in the form that the engine works with."""
        raise NotImplementedError

    @property
    def _states(self) -> States:
        """The transitions that a subject may make."""
        return ONE_EVENT

    @property
    def _entry(self) -> Floats | None:
        """The time from which each subject was followed, if there is delayed entry."""
        return None

    def _as_times(self) -> "Intervals":
        """Give the rows as the times of one event, or raise an error that says what takes them."""
        raise NotImplementedError

    def _kinds(self) -> dict[str, Mask]:
        """Mark the rows of each kind. The keys are labels for counts, such as "exact"."""
        raise NotImplementedError

    def _remarks(self) -> list[str]:
        """Give what a printed outcome says after its counts."""
        return []

    def _compared(self) -> dict[str, Any]:
        """Give, by name, everything in which equal outcomes agree."""
        raise NotImplementedError

    def _as_setting(self) -> object:
        """Give what stands for these rows where a checkpoint describes a study's settings."""
        return self

    def counts(self) -> dict[str, int]:
        """Count the rows by kind of censoring or, with several causes, by what happened first."""
        return {kind: int(rows.sum()) for kind, rows in self._kinds().items()}

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, 2), by which scikit-learn's splitters know that this can be indexed."""
        return (len(self), 2)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        for name, value in attributes.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __len__(self) -> int:
        return len(getattr(self, self._per_row[0]))

    def __getitem__(self, rows: Any) -> Self:
        part = object.__new__(type(self))
        taken = {name: _take(getattr(self, name), rows) for name in self._per_row}
        part.__setstate__(vars(self) | taken)
        return part

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Outcome):
            return False
        mine, theirs = self._compared(), other._compared()
        return mine.keys() == theirs.keys() and all(
            np.array_equal(mine[name], theirs[name]) for name in mine
        )

    def __repr__(self) -> str:
        kinds = ", ".join(f"{n:,} {kind}" for kind, n in self.counts().items() if n)
        described = "; ".join([kinds or "empty", *self._remarks()])
        return f"{type(self).__name__}({len(self):,} rows: {described})"


class Ends(Outcome):
    """An outcome that lies in (`lower`, `upper`] in each row."""

    lower: Floats
    upper: Floats

    @property
    def exact(self) -> Mask:
        """Which rows are known exactly."""
        return self.lower == self.upper

    @property
    def right_censored(self) -> Mask:
        """Which rows have no upper end."""
        return np.isinf(self.upper)

    def to_frame(self) -> pd.DataFrame:
        """Give the columns `lower` and `upper`."""
        return pd.DataFrame({"lower": self.lower, "upper": self.upper})

    def __array__(self, dtype: npt.DTypeLike | None = None, copy: bool | None = None) -> Floats:
        return np.column_stack([self.lower, self.upper]).astype(dtype or float)

    @property
    def _ends(self) -> "Ends":
        return self

    @property
    def _least(self) -> float:
        """The least that the outcome can be."""
        return -np.inf if self._any_sign else 0.0

    @property
    def _open_below(self) -> Mask:
        """Which rows have a lower end that is the least that the outcome can be."""
        return self.lower == self._least

    def _spans(self) -> "Ends":
        """Give the rows as a table of two ends would record them."""
        return self

    def _limits_not_given(self) -> list[str]:
        """Name the limits of observation, such as "entry", that the rows could have but lack."""
        return []

    def _flags(self) -> list[Mask]:
        """Give the yes-or-no facts about the rows that a column of a table might repeat."""
        return [self.right_censored, self.exact, self._open_below]

    def _other_times(self) -> list[Floats]:
        """Give the times, beside the two ends, that a column of a table might repeat."""
        return []

    def _kinds(self) -> dict[str, Mask]:
        start = self._least if self._entry is None else self._entry
        open_left, open_right = (self.lower == start) & ~self.exact, self.right_censored
        return {
            "exact": self.exact,
            "left-censored": open_left & ~open_right,
            "interval-censored": ~(self.exact | open_left | open_right),
            "right-censored": open_right & ~open_left,
            "uninformative": open_left & open_right,
        }


def has_any_sign(y: Any) -> bool:
    """Whether what a user gave as the outcome holds values. A frame or an array holds times."""
    return isinstance(y, Outcome) and y._any_sign


def _take(column: Any, rows: Any) -> Any:
    """Give these rows of an attribute. A single row keeps its axis."""
    if isinstance(column, np.ndarray):
        return np.array(column[rows], copy=None, subok=True, ndmin=column.ndim)
    return None if column is None else column[rows]
