"""The window of time within which a row could be observed."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Window:
    """Each row is there only because its event came in (`entry`, `cutoff`]. None is no limit."""

    entry: Floats | None = None
    cutoff: Floats | None = None

    @classmethod
    def of(cls, y: Intervals) -> Self:
        return cls(y.entry, y.cutoff)

    @property
    def start(self) -> Floats | float:
        """The time from which each row is followed."""
        return 0.0 if self.entry is None else self.entry

    @property
    def end(self) -> Floats | float:
        return np.inf if self.cutoff is None else self.cutoff

    @property
    def delayed(self) -> bool:
        return bool(np.any(self.start))

    def take(self, rows: Ints | Mask) -> Self:
        return type(self)(
            *(None if end is None else end[rows] for end in (self.entry, self.cutoff))
        )
