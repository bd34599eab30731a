"""What a row says of its event: that it lies in one of some weighted pieces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask

_TINY = 1e-300
# These endless arrays of zeros and ones each store a single number, so a slice of any length costs
# neither time nor memory.
_ZEROS, _ONES = (np.broadcast_to(value, np.iinfo(np.intp).max // 8) for value in (0.0, np.intp(1)))


@dataclass(frozen=True, eq=False)
class Pieces:
    """Each row's event lies in one of its pieces (`lower[j]`, `upper[j]`].

    Piece j has a `factor`: the chance of what was recorded, had the event been there. So a row's
    likelihood is Σ_j factor_j · P(piece j). Factors are not case weights, and need not add up to 1.
    Row i has the next `count[i]` pieces, which may overlap. The ends are times, or values of Φ.

    An ordinary interval is a row of one piece, and the methods here take a shortcut if all rows are
    such. An exact time has a density and no probability, so it is always its row's only piece.

    Where pieces approximate a factor that changes smoothly, each has a `tilt` from −1 to 1. Across
    the piece, its factor then runs in a straight line from 1 − tilt to 1 + tilt times its mean. A
    single sum over the pieces can ignore the tilt. The EM algorithm can't: at every step it would
    move a little more mass to that end of each piece at which the mean overstates the factor.

    Examples
    --------
    >>> lower, upper = np.array([0.0, 0.0, 0.5]), np.array([0.2, 0.5, 1.0])
    >>> pieces = Pieces(lower, upper, np.log([1, 0.9, 0.3]), np.array([1, 2]))
    >>> pieces.shares(upper - lower)
    array([1.  , 0.75, 0.25])
    """

    lower: Floats
    upper: Floats
    # A product of hundreds of tests' chances would round to 0, so the logarithm is kept.
    log_factor: Floats
    count: Ints
    tilt: Floats | None = None

    @classmethod
    def one_each(cls, lower: Floats, upper: Floats) -> Self:
        """Make each interval a row of one piece with a factor of 1, without allocating arrays."""
        pieces = cls(lower, upper, _ZEROS[: len(lower)], _ONES[: len(lower)])
        vars(pieces)["plain"] = True
        return pieces

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        lower = np.concatenate([part.lower for part in parts])
        upper = np.concatenate([part.upper for part in parts])
        if all(part.plain for part in parts):
            return cls.one_each(lower, upper)
        log_factor = np.concatenate([part.log_factor for part in parts])
        count, tilt = np.concatenate([part.count for part in parts]), None
        if any(part.tilt is not None for part in parts):
            tilt = np.concatenate([part.tilts for part in parts])
        return cls(lower, upper, log_factor, count, tilt)

    def __len__(self) -> int:
        """Count the rows."""
        return len(self.count)

    def __getitem__(self, rows: Ints | Mask | slice) -> Self:
        """Give these rows' pieces."""
        if self.plain:
            return self.one_each(np.atleast_1d(self.lower[rows]), np.atleast_1d(self.upper[rows]))
        return self._at(self.positions(rows), np.atleast_1d(self.count[rows]))

    def only(self, kept: Mask) -> Self:
        """Give the same rows with only these of their pieces."""
        return self._at(kept, np.bincount(self.row[kept], minlength=len(self)))

    def _at(self, at: Ints | Mask, count: Ints) -> Self:
        tilt = None if self.tilt is None else self.tilt[at]
        return type(self)(self.lower[at], self.upper[at], self.log_factor[at], count, tilt)

    @property
    def single(self) -> bool:
        """Whether every row is one piece."""
        return len(self.lower) == len(self.count)

    @cached_property
    def plain(self) -> bool:
        """Whether every row is an ordinary interval: one piece, with a factor of 1."""
        return self.single and not self.log_factor.any()

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.lower, self.upper

    @property
    def factor(self) -> Floats:
        return np.exp(self.log_factor)

    @property
    def tilts(self) -> Floats:
        """Each piece's tilt, which is 0 if it has none."""
        return _ZEROS[: len(self.lower)] if self.tilt is None else self.tilt

    @cached_property
    def row(self) -> Ints:
        """Each piece's row."""
        return np.repeat(np.arange(len(self)), self.count)

    def positions(self, rows: Ints | Mask | slice) -> Ints:
        """Give the indices of these rows' pieces in `lower` and the other arrays of pieces."""
        first, count = np.atleast_1d(self._first[rows], self.count[rows])
        return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)

    def with_ends(self, lower: Floats, upper: Floats) -> Self:
        """Give the same pieces on another scale."""
        return replace(self, lower=lower, upper=upper)

    def scaled(self) -> tuple[Self, Floats]:
        """Divide each row's factors by their largest. Also give each row's log of that largest."""
        if self.plain:
            return self, self.log_factor
        largest = self.per_row(self.log_factor, np.maximum)
        return replace(self, log_factor=self.log_factor - self.per_piece(largest)), largest

    def widened(self, least: float) -> Self:
        """Widen to `least` each piece that is narrower, in rows that have several pieces.

        Its factor is lowered in proportion, so that factor × width stays the same. The chance of a
        very narrow piece is a difference of two nearly equal probabilities, and so would be mostly
        rounding error.
        """
        if self.single:
            return self
        width = self.upper - self.lower
        narrow = (width < least) & self.per_piece(self.count > 1)
        if not narrow.any():
            return self
        margin = np.where(narrow, (least - width) / 2, 0)
        log_factor = self.log_factor + np.log(np.where(narrow, width / least, 1).clip(_TINY))
        lower, upper = self.lower - margin, self.upper + margin
        return replace(self, lower=lower, upper=upper, log_factor=log_factor)

    def blocks(self, size: int) -> list[slice]:
        """Cut the rows into consecutive blocks of about `size` pieces each."""
        if self.single:
            return [slice(start, start + size) for start in range(0, len(self), size)]
        starts = np.unique(self._first // size, return_index=True)[1]
        return [slice(start, stop) for start, stop in pairwise([*starts, len(self)])]

    def per_piece(self, values: Any) -> Any:
        """Repeat each row's value, or row of a frame, for its pieces. A scalar stays a scalar."""
        return values if self.single or not np.ndim(values) else values.take(self.row, axis=0)

    def per_row(self, values: Any, combine: np.ufunc = np.add) -> Any:
        """Combine the values of each row's pieces: by default, add them up."""
        return values if self.single else combine.reduceat(values, self._first, axis=-1)

    def hull(self) -> tuple[Floats, Floats]:
        """Give the ends of the least interval that holds all of a row's pieces."""
        return self.per_row(self.lower, np.minimum), self.per_row(self.upper, np.maximum)

    def shares(self, chance: Floats) -> Floats:
        """Give P(the event is in piece j | its row), under a law that gives each this `chance`."""
        if self.single:
            return np.broadcast_to(1.0, len(self))
        joint = self._relative_factor * np.maximum(chance, _TINY)
        return joint / self.per_piece(self.per_row(joint))

    def share_out(self, weight: Floats, chance: Floats) -> Floats:
        """Divide each row's weight among its pieces, by their `shares`."""
        return weight if self.single else self.per_piece(weight) * self.shares(chance)

    def expected(self, values: Floats, chance: Floats) -> Floats:
        """Average values over each row's pieces, by their `shares`."""
        return values if self.single else self.per_row(values * self.shares(chance))

    def chance_within(self, low: Floats | float, high: Floats | float) -> Floats:
        """Give P(low ≤ Φ ≤ high | the row), for pieces on the scale of a uniform Φ."""
        width = self.upper - self.lower
        inside = np.minimum(self.upper, self.per_piece(high))
        inside -= np.maximum(self.lower, self.per_piece(low))
        share = np.divide(inside, width, out=(inside >= 0).astype(float), where=width > 0)
        return self.expected(share.clip(0, 1), width)

    def log_likelihood(self, log_chance: Floats) -> Floats:
        """Give each row's log Σ_j factor_j · exp(log_chance_j)."""
        return self.per_row(log_chance + self.log_factor, np.logaddexp)

    def posterior(self, log_chance: Floats) -> tuple[Floats, Floats | float]:
        """Give `log_likelihood` and `shares` at once, also where the chances would round to 0."""
        joint = log_chance + self.log_factor
        if self.single:
            return joint, 1.0
        largest = self.per_row(joint, np.maximum)
        joint = np.exp(joint - self.per_piece(largest))
        total = self.per_row(joint)
        return largest + np.log(total), joint / self.per_piece(total)

    def draw(self, uniform: Floats) -> Floats:
        """Draw a value for each row, by inverting its conditional law at the number `uniform`.

        The prior law is uniform on the scale of the ends, as that of Φ is. The number picks a
        piece, with the probabilities in `shares`, and its remainder picks the place within that
        piece.
        """
        if self.single:
            return self.lower + (self.upper - self.lower) * uniform
        shares = self.shares(self.upper - self.lower)
        reached = np.cumsum(shares)
        target = np.arange(len(self)) + uniform
        j = np.searchsorted(reached, target).clip(self._first, self._first + self.count - 1)
        beyond = ((reached[j] - target) / np.maximum(shares[j], _TINY)).clip(0, 1)
        return self.upper[j] - beyond * (self.upper - self.lower)[j]

    def pick(self, log_chance: Floats, rows: Ints, uniform: Floats) -> tuple[Ints, Floats]:
        """Draw one piece for each of `rows`, with probability in proportion to factor × chance.

        Gives the pieces' indices, and for each a uniform number from 0 to 1 for the place within
        it.
        """
        place = np.arange(len(self.lower), dtype=float)
        position = type(self)(place, place + 1, self.log_factor + log_chance, self.count)[rows]
        drawn = position.draw(uniform)
        j = np.minimum(drawn.astype(np.intp), (self._first + self.count - 1)[rows])
        return j, drawn - j

    @cached_property
    def _first(self) -> Ints:
        return np.cumsum(self.count) - self.count

    @cached_property
    def _relative_factor(self) -> Floats:
        """Each factor over the largest of its row."""
        return np.exp(self.log_factor - self.per_piece(self.per_row(self.log_factor, np.maximum)))
