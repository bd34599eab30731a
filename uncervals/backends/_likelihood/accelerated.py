"""Maximum likelihood for an accelerated failure time model of each transition, all at once.

Transition k has z = τ·u + γ₀ + x·γ, with u its standardised log time. A single event is the case of
one transition. The log-density ℓ_j of a history is a sum of `terms` over the transitions, and a
row's likelihood is Σ_j w_j·exp(ℓ_j) over the histories that it allows.

With π_j each history's share of that sum, the row's slope is the mean under π of the slopes of ℓ_j.
Its information is the mean of theirs, less the covariance of the slopes (Louis 1982): that is what
not knowing the history costs.

Exact, censored and interval terms are concave in (γ, γ₀, τ), so on those alone Newton's method
finds the maximum from any start. The covariance is convex, and so is dividing by a window's chance.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from uncervals._base.arrays import Floats, Ints
from uncervals._base.pieces import Pieces
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import (
    CONVEX_SHARES,
    GAIN_TOLERANCE,
    MAX_STEPS,
    RIDGE_FLOOR,
    line_search,
    solve_positive,
)
from uncervals.backends._likelihood.terms import Clock, Noise, Term
from uncervals.backends._likelihood.uncertainty import Uncertainty, sandwich


@dataclass(frozen=True)
class Block:
    """Some `rows` of the data, few enough for the processor's cache. Each history is one piece.

    `terms` has a list for each transition. Dividing by the chance of a row's window is adding a row
    of negative weight, and a block of such rows is marked as `windows`.
    """

    rows: Ints | slice
    X: Floats
    weight: Floats
    pieces: Pieces
    terms: list[list[Term]]
    windows: bool = False

    @cached_property
    def sums(self) -> sparse.csr_array:
        """A sparse matrix over (row, history), which sums each row's histories with weights.

        Its entries start unset, and the caller writes each history's weight into them.

        A product with it is quicker than many short sums.
        """
        starts = np.append(0, np.cumsum(self.pieces.count)).astype(np.int32)
        histories = np.arange(starts[-1], dtype=np.int32)
        return sparse.csr_array((np.empty(len(histories)), histories, starts))


class Penalty(NamedTuple):
    """The penalty that is added to the log-likelihood.

    For each transition it is −ridge·|γ|²/2 + imagined_rows·(log τ − τ) − stiffness·(τ − 1)²/2.

    A faint ridge on γ and γ₀, and a faint pull of τ toward 1, are always added. They are in
    proportion to the total weight `size`, and keep finite what the data says nothing of.
    """

    size: float
    ridge: float
    imagined_rows: float = 0.0
    stiffness: float = 0.0

    def at(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Give the value, the gradient, and the curvature, which is diagonal."""
        floor, tau = RIDGE_FLOOR * self.size, theta[:, -1]
        pull, curvature = floor + self.imagined_rows, np.full(theta.shape, self.ridge + floor)
        curvature[:, -2:] = floor, self.stiffness
        distance = theta.copy()
        distance[:, -1] -= 1
        gradient = -curvature * distance
        value = 0.5 * np.vdot(gradient, distance) + pull * (np.log(tau) - tau).sum()
        gradient[:, -1] += pull * (1 / tau - 1)
        curvature[:, -1] += pull / tau**2
        return float(value), gradient.ravel(), np.diag(curvature.ravel())


class Steps(NamedTuple):
    """How Newton's method steps. The defaults suit a likelihood that is concave, or nearly so.

    No step moves a parameter further than `longest`, and one that promises less than
    `negligible_gain` is not taken. The convex terms of the likelihood can make the information
    indefinite. So their curvature is multiplied by the first of `convex_shares` that leaves the
    information positive definite. If none does, its negative eigenvalues have their signs changed.
    """

    longest: float = np.inf
    negligible_gain: float = 0.0
    convex_shares: tuple[float, ...] = CONVEX_SHARES


class Transition(NamedTuple):
    """log T = location + x·beta + scale·Z.

    `beta_jacobian` holds the derivatives of beta with respect to the parameters of all transitions,
    and `slope_jacobian` those of γ = −beta / scale. `slope_variance` is the variance of γ.
    """

    beta: Floats
    location: float
    scale: float
    beta_jacobian: Floats
    slope_jacobian: Floats
    slope_variance: Floats


class Solution(NamedTuple):
    """The fitted parameters of the transitions that have events, which `present` lists.

    `clocks` has the standardisation of each such transition's log time. `theta` has their (γ, γ₀,
    τ) over (transition, parameter), and `covariance` is that of the flattened `theta`. `row_scores`
    gives the slope of each row's weighted log-likelihood, for each parameter in turn.
    """

    clocks: dict[int, Clock]
    theta: Floats
    covariance: Floats
    log_likelihood: float
    converged: bool
    row_scores: Callable[[], Iterator[Floats]]

    @property
    def present(self) -> list[int]:
        return list(self.clocks)

    def transition(self, k: int) -> Transition:
        place = self.present.index(k)
        (origin, unit), theta = self.clocks[k], self.theta[place]
        gamma, (level, tau), scale = theta[:-2], theta[-2:], float(unit / theta[-1])
        selector = np.eye(self.theta.size).reshape(*self.theta.shape, -1)[place]
        return Transition(
            -gamma * scale,
            float(origin - level * scale),
            scale,
            scale * (np.outer(gamma / tau, selector[-1]) - selector[:-2]),
            selector[:-2],
            selector[:-2] @ np.diag(self.covariance),
        )

    def uncertainty(self, jacobian: Floats, X: Floats, subjects: Subjects) -> Uncertainty:
        """Give the uncertainty of the coefficients that have this Jacobian, robust to clusters."""
        if subjects.clusters is None:
            return Uncertainty.of(jacobian @ self.covariance @ jacobian.T)
        return sandwich(jacobian @ self.covariance, self.row_scores(), X, subjects)


class _Point(NamedTuple):
    """The penalised log-likelihood at `theta`. The information is the sum of both curvatures."""

    theta: Floats
    value: float
    gradient: Floats
    curvature: Floats
    convex_curvature: Floats


@dataclass(frozen=True)
class Likelihood:
    """The penalised log-likelihood of the rows of `X`. Without `free_scale`, each τ stays 1."""

    X: Floats
    blocks: list[Block]
    clocks: dict[int, Clock]
    law: Law
    penalty: Penalty
    free_scale: bool
    steps: Steps

    def maximise(self, start: Floats) -> Solution:
        """Climb by Newton's method from `start`, which is over (transition, parameter)."""
        point, converged = self._at(start), False
        for _ in range(MAX_STEPS):
            last, change = point, self._solve(point, point.gradient)
            promised = float(last.gradient @ change)
            if converged := 0 <= promised < self.steps.negligible_gain:
                break
            if (length := np.abs(change).max()) > self.steps.longest:
                change *= self.steps.longest / length
            move = partial(self._along, last.theta, change.reshape(start.shape))
            point = line_search(move, last, float(last.gradient @ change))
            converged = promised < GAIN_TOLERANCE * max(self.penalty.size, abs(point.value))
            if converged or point is last:
                break
        theta, covariance = point.theta, self._solve(point, np.eye(start.size))
        log_likelihood = point.value - self.penalty.at(theta)[0]
        scores = partial(self.row_scores, theta)
        return Solution(self.clocks, theta, covariance, log_likelihood, converged, scores)

    def row_scores(self, theta: Floats) -> Iterator[Floats]:
        """Give the slope of each row's weighted likelihood, for each parameter in turn."""
        slopes, noises = np.zeros((len(theta), 2, len(self.X))), self._noises(theta)
        with np.errstate(all="ignore"):
            for block in self.blocks:
                slopes[..., block.rows] += _Posterior(block, theta, noises).row_slopes
        for in_eta, in_tau in slopes:
            yield from (column * in_eta for column in self.X.T)
            yield from (in_eta, in_tau)

    def _noises(self, theta: Floats) -> list[Noise]:
        pairs = zip(self.clocks.values(), theta[:, -1], strict=True)
        return [Noise(self.law, clock.unit, tau) for clock, tau in pairs]

    def _along(self, start: Floats, change: Floats, step: float) -> _Point:
        return self._at(start + step * change)

    def _at(self, theta: Floats) -> _Point:
        if (theta[:, -1] <= 0).any():
            return _Point(theta, -np.inf, theta, theta, theta)
        value, gradient, curvature = self.penalty.at(theta)
        convex, noises = np.zeros(curvature.shape), self._noises(theta)
        with np.errstate(all="ignore"):
            for block in self.blocks:
                posterior = _Posterior(block, theta, noises)
                value += posterior.value
                gradient += posterior.gradient()
                posterior.add_mean_curvature(convex if block.windows else curvature)
                if not block.pieces.single:
                    convex -= posterior.slope_covariance()
                # Only one block's arrays are held at a time.
                del posterior
        possible = np.isfinite(value) and np.isfinite(gradient).all()
        return _Point(theta, value if possible else -np.inf, gradient, curvature, convex)

    @cached_property
    def _free(self) -> Ints:
        """The positions of the parameters that are fitted."""
        of_one = np.append(np.ones(self.X.shape[1] + 1, bool), self.free_scale)
        return np.flatnonzero(np.tile(of_one, len(self.clocks)))

    def _solve(self, point: _Point, rhs: Floats) -> Floats:
        """Solve information·x = rhs, with the information made positive definite as in `Steps`."""
        free, found = self._free, np.zeros(rhs.shape)
        for share in self.steps.convex_shares:
            information = (point.curvature + share * point.convex_curvature)[free][:, free]
            try:
                found[free] = solve_positive(information, rhs[free])
            except linalg.LinAlgError:
                continue
            return found
        values, vectors = np.linalg.eigh((point.curvature + point.convex_curvature)[free][:, free])
        least = RIDGE_FLOOR * self.penalty.size / 2
        found[free] = vectors / np.maximum(np.abs(values), least) @ vectors.T @ rhs[free]
        return found


class _Posterior:
    """Each history's derivatives at `theta`, and its share π of its row's likelihood."""

    def __init__(self, block: Block, theta: Floats, noises: list[Noise]) -> None:
        self._X, self._weight, self._pieces = X, weight, pieces = (
            block.X,
            block.weight,
            block.pieces,
        )
        self._transitions = [
            noise.total(terms, pieces.per_piece(X @ parameters[:-2] + parameters[-2]))
            for noise, terms, parameters in zip(noises, block.terms, theta, strict=True)
        ]
        first, *others = (found.value for found in self._transitions)
        log_likelihood, share = pieces.posterior(sum(others, first))
        self.value = float(weight @ log_likelihood)
        if not pieces.single:
            # A history far out in a tail has no chance, and may have infinite slopes.
            if len(impossible := np.flatnonzero(share == 0)):
                for found in self._transitions:
                    for values in found:
                        values[impossible] = 0
            self._sums = block.sums
            weight = np.multiply(pieces.per_piece(weight), share, out=self._sums.data)
        self._history_weight = weight
        self.row_slopes = [(self._mean(d.eta), self._mean(d.tau)) for d in self._transitions]

    def _mean(self, values: Floats) -> Floats:
        """Average over each row's histories, and multiply by the row's weight."""
        return self._weight * values if self._pieces.single else self._sums @ values

    def gradient(self) -> Floats:
        parts = [(self._project(eta), [tau.sum()]) for eta, tau in self.row_slopes]
        return np.concatenate([part for pair in parts for part in pair])

    def add_mean_curvature(self, total: Floats) -> None:
        """Add the information that the rows would have if their histories were known."""
        for k, found in enumerate(self._transitions):
            total[self._place(k), self._place(k)] += self._in_parameters(
                found.eta_eta, found.eta_tau, found.eta_tau, found.tau_tau
            )

    def slope_covariance(self) -> Floats:
        """Give the covariance of the slopes over each row's histories, summed over the rows."""
        per_piece, weight, count = self._pieces.per_piece, self._weight, len(self._transitions)
        deviations = [
            (found.eta - per_piece(eta / weight), found.tau - per_piece(tau / weight))
            for found, (eta, tau) in zip(self._transitions, self.row_slopes, strict=True)
        ]
        total = np.empty((count * (self._X.shape[1] + 2),) * 2)
        for k, other in combinations_with_replacement(range(count), 2):
            (eta, tau), (other_eta, other_tau) = deviations[k], deviations[other]
            cross = eta * other_tau
            reverse = cross if k == other else tau * other_eta
            part = self._in_parameters(eta * other_eta, cross, reverse, tau * other_tau)
            total[self._place(k), self._place(other)] = part
            total[self._place(other), self._place(k)] = part.T
        return total

    def _place(self, k: int) -> slice:
        """Give the positions of transition k's parameters among all."""
        width = self._X.shape[1] + 2
        return slice(k * width, (k + 1) * width)

    def _in_parameters(
        self, eta_eta: Floats, eta_tau: Floats, tau_eta: Floats, tau_tau: Floats
    ) -> Floats:
        """Sum the histories' 2 × 2 matrices in (η, τ) into one matrix in (γ, γ₀, τ)."""
        X, in_eta = self._X, self._mean(eta_eta)
        matrix = np.empty((X.shape[1] + 2,) * 2)
        matrix[:-2, :-2] = (X.T * in_eta) @ X
        matrix[-2, :-1] = matrix[:-1, -2] = self._project(in_eta)
        matrix[:-1, -1] = cross = self._project(self._mean(eta_tau))
        matrix[-1, :-1] = cross if tau_eta is eta_tau else self._project(self._mean(tau_eta))
        matrix[-1, -1] = self._history_weight @ tau_tau
        return matrix

    def _project(self, in_eta: Floats) -> Floats:
        """Sum the rows' derivatives in η into those in (γ, γ₀)."""
        return np.concatenate([in_eta @ self._X, [in_eta.sum()]])
