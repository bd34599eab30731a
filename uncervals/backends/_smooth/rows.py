"""The rows of an additive fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces


@dataclass(frozen=True)
class AdditiveRows:
    """The rows as the additive likelihood reads them.

    `positions` has each covariate's value as a fractional index among its nodes. `pieces` has the
    pieces of the events and then, if there are any, those of the windows. Both are in standardised
    log time u.
    """

    positions: Floats
    pieces: list[Pieces]
    weight: Floats

    @classmethod
    def of(cls, positions: Floats, pieces: list[Pieces], weight: Floats) -> Self:
        """Leave out windows that exclude no time."""
        events, *windows = pieces
        windows = [window for window in windows if np.isfinite(window.ends).any()]
        return cls(positions, [events, *windows], weight)

    @property
    def truncated(self) -> bool:
        return len(self.pieces) > 1

    @property
    def plain(self) -> bool:
        """Whether each row is one interval, without a window."""
        return self.pieces[0].single and not self.truncated

    def take(self, rows: Ints | slice) -> Self:
        pieces = [events_or_windows[rows] for events_or_windows in self.pieces]
        return type(self)(self.positions[rows], pieces, self.weight[rows])
