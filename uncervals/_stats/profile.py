"""A likelihood-ratio limit for the mass of some cells, from rows that each span a run of them."""

from functools import cache

import numpy as np
from scipy import linalg, optimize, special

from uncervals._base.arrays import Floats, Ints, Mask, tally

# The barrier that keeps masses positive weighs this many rows in all, and costs the log-likelihood
# no more than that: little beside the 1.92 that a 95% limit gives up.
_BARRIER = 0.02
# Newton's method takes under twenty steps. It stops once a step would gain less than this.
_MOST_STEPS, _GAIN = 100, 1e-4
# At this log price the counted cells have as little mass as any row allows.
_DEAREST = 16.0


def least_mass(first: Ints, stop: Ints, weight: Floats, counted: Mask, confidence: float) -> float:
    """Give the lower end of the profile-likelihood interval for θ, the mass of `counted` cells.

    Row i lies in the cells from first[i] up to stop[i], so ℓ(h) = Σ_i weight_i·log Σ_{k in i} h_k,
    and the end is the least θ among laws h with 2·(max ℓ − ℓ(h)) ≤ χ²₁(confidence).

    ℓ is concave, so the laws that are best for their own θ are those that maximise ℓ less a price
    on θ. The price is raised until ℓ has fallen that far.
    """
    runs = _Runs(first, stop, weight, counted)
    best = runs.best_at(0.0)[1]
    reach = special.ndtri((1 + confidence) / 2)

    @cache
    def visit(log_price: float) -> tuple[float, float]:
        mass, likelihood = runs.best_at(log_price)
        # The root of the deviance is nearly linear in the log price, which speeds the search.
        return mass, np.sqrt(2 * max(best - likelihood, 0)) - reach

    cheap, dear = 0.0, min(2 * reach / np.sqrt(weight.sum()), _DEAREST)
    while visit(dear)[1] < 0:
        if dear >= _DEAREST:
            return 0.0
        cheap, dear = dear, 2 * dear
    root = optimize.brentq(lambda s: visit(s)[1] if s else -reach, cheap, dear, rtol=0.005)
    return visit(root)[0]


class _Runs:
    """The distinct runs over the cells that matter, and the latest masses of those cells."""

    def __init__(self, first: Ints, stop: Ints, weight: Floats, counted: Mask) -> None:
        # As in Turnbull's estimate, mass only goes between a run's start and the very next stop:
        # elsewhere a neighbour serves more rows. Here it must be a neighbour of the same price.
        turns = np.flatnonzero(np.diff(counted)) + 1
        starts, stops = np.union1d(first, [0, *turns]), np.union1d(stop, [*turns, len(counted)])
        edges = np.union1d(starts, stops)
        kept = edges[:-1][np.isin(edges[:-1], starts) & np.isin(edges[1:], stops)]
        self._counted, self._size = counted[kept], len(kept)
        key = np.searchsorted(kept, first) * self._size + np.searchsorted(kept, stop) - 1
        merged = tally(key, weight, self._size**2)
        self._key = np.flatnonzero(merged)
        self._first, self._last = np.divmod(self._key, self._size)
        self._weight = merged[self._key]
        self._masses = np.full(self._size, 1 / self._size)
        self._slack = np.full(self._size, weight.sum())

    def best_at(self, log_price: float) -> tuple[float, float]:
        """Give θ and ℓ of the best law, when a counted cell costs exp(log_price) times another.

        Maximise ℓ(h) − price·h + μ·Σ log h over h > 0, whose sum is put right afterwards. With the
        slack z = μ / h, that is ∇ℓ − price + z = 0 and h·z = μ. Linearising both, with H = −∇²ℓ,
        gives (H + z / h)·Δh = ∇ℓ − price + μ / h and Δz = μ / h − z − Δh·z / h.
        """
        price = np.exp(log_price * self._counted)
        h, z, barrier = self._masses, self._slack, _BARRIER / self._size
        price *= self._weight.sum() / (price @ h)
        for _ in range(_MOST_STEPS):
            # μ falls to the barrier by tenths, as a sudden fall would pin h against zero.
            mu = max(barrier, 0.1 * (h @ z) / self._size)
            slope, curvature = self._derivatives(h)
            pull = slope - price + mu / h
            curvature.flat[:: self._size + 1] += z / h
            step = linalg.lapack.dposv(curvature, pull)[1]
            h, z = _advanced(h, step), _advanced(z, mu / h - z - step * z / h)
            if mu == barrier and step @ pull < _GAIN:
                break
        self._masses, self._slack = h / h.sum(), z * h.sum()
        likelihood = self._weight @ np.log(self._inside(self._masses))
        return float(self._masses @ self._counted), float(likelihood)

    def _inside(self, masses: Floats) -> Floats:
        reached = np.cumsum(masses)
        return reached[self._last] - reached[self._first] + masses[self._first]

    def _derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        """Give ∇ℓ, and the upper triangle of H. H_jk sums weight / inside² over runs with both."""
        inside, size = self._inside(masses), self._size
        pull = self._weight / inside
        slope = np.cumsum(
            tally(self._first, pull, size) - tally(self._last + 1, pull, size + 1)[:-1]
        )
        table = tally(self._key, pull / inside, size**2).reshape(size, size)
        return slope, table.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1].copy()


def _advanced(values: Floats, step: Floats) -> Floats:
    """Take the step, or as much of it as leaves every value a hundredth of itself."""
    return values + step * 0.99 / max(0.99, (-step / values).max())
