"""One set of coefficients for several strata, each with its own baseline.

Given β the strata are separate problems. So Newton's method runs on the sum of their profile
likelihoods, which is concave as each of them is.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import (
    GAIN_TOLERANCE,
    MAX_STEPS,
    RIDGE_FLOOR,
    line_search,
)
from uncervals.backends._likelihood.npmle import Profile, Solution, profile
from uncervals.backends._likelihood.runs import Runs

# Each stratum's profile is itself solved only to the usual tolerance, so the tolerance for their
# sum is this many times looser.
_TOLERANCE_FACTOR = 100


class _Point(NamedTuple):
    beta: Floats
    parts: list[Profile]
    value: float


def maximise_strata(strata: list[Runs], law: Law, ridge: float) -> list[Solution]:
    """Give each stratum's solution. All have the same β, and the information of all together."""
    size, p = sum(runs.size for runs in strata), strata[0].X.shape[1]
    ridge += RIDGE_FLOOR * size

    def at(beta: Floats, near: _Point | None) -> _Point:
        starts = (
            [None] * len(strata) if near is None else [part.solution.theta for part in near.parts]
        )
        parts = [
            profile(runs, law, beta, theta) for runs, theta in zip(strata, starts, strict=True)
        ]
        return _Point(
            beta, parts, sum(part.value for part in parts) - ridge * float(beta @ beta) / 2
        )

    point, converged = at(np.zeros(p), None), False
    for _ in range(MAX_STEPS):
        start = point
        information = sum((part.solution.information for part in point.parts), ridge * np.eye(p))
        slope = sum((part.slope for part in point.parts), -ridge * point.beta)
        change = np.linalg.solve(information, slope)
        gain = float(slope @ change)
        if converged := gain < _TOLERANCE_FACTOR * GAIN_TOLERANCE * max(size, abs(point.value)):
            break
        point = line_search(partial(_along, at, start, change), start, gain)
        if point is start:
            break
    return [
        part.solution._replace(
            information=information, converged=converged and part.solution.converged
        )
        for part in point.parts
    ]


def _along(
    at: Callable[[Floats, _Point], _Point], start: _Point, change: Floats, step: float
) -> _Point:
    return at(start.beta + step * change, start)
