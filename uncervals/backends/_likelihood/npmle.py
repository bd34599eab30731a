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

from uncervals._base.arrays import Floats
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import (
    CONVEX_SHARES,
    GAIN_TOLERANCE,
    MAX_STEPS,
    RIDGE_FLOOR,
    line_search,
)
from uncervals.backends._likelihood.quadratic import (
    Direction,
    Point,
    Quadratic,
    Response,
    with_ends,
)
from uncervals.backends._likelihood.runs import Runs


class Solution(NamedTuple):
    theta: Floats
    beta: Floats
    information: Floats
    log_likelihood: float
    converged: bool
    response: Response | None = None


def maximise(
    runs: Runs, law: Law, ridge: float, start: Floats | None = None, steps: int = MAX_STEPS
) -> Solution:
    """Maximise the log-likelihood less ridge·|β|²/2, until Newton's step promises no gain.

    It begins with θ at `start`, if that is given.
    """
    problem, p = _Problem(runs, law, ridge + RIDGE_FLOOR * runs.size), runs.X.shape[1]
    point = problem.at(law.quantile(runs.rough_cdf()) if start is None else start, np.zeros(p))
    if runs.m == 1 or np.isinf(point.value):
        return problem.solution(point.theta, point.beta, point.value, None, converged=runs.m == 1)
    gain, fallback = np.inf, 0
    if p:
        # The first step is Newton's, since there is no point in revising which θ are tied until β
        # has moved from 0.
        direction = problem.newton_direction(point, fallback)
        point, fallback = problem.newton_step(point, direction), direction.fallback
    for _ in range(steps):
        before, negligible = point.value, GAIN_TOLERANCE * max(runs.size, abs(point.value))
        point = problem.minorant_step(point, negligible)
        direction = problem.newton_direction(point, max(fallback - 1, 0))
        last_gain, gain = gain, max(direction.slope, point.value - before)
        # If the gain fell a thousandfold in one step, convergence is about quadratic, and a looser
        # tolerance is enough. The last step is taken without evaluating the likelihood, unless it
        # would give some row a probability of 0.
        if gain < negligible * (100 if 1000 * gain < last_gain < np.inf else 1):
            theta, beta = direction.taken(point, 1.0)
            if not (theta.take(runs.first) < theta.take(runs.stop)).all():
                theta, beta = point.theta, point.beta
            value = point.value + direction.slope / 2
            return problem.solution(theta, beta, value, direction, converged=True)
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
    if np.isinf(point.value):
        # This β gives some row a probability of 0, so the caller's line search will step back.
        return Profile(best, -np.inf, np.zeros(len(beta)))
    response = None
    for share in CONVEX_SHARES if runs.m > 1 and len(beta) else ():
        with suppress(linalg.LinAlgError):
            quadratic = Quadratic.around(point, runs, problem.ridge, share)
            _, _, information, _, by_block = quadratic.solve(
                np.ones(len(quadratic.level) - 1, bool)
            )
            information -= problem.ridge * np.eye(len(beta))
            response = Response(by_block.group[quadratic.block], by_block.table)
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

    def at(self, theta: Floats, beta: Floats) -> Point:
        runs = self.runs
        eta = runs.X @ beta if runs.offset is None else runs.offset
        terms = self.law.terms(theta, runs.first, runs.stop, eta, runs.weight)
        return Point(theta, beta, terms, terms.total - 0.5 * self.ridge * float(beta @ beta))

    def solution(
        self, theta: Floats, beta: Floats, value: float, last: Direction | None, converged: bool
    ) -> Solution:
        """Give the solution, with the penalty and the rows that `Runs.of` added taken out.

        Its log-likelihood is then that of the data alone.
        """
        value += 0.5 * self.ridge * float(beta @ beta)
        runs, added = self.runs, slice(self.runs.observed, None)
        if runs.observed < len(runs.weight):
            ends = theta[runs.first[added]], theta[runs.stop[added]]
            value -= float(runs.weight[added] @ self.law.log_chance(*ends))
        if last is None:
            return Solution(theta, beta, self.ridge * np.eye(len(beta)), value, converged)
        return Solution(theta, beta, last.information, value, converged, last.response)

    def minorant_step(self, point: Point, negligible: float) -> Point:
        """Take a diagonal Newton step in θ, projected onto the increasing sequences."""
        runs, terms, inner = self.runs, point.terms, point.theta[1:-1]
        gradient = runs.gather(terms.slope_l, terms.slope_u)[1:-1]
        curvature = runs.gather(
            np.maximum(terms.curve_l + terms.coupling, 0),
            np.maximum(terms.curve_u + terms.coupling, 0),
        )[1:-1]
        curvature = np.maximum(curvature, np.abs(gradient) / 2) + 1e-14 * runs.size
        target = optimize.isotonic_regression(inner + gradient / curvature, weights=curvature).x

        def move(step: float) -> Point:
            return self.at(with_ends((1 - step) * inner + step * target), point.beta)

        slope = gradient @ (target - inner)
        return point if slope < negligible else line_search(move, point, slope)

    def newton_direction(self, point: Point, first: int) -> Direction:
        """Give Newton's direction, with as much of the windows' curvature as leaves a maximum.

        The shares in `CONVEX_SHARES` are tried in turn, starting at the index `first`.
        """
        for k in range(first, len(CONVEX_SHARES)):
            try:
                quadratic = Quadratic.around(point, self.runs, self.ridge, CONVEX_SHARES[k])
                return quadratic.direction()._replace(fallback=k)
            except linalg.LinAlgError:
                continue
        inner, p = len(point.theta) - 2, len(point.beta)
        unknown = np.full((p, p), np.nan)
        return Direction(np.zeros(inner), np.zeros(p), np.inf, unknown, np.zeros(inner - 1, bool))

    def newton_step(self, point: Point, direction: Direction) -> Point:
        if not np.isfinite(direction.slope):
            return point
        return line_search(
            lambda step: self.at(*direction.taken(point, step)), point, direction.slope
        )
