"""Newton's step for `npmle`: the likelihood's second-order model, maximised over rising θ."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals.backends._likelihood.laws import Terms
from uncervals.backends._likelihood.newton import gram, solve_graph, solve_positive
from uncervals.backends._likelihood.runs import Runs, at_both_ends


class Response(NamedTuple):
    """How the best θ moves with β: θ[j] by −table[group[j]] per unit of each coefficient."""

    group: Ints
    table: Floats


class Point(NamedTuple):
    theta: Floats
    beta: Floats
    terms: Terms
    value: float


class Direction(NamedTuple):
    """A Newton step: the changes in the finite θ and in β, and the likelihood's `slope` along it.

    `needed` marks the rises of θ that are all the probability of some row, and so must stay
    positive. `fallback` is the index in `CONVEX_SHARES` of the share that the step used.
    """

    theta: Floats
    beta: Floats
    slope: float
    information: Floats
    needed: Mask
    response: Response | None = None
    fallback: int = 0

    def taken(self, point: Point, step: float) -> tuple[Floats, Floats]:
        """Give θ and β after moving from `point` by the fraction `step` of this direction."""
        inner = point.theta[1:-1]
        rises, changes = inner[1:] - inner[:-1], step * (self.theta[1:] - self.theta[:-1])
        moved = rises + changes
        moved[moved < 1e-12 * rises] = 0
        # If a rise of θ is all the probability of a row, that row's log-likelihood is about
        # log(rise). Newton's step overshoots on a logarithm, whereas dividing the rise by 1 −
        # change / rise lands on the optimum.
        shrink = self.needed & (changes < 0)
        moved[shrink] = rises[shrink] / (1 - changes[shrink] / rises[shrink])
        theta, middle = np.concatenate([[0], moved.cumsum()]), len(inner) // 2
        theta += inner[middle] + step * self.theta[middle] - theta[middle]
        return with_ends(theta), point.beta + step * self.beta


@dataclass(frozen=True)
class Quadratic:
    """The second-order model in β and the blocks of tied θ, of which the first and last are fixed.

    Each row links the two blocks `low` and `high` in which its ends lie, with the strength
    `coupling`. `cross` holds the curvature between blocks and β.
    """

    block: Ints
    level: Floats
    gradient: Floats
    curve: Floats
    low: Ints
    high: Ints
    coupling: Floats
    cross: Floats
    beta_gradient: Floats
    beta_curve: Floats

    @classmethod
    def around(cls, point: Point, runs: Runs, ridge: float, window_share: float) -> Self:
        terms, X = point.terms, runs.X
        starts = np.concatenate([[True], point.theta[1:] > point.theta[:-1]])
        block = starts.cumsum() - 1
        k = block[-1] + 1
        low, high = block[runs.first], block[runs.stop]
        curve_l, curve_u, coupling = terms.curve_l, terms.curve_u, terms.coupling
        if window_share < 1:
            kept = np.where(runs.weight < 0, window_share, 1.0)
            curve_l, curve_u, coupling = kept * curve_l, kept * curve_u, kept * coupling

        cross = np.empty((k, X.shape[1]))
        for j, column in enumerate(X.T):
            cross[:, j] = at_both_ends(low, high, curve_l * column, curve_u * column, k)
        return cls(
            block,
            np.concatenate([[0], point.theta[starts][1:-1], [0]]),
            at_both_ends(low, high, terms.slope_l, terms.slope_u, k),
            at_both_ends(low, high, curve_l, curve_u, k),
            *_merge_pairs(low, high, coupling, k),
            cross,
            (terms.slope_l + terms.slope_u) @ X - ridge * point.beta,
            gram(X, curve_l + curve_u) + ridge * np.eye(X.shape[1]),
        )

    def direction(self) -> Direction:
        """Maximise the model, tying any blocks that would cross, until none does."""
        rising = np.ones(len(self.level) - 1, dtype=bool)
        first = None
        while True:
            change, beta, information, needed, response = self.solve(rising)
            slope = float(self.gradient @ change + self.beta_gradient @ beta)
            level = self.level + change
            crossing = rising & ~needed & (level[1:] < level[:-1])
            crossing[0] = crossing[-1] = False
            first = first or (change, beta, slope, needed, crossing)
            if not crossing.any():
                break
            rising &= ~crossing
        if slope <= 0 and first[-1].any():
            # Tying them all at once went too far. Going only to the first crossing always gains.
            change, beta, slope, needed, crossing = first
            fraction = np.min(-np.diff(self.level)[crossing] / np.diff(change)[crossing])
            change, beta = fraction * change, fraction * beta
        inner = self.block[1:-1]
        needs = needed[inner[:-1]] & (inner[1:] > inner[:-1])
        return Direction(
            change[inner],
            beta,
            slope,
            information,
            needs,
            Response(response.group[self.block], response.table),
        )

    def solve(self, rising: Mask) -> tuple[Floats, Floats, Floats, Mask, Response]:
        """Give the Newton step when only the rises marked `rising` may be positive.

        For a change δ of the blocks and γ of β, the model gains

            g·δ + h·γ − ½ δᵀAδ − δᵀCγ − ½ γᵀBγ,

        where A is diag(`curve`) plus `coupling`·(δ[high] − δ[low])² for each row, C is `cross` and
        B is `beta_curve`. Blocks joined by a rise that must be 0 form a group. So δ = tie + d:
        `tie` brings each block to the level of its group's first, and d is one number per group.
        Putting that in leaves the same form in d: g becomes g − A·tie, h becomes h − Cᵀ·tie, and g,
        A and C are summed within groups. The first and the last group are ±∞, and don't move.

        The maximum has A·d + C·γ = g and Cᵀd + B·γ = h. Hence d = A⁻¹(g − C·γ), and

            (B − CᵀA⁻¹C)·γ = h − CᵀA⁻¹g.

        That matrix is the information on β with the baseline profiled out. Gives δ, γ, the
        information, the rises that are all the probability of some row, and A⁻¹C by block.
        """
        opens = np.concatenate([[True], rising])
        starts, group = opens.nonzero()[0], opens.cumsum() - 1
        k, low, high, gradient = len(starts), self.low, self.high, self.gradient
        tie = self.level[starts][group] - self.level
        if k < len(tie):
            pull = self.coupling * (tie[high] - tie[low])
            gradient = gradient - self.curve * tie + at_both_ends(low, high, pull, -pull, len(tie))
            low, high = group[low], group[high]

        apart = low < high
        coupling = self.coupling * apart
        diagonal = np.add.reduceat(self.curve, starts)
        diagonal += at_both_ends(low, high, coupling, coupling, k)
        # Where windows outweigh rows, a group's diagonal curvature is negative, so its best value
        # is tied with a neighbour's. Changing the sign moves it there, without damping the step of
        # all the other groups.
        diagonal = np.abs(diagonal)
        # A trace of curvature is added, so that a group that has none can't make A singular.
        diagonal += 1e-13 * diagonal + (1e-14 * np.abs(self.curve).sum() + 1e-300)
        rhs = np.add.reduceat(np.hstack([gradient[:, None], self.cross]), starts)[1:-1]
        free = (apart & (low > 0) & (high < k - 1)).nonzero()[0]
        low, high = low[free], high[free]
        solved = solve_graph(diagonal[1:-1], low - 1, high - 1, coupling[free], rhs)

        cross = rhs[:, 1:]
        information = self.beta_curve - cross.T @ solved[:, 1:]
        beta_gradient = self.beta_gradient - tie @ self.cross - cross.T @ solved[:, 0]
        beta = solve_positive(information, beta_gradient)
        change = np.concatenate([[0], solved[:, 0] - solved[:, 1:] @ beta, [0]])
        needed = np.zeros(len(rising), dtype=bool)
        needed[starts[high[high == low + 1]] - 1] = True
        table = np.zeros((k, len(beta)))
        table[1:-1] = solved[:, 1:]
        return tie + change[group], beta, information, needed, Response(group, table)


def _merge_pairs(low: Ints, high: Ints, coupling: Floats, k: int) -> tuple[Ints, Ints, Floats]:
    """Sum the coupling of rows that share both blocks, where a table of all pairs is small."""
    if k * k > 4 * len(low):
        return low, high, coupling
    table = tally(low * k + high, coupling, k * k)
    pairs = (table != 0).nonzero()[0]
    low = pairs // k
    return low, pairs - k * low, table[pairs]


def with_ends(inner: Floats) -> Floats:
    return np.concatenate([[-np.inf], inner, [np.inf]])
