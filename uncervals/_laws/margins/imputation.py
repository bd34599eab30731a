"""Draws of each row's unknown Φ in all outcomes at once, from the law that the rows support."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._laws.margins.copula import Boxes, Copula
from uncervals._stats.calibration.self_consistency import EDGES, SelfConsistency
from uncervals._stats.sampling.subjects import Subjects

# About this many draws are made in all. They leave an error under 0.15 percentage points in a
# coverage of 90%.
DRAWS = 40_000
# The copula is fitted on at most about this many rows, which are enough for its few hundred
# parameters per outcome.
ENOUGH_ROWS = 20_000
# The draws are made for this many rows at a time, which bounds the memory.
_BATCH = 20_000


@dataclass(frozen=True)
class Pits:
    """Each outcome's pieces on the scale of Φ, and the predicted risk over (outcome, row)."""

    pieces: list[Pieces]
    risk: Floats
    weight: Floats
    clusters: Ints | None = None
    # Whether the rows come from a model file before format 4: see `SelfConsistency`.
    rounded: bool = False

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def spans(self) -> Floats:
        """Λ and Υ, which hold all of a row's pieces, over (end, outcome, row)."""
        return np.array([pieces.hull() for pieces in self.pieces]).swapaxes(0, 1)

    def take(self, rows: Ints) -> Self:
        clusters = None if self.clusters is None else self.clusters[rows]
        pieces = [outcome[rows] for outcome in self.pieces]
        return type(self)(pieces, self.risk[:, rows], self.weight[rows], clusters, self.rounded)

    def at_most(self, count: int, rng: np.random.Generator) -> Ints:
        """Give the positions of all rows or, if there are more, of about `count` random ones."""
        if len(self) <= count:
            return np.arange(len(self))
        return np.flatnonzero(Subjects.of(self).random_share(count / len(self), rng))


def impute(pits: Pits, rng: np.random.Generator, draws: int = DRAWS) -> Floats:
    """Draw Φ over (outcome, row, draw), given all of each row's pieces.

    Each outcome's marginal law G is self-consistent, as for a single outcome. G(Φ) is uniform,
    so what is left to estimate is the copula, from the boxes (G(Λ), G(Υ)].
    """
    margins = [_Margin(*outcome, pits) for outcome in zip(pits.pieces, pits.risk, strict=True)]
    some = pits.at_most(ENOUGH_ROWS, rng)
    subjects = Subjects.of(pits).take(some)
    weight = subjects.weight * subjects.effective_size / subjects.weight.sum()
    copula = Copula.fit(Boxes([margin.pieces[some] for margin in margins]), weight)
    count = -(-draws // len(pits))
    batches = [slice(start, start + _BATCH) for start in range(0, len(pits), _BATCH)]
    uniform = np.concatenate(
        [
            copula.draw(Boxes([margin.pieces[at] for margin in margins]), count, rng)
            for at in batches
        ],
        axis=1,
    )
    drawn = np.array([m.quantile(levels) for m, levels in zip(margins, uniform, strict=True)])
    # Clipping to the row's span also gives an exact time its Φ back, without rounding error.
    return drawn.clip(*pits.spans[..., None])


class _Margin:
    """One outcome's law of Φ, in each stratum of risk, laid end to end as one rising curve."""

    def __init__(self, pieces: Pieces, risk: Floats, pits: Pits) -> None:
        em = SelfConsistency(pieces, pits.weight, risk, pits.clusters, pits.rounded)
        masses = em.masses(pits.weight)
        # A trace of the uniform keeps the curve strictly rising, so that it can be inverted.
        masses = masses + 1e-6 * np.diff(EDGES) * (masses.sum(axis=1, keepdims=True) + 1e-100)
        self._stratum = em.stratum
        self._knots = np.append(np.arange(len(masses))[:, None] + EDGES[:-1], len(masses))
        self._reached = np.cumsum(np.append(0, masses / masses.sum(axis=1, keepdims=True)))
        stratum = pieces.per_piece(em.stratum)
        ends = np.interp(stratum + np.array(pieces.ends), self._knots, self._reached)
        self.pieces = pieces.with_ends(*(ends - stratum).clip(0, 1))

    def quantile(self, levels: Floats) -> Floats:
        stratum = self._stratum[:, None]
        return np.interp(stratum + levels, self._reached, self._knots) - stratum
