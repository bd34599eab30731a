"""A likelihood-ratio limit for the mass of some cells, from rows whose pieces span runs of them."""

from functools import cache

import numpy as np
from scipy import linalg, optimize, special

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._base.pieces import Pieces

# A log barrier keeps the masses positive. Over all cells it has the weight of this many rows, and
# lowers the log-likelihood by no more than that. This is small beside the drop of 1.92 that defines
# a 95% limit.
_BARRIER = 0.02
# Newton's method stops once a step would gain less than `_GAIN` in log-likelihood. In practice that
# takes under twenty steps.
_MOST_STEPS, _GAIN = 100, 1e-4
# The price is the Lagrange multiplier of `least_mass`. At this log price, the counted cells have as
# little mass as the rows allow, so the search goes no further.
_MOST_LOG_PRICE = 16.0


def least_mass(rows: Pieces, weight: Floats, counted: Mask, confidence: float) -> float:
    """Give the lower end of the profile-likelihood interval for θ, the mass of `counted` cells.

    The pieces' ends are positions among the cells, of which cell k reaches from k to k + 1. They
    must be whole numbers in a row of one piece. The log-likelihood of the cells' masses h is

        ℓ(h) = Σ_i weight_i·log Σ_k a_ik·h_k,   a_ik = Σ_j factor_ij·(share of cell k in piece j),

    and the end is the least θ among laws h with 2·(max ℓ − ℓ(h)) ≤ χ²₁(confidence).

    ℓ is concave, so the law that is best for a given θ also maximises ℓ less a penalty on θ. That
    penalty's Lagrange multiplier is called the price. It is raised until ℓ has fallen as far as the
    χ² bound allows.
    """
    solver = _Solver((_Runs if rows.single else _Table)(rows, weight, counted), weight.sum())
    best = solver.best_at(0.0)[1]
    reach = special.ndtri((1 + confidence) / 2)

    @cache
    def at_price(log_price: float) -> tuple[float, float]:
        mass, likelihood = solver.best_at(log_price)
        # The root of the deviance is nearly linear in the log price, which speeds the search.
        return mass, np.sqrt(2 * max(best - likelihood, 0)) - reach

    low, high = 0.0, min(2 * reach / np.sqrt(weight.sum()), _MOST_LOG_PRICE)
    while at_price(high)[1] < 0:
        if high >= _MOST_LOG_PRICE:
            return 0.0
        low, high = high, 2 * high
    root = optimize.brentq(lambda s: at_price(s)[1] if s else -reach, low, high, rtol=0.005)
    return at_price(root)[0]


class _Solver:
    """Finds the best law at a price. Each search starts from the masses that the last one found."""

    def __init__(self, rows: "_Runs | _Table", total_weight: float) -> None:
        self._rows, self._counted, self._size = rows, rows.counted, len(rows.counted)
        self._masses = np.full(self._size, 1 / self._size)
        self._slack = np.full(self._size, total_weight)

    def best_at(self, log_price: float) -> tuple[float, float]:
        """Give θ and ℓ of the best law, when a counted cell costs exp(log_price) times another.

        Maximise ℓ(h) − price·h + μ·Σ log h over h > 0, whose sum is put right afterwards. With the
        slack z = μ / h, that is ∇ℓ − price + z = 0 and h·z = μ. Linearising both, with H = −∇²ℓ,
        gives (H + z / h)·Δh = ∇ℓ − price + μ / h and Δz = μ / h − z − Δh·z / h.
        """
        price = np.exp(log_price * self._counted)
        h, z, barrier = self._masses, self._slack, _BARRIER / self._size
        price *= self._rows.weight.sum() / (price @ h)
        for _ in range(_MOST_STEPS):
            # μ falls to the barrier by tenths, as a sudden fall would pin h against zero.
            mu = max(barrier, 0.1 * (h @ z) / self._size)
            slope, curvature = self._rows.derivatives(h)
            residual = slope - price + mu / h
            curvature.flat[:: self._size + 1] += z / h
            step = linalg.lapack.dposv(curvature, residual)[1]
            h, z = _advanced(h, step), _advanced(z, mu / h - z - step * z / h)
            if mu == barrier and step @ residual < _GAIN:
                break
        self._masses, self._slack = h / h.sum(), z * h.sum()
        likelihood = self._rows.weight @ np.log(self._rows.inside(self._masses))
        return float(self._masses @ self._counted), float(likelihood)


class _Runs:
    """ℓ for rows of one piece. Equal runs are merged, so a step's cost doesn't grow with n."""

    def __init__(self, rows: Pieces, weight: Floats, counted: Mask) -> None:
        first, stop = rows.lower.astype(np.intp), rows.upper.astype(np.intp)
        # As in Turnbull's estimate, mass only goes between a run's start and the very next stop:
        # elsewhere a neighbour serves more rows. Here it must be a neighbour of the same price.
        turns = np.flatnonzero(np.diff(counted)) + 1
        starts, stops = np.union1d(first, [0, *turns]), np.union1d(stop, [*turns, len(counted)])
        edges = np.union1d(starts, stops)
        kept = edges[:-1][np.isin(edges[:-1], starts) & np.isin(edges[1:], stops)]
        self.counted, self._size = counted[kept], len(kept)
        key = np.searchsorted(kept, first) * self._size + np.searchsorted(kept, stop) - 1
        merged = tally(key, weight, self._size**2)
        self._key = np.flatnonzero(merged)
        self._first, self._last = np.divmod(self._key, self._size)
        self.weight = merged[self._key]

    def inside(self, masses: Floats) -> Floats:
        reached = np.cumsum(masses)
        return reached[self._last] - reached[self._first] + masses[self._first]

    def derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        """Give ∇ℓ, and the upper triangle of H. H_jk sums weight / inside² over runs with both."""
        inside, size = self.inside(masses), self._size
        ratio = self.weight / inside
        slope = np.cumsum(
            tally(self._first, ratio, size) - tally(self._last + 1, ratio, size + 1)[:-1]
        )
        table = tally(self._key, ratio / inside, size**2).reshape(size, size)
        return slope, table.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1].copy()


class _Table:
    """ℓ for any rows, from the table a_ik. It is kept in blocks of cells that share no row."""

    def __init__(self, rows: Pieces, weight: Floats, counted: Mask) -> None:
        lower, upper = rows.hull()
        first, stop = lower.astype(np.intp), np.ceil(upper).astype(np.intp)
        order = np.argsort(first, kind="stable")
        reached = np.maximum.accumulate(stop[order])
        self.counted, self.weight = counted, weight[order]
        self._blocks: list[tuple[slice, Floats, Floats]] = []
        for at in np.split(order, np.flatnonzero(first[order][1:] >= reached[:-1]) + 1):
            cells = slice(first[at].min(), stop[at].max())
            self._blocks.append((cells, _factors_by_cell(rows[at], cells), weight[at]))

    def inside(self, masses: Floats) -> Floats:
        return np.concatenate([table @ masses[cells] for cells, table, _ in self._blocks])

    def derivatives(self, masses: Floats) -> tuple[Floats, Floats]:
        """Give ∇ℓ and H. With s_ik = a_ik / Σ_l a_il·h_l, they sum weight·s and weight·s·sᵀ."""
        slope, curvature = np.zeros(len(masses)), np.zeros((len(masses), len(masses)))
        for cells, table, weight in self._blocks:
            scaled = table * (np.sqrt(weight) / (table @ masses[cells]))[:, None]
            slope[cells], curvature[cells, cells] = np.sqrt(weight) @ scaled, scaled.T @ scaled
        return slope, curvature


def _factors_by_cell(rows: Pieces, cells: slice) -> Floats:
    """Give a_ik over (row, cell), each row up to a constant, which no ratio of likelihoods sees."""
    factor, width = rows.shares(np.ones(len(rows.lower))), cells.stop - cells.start + 2
    # A row's a_ik is a running sum over k, which a piece's factor joins at one end and leaves at
    # the other. An end within a cell takes part of that step there, and the other part in the next.
    steps = np.zeros(len(rows) * width)
    for end, step in ((rows.lower, factor), (rows.upper, -factor)):
        cell, within = np.divmod(end - cells.start, 1)
        at: Ints = rows.row * width + cell.astype(np.intp)
        steps += tally(at, step * (1 - within), len(steps))
        steps += tally(at + 1, step * within, len(steps))
    return steps.reshape(len(rows), width).cumsum(axis=1)[:, :-2].clip(0)


def _advanced(values: Floats, step: Floats) -> Floats:
    """Take the step, or as much of it as leaves every value a hundredth of itself."""
    return values + step * 0.99 / max(0.99, (-step / values).max())
