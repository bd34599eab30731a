"""Maximising the penalised likelihood, while each penalty is set from the data.

A penalty λ·|β|²/2 is a normal prior on a term's k coefficients. With H the penalised information,
the marginal likelihood is about the penalised one plus (k·log λ − log det H) / 2. Its derivative
in λ is 0 where λ·|β|² = k − λ·tr(H⁻¹ on the term), which is the term's degrees of freedom.
Solving that for the first λ is the Fellner–Schall update (Wood and Fasiolo 2017). One follows each
Newton step. For a term that the data doesn't need, λ grows without limit, and the term is dropped.

The information on μ falls as σ⁻², so −log det H / 2 also gains one unit of log σ for each of μ's
degrees of freedom, as in restricted maximum likelihood. The code calls that slope `pull`. Without
it, where the visits fix only μ / σ, the penalties would shrink both to 0.

The update needs an information that is never negative. In a window that holds little of the law,
the observed one is the small difference of two large terms. Degrees of freedom taken from it swing
from step to step, and the penalties and the pull go round in circles. So with windows they come
from the expected information, and only the step comes from the observed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from uncervals._base.arrays import Floats
from uncervals.backends._likelihood.newton import CONVEX_SHARES, line_search
from uncervals.backends._smooth.likelihood import Likelihood, Sums
from uncervals.backends._smooth.noise import PARAMETERS
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.terms import Term
from uncervals.backends._smooth.time_scale import TimeScale

# The penalties of the two intercepts only keep them finite where the data doesn't.
_LOCATION_INTERCEPT, _SPREAD_INTERCEPT = 0.01, 0.5
# These are each penalty's starting value and its lower limit. μ is measured in standard deviations
# of log time, while the spread and the shapes are logarithms.
_FIRST_PENALTY = {"location": 4.0, "spread": 40.0, "shape": 40.0}
_LEAST_PENALTY = {"location": 0.1, "spread": 2.0, "shape": 0.5}
# A term with fewer degrees of freedom than this is dropped.
_VANISHED = 0.03
# The fit has converged once a step promises less log-likelihood than `_SETTLED`, which is a move of
# a fraction of a standard error. It gives up after `_MOST_STEPS` steps.
_SETTLED, _MOST_STEPS = 0.02, 100
# The fit depends less on the penalties than on the coefficients, so their tolerance is this many
# times looser. It applies to the squared changes of the log-penalties, weighted by their degrees of
# freedom.
_PENALTIES_MAY_MOVE = 25
# A penalty changes by at most this factor in a step.
_LARGEST_FACTOR = 30
# In the update of a penalty, the degrees of freedom are multiplied by this. Plain marginal
# likelihood keeps many terms by chance, and 1.4 is the usual remedy in additive models. The data
# says least about the spread, where 2.5 gave more even coverage on real tables and in simulation,
# and 4 began to miss real effects.
_COST = {"location": 1.4, "spread": 2.5, "shape": 1.4}


@dataclass(frozen=True)
class Part:
    """Coefficients with one penalty: of an intercept, a `term`, or a `shape` of h or noise."""

    target: str
    coef: Floats
    penalty: float
    term: Term | None = None
    shape: Floats | None = None

    @classmethod
    def of_term(cls, term: Term) -> Self:
        return cls(term.target, np.zeros(term.width), _FIRST_PENALTY[term.target], term=term)

    @classmethod
    def of_shape(cls, shape: Floats) -> Self:
        return cls("shape", np.zeros(shape.shape[1]), _FIRST_PENALTY["shape"], shape=shape)

    @property
    def is_intercept(self) -> bool:
        return self.term is None and self.shape is None

    @property
    def is_noise(self) -> bool:
        return self.shape is not None and bool(self.shape[-PARAMETERS:].any())


def intercepts() -> list[Part]:
    return [
        Part("location", np.zeros(1), _LOCATION_INTERCEPT),
        Part("spread", np.array([-0.5]), _SPREAD_INTERCEPT),
    ]


class Fit(NamedTuple):
    """A fit's `parts`, in the likelihood's order, with the `covariance` of their coefficients.

    `freedom` has the effective degrees of freedom of each part.
    """

    parts: list[Part]
    likelihood: Likelihood
    covariance: Floats
    freedom: Floats
    converged: bool

    @property
    def coef(self) -> Floats:
        return np.concatenate([part.coef for part in self.parts])

    @property
    def evidence(self) -> float:
        """The log-likelihood less the degrees of freedom: Akaike's criterion."""
        return self.likelihood.value(self.coef) - float(self.freedom.sum())


class _Point(NamedTuple):
    coef: Floats
    value: float


def maximise(
    rows: AdditiveRows, scale: TimeScale, parts: list[Part], settled: float = _SETTLED
) -> Fit:
    """Fit the coefficients and the penalties, starting from those of `parts`."""
    parts = sorted(parts, key=lambda part: list(_FIRST_PENALTY).index(part.target))
    likelihood = _likelihood(rows, scale, parts)
    widths = np.array([len(part.coef) for part in parts])
    starts = np.cumsum(widths) - widths
    coef = np.concatenate([part.coef for part in parts])
    penalties = np.array([part.penalty for part in parts])
    free = np.array([not part.is_intercept for part in parts])
    least = np.array([_LEAST_PENALTY[part.target] for part in parts])
    cost = np.array([_COST[part.target] for part in parts])
    of_location = free & np.array([part.target == "location" for part in parts])
    pull = np.zeros(len(coef))
    for _ in range(_MOST_STEPS):
        ridge, sums = np.repeat(penalties, widths), likelihood.sums(coef)
        stepping = _covariance(sums, ridge, CONVEX_SHARES)
        covariance = _covariance(sums, ridge, (0.0,)) if rows.truncated else stepping
        freedom = (widths - penalties * np.add.reduceat(np.diag(covariance), starts)).clip(1e-12)
        pull[starts[~free][1]] = _COST["location"] * freedom[of_location].sum()
        gradient = sums.gradient + pull - ridge * coef
        change = stepping @ gradient
        slope = float(gradient @ change)
        start = _Point(coef, sums.value + pull @ coef - ridge @ coef**2 / 2)
        coef = _search(likelihood, ridge, pull, start, change, slope)
        # The penalties are updated only after a full step. After a shortened one, the coefficients
        # say little about their prior.
        if np.array_equal(coef, start.coef + change):
            updated = cost * freedom / (np.add.reduceat(coef**2, starts) + 1e-300)
            updated = updated.clip(
                np.maximum(penalties / _LARGEST_FACTOR, least),
                np.minimum(_LARGEST_FACTOR * penalties, 1e12),
            )
            moved = float(np.sum((freedom * np.log(updated / penalties) ** 2)[free]))
            penalties = np.where(free, updated, penalties)
            if converged := slope < settled and moved < _PENALTIES_MAY_MOVE * settled:
                break
        elif (converged := slope < settled) or np.allclose(coef, start.coef, rtol=0, atol=1e-9):
            break
    parts = [
        replace(part, coef=coef[at : at + len(part.coef)], penalty=float(penalty))
        for part, at, penalty in zip(parts, starts, penalties, strict=True)
    ]
    return Fit(parts, likelihood, covariance, freedom, converged)


def surviving(fit: Fit) -> list[Part]:
    return [
        part
        for part, freedom in zip(fit.parts, fit.freedom, strict=True)
        if part.is_intercept or freedom > _VANISHED
    ]


def _likelihood(rows: AdditiveRows, scale: TimeScale, parts: list[Part]) -> Likelihood:
    shapes = [part.shape for part in parts if part.shape is not None]
    table = np.hstack([np.empty((len(scale.knots) + 1 + PARAMETERS, 0)), *shapes])
    return Likelihood(rows, [part.term for part in parts if part.term], scale, table)


def _search(
    likelihood: Likelihood, ridge: Floats, pull: Floats, start: _Point, change: Floats, slope: float
) -> Floats:
    def move(step: float) -> _Point:
        coef = start.coef + step * change
        return _Point(coef, likelihood.value(coef) + pull @ coef - ridge @ coef**2 / 2)

    return line_search(move, start, slope).coef


def _covariance(sums: Sums, ridge: Floats, shares: tuple[float, ...]) -> Floats:
    """Invert the penalised information.

    Its convex part is multiplied by the first of `shares` that leaves it positive definite.
    """
    for share in shares:
        information = sums.curvature + share * sums.convex_curvature + np.diag(ridge)
        factor, failure = linalg.lapack.dpotrf(information)
        if not failure:
            upper = linalg.lapack.dpotri(factor)[0]
            return upper + np.triu(upper, 1).T
    return np.diag(1 / np.diag(information))
