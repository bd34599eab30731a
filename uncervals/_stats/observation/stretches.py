"""Stretches of time, and which of them holds a given time."""

from dataclasses import dataclass, field

import numpy as np

from uncervals._base.arrays import Floats


@dataclass(frozen=True)
class Stretches:
    """The stretches (`opens[j]`, `closes[j]`], which are in order and don't overlap."""

    opens: Floats = field(default_factory=lambda: np.empty(0))
    closes: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.opens)

    def around(self, t: Floats) -> tuple[Floats, Floats]:
        """Give the ends of the stretch that holds each time, or the time itself if none does."""
        if not len(self):
            return t.copy(), t.copy()
        j = np.minimum(np.searchsorted(self.closes, t), len(self) - 1)
        inside = (self.opens[j] < t) & (t <= self.closes[j])
        return np.where(inside, self.opens[j], t), np.where(inside, self.closes[j], t)

    def joined(self) -> "Stretches":
        """Make one of any stretches that touch."""
        if not len(self):
            return self
        apart = self.opens[1:] > self.closes[:-1]
        return Stretches(self.opens[np.append(True, apart)], self.closes[np.append(apart, True)])
