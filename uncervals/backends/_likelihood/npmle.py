"""Maximum likelihood for F(t | x) = G(θ(t) + x·β), with θ any increasing function.

With Turnbull's m innermost intervals, θ is the vector −∞ = θ₀ ≤ θ₁ ≤ … ≤ θₘ = ∞, and the
likelihood is concave in (θ, β). Two steps alternate. An iterative convex minorant step finds which
neighbouring θ are tied. A Newton step then moves β and the blocks of tied θ together.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals.backends._likelihood.laws import Law, Terms
from uncervals.backends._likelihood.newton import (
    CONVEX_SHARES,
    GAIN_TOLERANCE,
    MAX_STEPS,
    RIDGE_FLOOR,
    gram,
    line_search,
    solve_graph,
    solve_positive,
)
from uncervals.backends._likelihood.runs import Runs, at_both_ends


class Response(NamedTuple):
    """How the best θ moves with β: θ[j] by −table[group[j]] per unit of each coefficient."""

    group: Ints
    table: Floats


class Solution(NamedTuple):
    theta: Floats
    beta: Floats
    information: Floats
    log_likelihood: float
    converged: bool
    response: Response | None = None


class _Point(NamedTuple):
    theta: Floats
    beta: Floats
    terms: Terms
    value: float


class _Direction(NamedTuple):
    theta: Floats
    beta: Floats
    slope: float
    information: Floats
    needed: Mask
    response: Response | None = None
    fallback: int = 0

    def taken(self, point: _Point, step: float) -> tuple[Floats, Floats]:
        """Give θ and β after this share of the way."""
        inner = point.theta[1:-1]
        rises, changes = inner[1:] - inner[:-1], step * (self.theta[1:] - self.theta[:-1])
        moved = rises + changes
        moved[moved < 1e-12 * rises] = 0
        # A row's likelihood is about log(rise) in a rise that it needs. Newton overshoots on
        # that, while shrinking the rise by division lands on the optimum.
        shrink = self.needed & (changes < 0)
        moved[shrink] = rises[shrink] / (1 - changes[shrink] / rises[shrink])
        theta, middle = np.concatenate([[0], moved.cumsum()]), len(inner) // 2
        theta += inner[middle] + step * self.theta[middle] - theta[middle]
        return _with_ends(theta), point.beta + step * self.beta


def maximise(
    runs: Runs, law: Law, ridge: float, start: Floats | None = None, steps: int = MAX_STEPS
) -> Solution:
    """Maximise the log-likelihood less ridge·|β|²/2, until Newton's step promises no gain.

    It begins with θ at `start`, if that is given.
    """
    problem, p = _Problem(runs, law, ridge + RIDGE_FLOOR * runs.size), runs.X.shape[1]
    point = problem.at(law.quantile(runs.rough_cdf()) if start is None else start, np.zeros(p))
    if runs.m == 1:
        return problem.solution(point.theta, point.beta, point.value, None, converged=True)
    gain, fallback = np.inf, 0
    if p:
        # Until β has moved, the start's ties are as good as any.
        direction = problem.newton_direction(point, fallback)
        point, fallback = problem.newton_step(point, direction), direction.fallback
    for _ in range(steps):
        before, negligible = point.value, GAIN_TOLERANCE * max(runs.size, abs(point.value))
        point = problem.minorant_step(point, negligible)
        direction = problem.newton_direction(point, max(fallback - 1, 0))
        last_gain, gain = gain, max(direction.slope, point.value - before)
        # Where gains fall this fast, the step that is left all but squares the error.
        if gain < negligible * (100 if 1000 * gain < last_gain < np.inf else 1):
            value = point.value + direction.slope / 2
            return problem.solution(*direction.taken(point, 1.0), value, direction, converged=True)
        point, fallback = problem.newton_step(point, direction), direction.fallback
        if point.value <= before:
            break
    return problem.solution(point.theta, point.beta, point.value, direction, converged=False)


class Profile(NamedTuple):
    """The best θ for a given β, with the value that it reaches and that value's slope in β."""

    solution: Solution
    value: float
    slope: Floats


def profile(runs: Runs, law: Law, beta: Floats, theta: Floats | None) -> Profile:
    """Maximise over θ alone. The solution's information is on β, with θ following it."""
    best = maximise(replace(runs, X=runs.X[:, :0], offset=runs.X @ beta), law, 0.0, theta)
    # A large ridge keeps the system solvable where these rows say nothing of a coefficient.
    problem = _Problem(runs, law, runs.size)
    point = problem.at(best.theta, beta)
    information: Floats = np.zeros((len(beta), len(beta)))
    response = None
    for share in CONVEX_SHARES if runs.m > 1 and len(beta) else ():
        with suppress(linalg.LinAlgError):
            quadratic = _Quadratic.around(point, problem, share)
            _, _, information, _, own = quadratic.solve(np.ones(len(quadratic.level) - 1, bool))
            information -= problem.ridge * np.eye(len(beta))
            response = Response(own.group[quadratic.block], own.table)
            break
    solution = best._replace(beta=beta, information=information, response=response)
    return Profile(
        solution, point.terms.total, (point.terms.slope_l + point.terms.slope_u) @ runs.X
    )


@dataclass(frozen=True)
class _Problem:
    runs: Runs
    law: Law
    ridge: float

    def at(self, theta: Floats, beta: Floats) -> _Point:
        runs = self.runs
        eta = runs.X @ beta if runs.offset is None else runs.offset
        terms = self.law.terms(theta, runs.first, runs.stop, eta, runs.weight)
        return _Point(theta, beta, terms, terms.total - 0.5 * self.ridge * float(beta @ beta))

    def solution(
        self, theta: Floats, beta: Floats, value: float, last: _Direction | None, converged: bool
    ) -> Solution:
        """Take the penalty out of the value that was reached, and the rows that are not data."""
        value += 0.5 * self.ridge * float(beta @ beta)
        runs, added = self.runs, slice(self.runs.observed, None)
        if runs.observed < len(runs.weight):
            ends = theta[runs.first[added]], theta[runs.stop[added]]
            value -= float(runs.weight[added] @ self.law.log_chance(*ends))
        if last is None:
            return Solution(theta, beta, self.ridge * np.eye(len(beta)), value, converged)
        return Solution(theta, beta, last.information, value, converged, last.response)

    def minorant_step(self, point: _Point, negligible: float) -> _Point:
        """Take a diagonal Newton step in θ, projected onto the increasing sequences."""
        runs, terms, inner = self.runs, point.terms, point.theta[1:-1]
        gradient = runs.gather(terms.slope_l, terms.slope_u)[1:-1]
        curvature = runs.gather(
            np.maximum(terms.curve_l + terms.coupling, 0),
            np.maximum(terms.curve_u + terms.coupling, 0),
        )[1:-1]
        curvature = np.maximum(curvature, np.abs(gradient) / 2) + 1e-14 * runs.size
        target = optimize.isotonic_regression(inner + gradient / curvature, weights=curvature).x

        def move(step: float) -> _Point:
            return self.at(_with_ends((1 - step) * inner + step * target), point.beta)

        slope = gradient @ (target - inner)
        return point if slope < negligible else line_search(move, point, slope)

    def newton_direction(self, point: _Point, first: int) -> _Direction:
        """Keep as much of the windows' curvature as leaves a maximum, trying from share `first`."""
        for k in range(first, len(CONVEX_SHARES)):
            try:
                quadratic = _Quadratic.around(point, self, CONVEX_SHARES[k])
                return quadratic.direction()._replace(fallback=k)
            except linalg.LinAlgError:
                continue
        inner, p = len(point.theta) - 2, len(point.beta)
        unknown = np.full((p, p), np.nan)
        return _Direction(np.zeros(inner), np.zeros(p), np.inf, unknown, np.zeros(inner - 1, bool))

    def newton_step(self, point: _Point, direction: _Direction) -> _Point:
        if not np.isfinite(direction.slope):
            return point
        return line_search(
            lambda step: self.at(*direction.taken(point, step)), point, direction.slope
        )


@dataclass(frozen=True)
class _Quadratic:
    """The second-order model in β and the blocks of tied θ, of which the first and last are fixed.

    Rows couple the blocks `low` and `high`. `cross` holds the curvature between blocks and β.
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
    def around(cls, point: _Point, problem: _Problem, entry_share: float) -> "_Quadratic":
        runs, terms, X = problem.runs, point.terms, problem.runs.X
        starts = np.concatenate([[True], point.theta[1:] > point.theta[:-1]])
        block = starts.cumsum() - 1
        k = block[-1] + 1
        low, high = block[runs.first], block[runs.stop]
        curve_l, curve_u, coupling = terms.curve_l, terms.curve_u, terms.coupling
        if entry_share < 1:
            kept = np.where(runs.weight < 0, entry_share, 1.0)
            curve_l, curve_u, coupling = kept * curve_l, kept * curve_u, kept * coupling

        cross, ridge = np.empty((k, X.shape[1])), problem.ridge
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

    def direction(self) -> _Direction:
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
        return _Direction(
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
        # Where windows outweigh rows, a group's own curvature is negative, and it belongs against a
        # neighbour. Turning that sign sends it there, and spares damping all the others.
        diagonal = np.abs(diagonal)
        # A trace of curvature keeps a group that no row bends from making A singular.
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


def _with_ends(inner: Floats) -> Floats:
    return np.concatenate([[-np.inf], inner, [np.inf]])
