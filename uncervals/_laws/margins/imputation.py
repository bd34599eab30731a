"""Draws of each row's unknown Φ in all outcomes at once, from the law that the rows support."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._laws.margins.copula import Boxes, Copula
from uncervals._stats.calibration.self_consistency import EDGES, SelfConsistency
from uncervals._stats.sampling.subjects import Subjects

# Draws over all rows. They leave an error under 0.15 points in a coverage of 90%.
DRAWS = 40_000
# The copula has a few hundred numbers for each outcome, which this many rows settle.
ENOUGH_ROWS = 20_000
# Rows are drawn for in batches of this size, which bounds the memory.
_BATCH = 20_000


@dataclass(frozen=True)
class Pits:
    """Λ, Υ and the predicted risk over (outcome, row), and the rows' weights."""

    lower: Floats
    upper: Floats
    risk: Floats
    weight: Floats
    clusters: Ints | None = None
    # Whether the rows come from a model file before format 4: see `SelfConsistency`.
    rounded: bool = False

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, rows: Ints) -> Self:
        columns = (self.lower, self.upper, self.risk, self.weight)
        clusters = None if self.clusters is None else self.clusters[rows]
        lower, upper, risk, weight = (values[..., rows] for values in columns)
        return type(self)(lower, upper, risk, weight, clusters, self.rounded)

    def at_most(self, count: int, rng: np.random.Generator) -> Ints:
        """Give the positions of all rows, or of so many random ones."""
        if len(self) <= count:
            return np.arange(len(self))
        return np.flatnonzero(Subjects.of(self).random_share(count / len(self), rng))


def impute(pits: Pits, rng: np.random.Generator, draws: int = DRAWS) -> Floats:
    """Draw Φ over (outcome, row, draw), given all of each row's intervals.

    Each outcome's own law G is the self-consistent one, as for a single outcome. G(Φ) is uniform,
    so what is left to estimate is the copula, from the boxes (G(Λ), G(Υ)].
    """
    ends = zip(pits.lower, pits.upper, pits.risk, strict=True)
    margins = [_Margin(lower, upper, risk, pits) for lower, upper, risk in ends]
    lower, upper = np.array([margin.ends for margin in margins]).swapaxes(0, 1)
    some = pits.at_most(ENOUGH_ROWS, rng)
    subjects = Subjects.of(pits).take(some)
    weight = subjects.weight * subjects.effective_size / subjects.weight.sum()
    copula = Copula.fit(Boxes(lower[:, some], upper[:, some]), weight)
    count = -(-draws // len(pits))
    batches = [slice(start, start + _BATCH) for start in range(0, len(pits), _BATCH)]
    uniform = np.concatenate(
        [copula.draw(Boxes(lower[:, at], upper[:, at]), count, rng) for at in batches], axis=1
    )
    drawn = np.array([m.quantile(levels) for m, levels in zip(margins, uniform, strict=True)])
    # This also gives an exact time its own value back, without rounding.
    return drawn.clip(pits.lower[..., None], pits.upper[..., None])


class _Margin:
    """One outcome's law of Φ, in each stratum of risk, laid end to end as one rising curve."""

    def __init__(self, lower: Floats, upper: Floats, risk: Floats, pits: Pits) -> None:
        em = SelfConsistency(
            Pieces.one_each(lower, upper), pits.weight, risk, pits.clusters, pits.rounded
        )
        masses = em.masses(pits.weight)
        # A trace of the uniform keeps the curve strictly rising, so that it can be inverted.
        masses = masses + 1e-6 * np.diff(EDGES) * (masses.sum(axis=1, keepdims=True) + 1e-100)
        self._stratum = em.stratum
        self._knots = np.append(np.arange(len(masses))[:, None] + EDGES[:-1], len(masses))
        self._reached = np.cumsum(np.append(0, masses / masses.sum(axis=1, keepdims=True)))
        ends = np.interp(em.stratum + np.array([lower, upper]), self._knots, self._reached)
        self.ends: Floats = (ends - em.stratum).clip(0, 1)

    def quantile(self, levels: Floats) -> Floats:
        stratum = self._stratum[:, None]
        return np.interp(stratum + levels, self._reached, self._knots) - stratum
