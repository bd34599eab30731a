"""Mixtures of uniform laws and atoms, such as the paper's interval distribution 𝕀ₙ."""

import numpy as np

from uncervals._base.arrays import Floats, tally
from uncervals.contracts import Query

# A component narrower than this is taken as an atom, since its density would swamp the others' in a
# running sum.
_NARROW = 1e-9
# This tolerance keeps a level such as 0.9 · (1 + 1/9), which rounds above 1, from skipping a rank.
_SLACK = 1e-10
# A mixture of over twice this many wide components is summed on this many equal cells, which saves
# sorting the components.
_CELLS = 2**16


class Mixture:
    """The weighted mean of Uniform(lower[i], upper[i]) laws, each an atom where the ends agree."""

    def __init__(self, lower: Floats, upper: Floats, weight: Floats) -> None:
        share: Floats = weight / weight.sum()
        if np.count_nonzero(upper - lower > _NARROW) > 2 * _CELLS:
            lower, upper, share = _on_cells(lower, upper, share)
        wide = upper - lower > _NARROW
        density = share[wide] / (upper - lower)[wide]
        knots = np.concatenate([upper, lower[wide]])
        bends = np.concatenate([np.zeros(len(upper)), density])
        bends[: len(upper)][wide] = -density
        order = np.argsort(knots)
        self._knots = knots[order]
        self._atoms = np.concatenate([np.where(wide, 0, share), np.zeros(len(density))])[order]
        self._density = np.maximum(np.cumsum(bends[order]), 0)
        self._density[-1] = 0
        gained = self._atoms.copy()
        gained[1:] += self._density[:-1] * np.diff(self._knots)
        self._reached = np.cumsum(gained)

    def cdf(self, t: Floats) -> Floats:
        """Give P(value ≤ t)."""
        j = np.searchsorted(self._knots, t, side="right") - 1
        reached = self._reached[j] + self._density[j] * (t - self._knots[j])
        return np.where(j < 0, 0.0, np.minimum(reached, 1.0))

    def quantile(self, level: Floats | float) -> Floats:
        """Give the least t with cdf(t) ≥ level, and inf for a level above 1."""
        levels = np.asarray(level)
        j = np.minimum(np.searchsorted(self._reached, levels - _SLACK), len(self._knots) - 1)
        before = np.maximum(j - 1, 0)
        surplus = np.maximum(self._reached[j] - self._atoms[j] - levels, 0)
        density = self._density[before]
        back = np.divide(surplus, density, out=np.zeros_like(surplus), where=density > 0)
        t = np.maximum(self._knots[j] - back, self._knots[before])
        return np.where(levels > 1 + _SLACK, np.inf, t)


def _on_cells(lower: Floats, upper: Floats, share: Floats) -> tuple[Floats, Floats, Floats]:
    """Give fewer components, with the same distribution function at the edges of fine cells."""
    edges = np.linspace(lower.min(), upper.max(), _CELLS + 1)
    step = edges[1] - edges[0]
    within_a_cell = upper - lower <= step
    per_cell = np.where(within_a_cell, 0, share * step / np.maximum(upper - lower, step))
    bends = np.zeros(_CELLS + 2)
    for end, sign in ((lower, 1), (upper, -1)):
        position = (end - edges[0]) / step
        cell = position.astype(np.intp)
        late = tally(cell, per_cell * (position - cell), _CELLS + 2)
        bends += sign * (tally(cell, per_cell, _CELLS + 2) - late + np.roll(late, 1))
    masses = np.maximum(np.cumsum(bends)[:_CELLS], 0)
    return (
        np.append(lower[within_a_cell], edges[:-1]),
        np.append(upper[within_a_cell], edges[1:]),
        np.append(share[within_a_cell], masses),
    )


def score_law(
    query: Query, lower: Floats, upper: Floats, weight: Floats, center: Floats | float
) -> Mixture:
    """Give the law of ψ(Φ), when Φ is the weighted mixture of Uniform(lower[i], upper[i])."""
    centers = np.broadcast_to(center, lower.shape)
    split = (lower < centers) & (centers < upper)
    if split.any():
        # ψ is monotone on each side of its center, so a component that holds it is split there.
        at, end = centers[split], upper[split]
        beyond = weight[split] * (end - at) / (end - lower[split])
        weight = np.concatenate([weight, beyond])
        weight[: len(lower)][split] -= beyond
        lower, upper = np.append(lower, at), np.append(np.where(split, centers, upper), end)
        centers = np.append(centers, at)

    def psi(pit: Floats) -> Floats:
        return query.score.score(pit, centers, query.alpha)

    first, last = psi(lower), psi(upper)
    some = slice(None, None, len(lower) // 10_000 + 1)
    middle = query.score.score((lower[some] + upper[some]) / 2, centers[some], query.alpha)
    if np.abs(2 * middle - first[some] - last[some]).max() > 1e-12:
        # A curved ψ doesn't map a uniform law to a uniform law, but it nearly does over a short
        # range. So each component is cut into short ones.
        cuts = int(np.clip(200_000 // len(lower), 8, 1024))
        values = np.array([psi(lower + s * (upper - lower)) for s in np.linspace(0, 1, cuts + 1)])
        first, last, weight = values[:-1].ravel(), values[1:].ravel(), np.tile(weight, cuts)
    return Mixture(np.minimum(first, last), np.maximum(first, last), weight)
