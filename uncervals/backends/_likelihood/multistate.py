"""Maximum likelihood for an accelerated failure time model of each transition, all at once.

Transition k has z = τ·u + γ₀ + x·γ, with u its standardised log time, as in `parametric`. A
history's log-density ℓ_j is a sum over the transitions, and a row's likelihood is Σ_j w_j·exp(ℓ_j).
With π_j each history's share of that sum, the row's slope is the mean under π of the slopes of ℓ_j.
Its information is the mean of theirs, less the covariance of the slopes (Louis 1982): that is what
not knowing the history costs.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.histories import Histories, Stay
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import MAX_STEPS, RIDGE_FLOOR, line_search

# A fit on more rows starts from that on about this many of them.
_ROWS_TO_START = 2500
# Newton's method stops once a step promises less than this, per row, but at least for 1,000 rows.
_GAIN = 1e-9
# exp(z) must not overflow, wherever a step leads.
_FARTHEST = 50.0
# The terms of this many histories fit in the processor's cache.
_BLOCK = 16_384


class Clock(NamedTuple):
    """A transition's log time is standardised as u = (log t − origin) / unit."""

    origin: float
    unit: float

    @classmethod
    def of(cls, stay: Stay, weight: Floats, free_scale: bool) -> Self:
        """`weight` is that of each history."""
        logs, weight = np.log(stay.time), weight[stay.at]
        origin = float(np.average(logs, weights=weight))
        spread = np.sqrt(np.average((logs - origin) ** 2, weights=weight))
        return cls(origin, max(spread, np.abs(logs - origin).max() / 10, 0.01) if free_scale else 1)


class Transition(NamedTuple):
    """The Jacobians are of beta, and of γ = −beta / scale, in all transitions' parameters."""

    beta: Floats
    location: float
    scale: float
    beta_jacobian: Floats
    slope_jacobian: Floats


class Solution(NamedTuple):
    """The transitions that have events are `present`, and each of those has a clock.

    `theta` has their (γ, γ₀, τ) over (transition, parameter), and `covariance` is of all of it.
    """

    present: list[int]
    clocks: list[Clock]
    theta: Floats
    covariance: Floats
    log_likelihood: float
    converged: bool
    point: "_Point"

    def transition(self, k: int) -> "Transition":
        """Give transition k as log T = location + x·beta + scale·Z."""
        place = self.present.index(k)
        (origin, unit), theta = self.clocks[place], self.theta[place]
        gamma, (level, tau), scale = theta[:-2], theta[-2:], unit / theta[-1]
        own = np.eye(self.theta.size).reshape(*self.theta.shape, -1)[place]
        beta_jacobian = scale * (np.outer(gamma / tau, own[-1]) - own[:-2])
        return Transition(-gamma * scale, origin - level * scale, scale, beta_jacobian, own[:-2])

    def row_scores(self) -> Iterator[Floats]:
        """Give the slope of each row's weighted likelihood, for each parameter in turn."""
        problem = self.point.problem
        for direction, slope in enumerate(self.point.row_slopes):
            yield from (problem.weight * slope * own for own in problem.columns(direction).T)


def maximise(
    X: Floats,
    y: FirstEvents,
    weight: Floats,
    markov: bool,
    law: Law,
    ridge: float,
    free_scale: bool,
) -> Solution:
    """Maximise the log-likelihood less ridge·|γ|²/2. Without `free_scale` the scale is 1."""
    histories = Histories.of(y).cut()
    stays = histories.stays(markov)
    present = [k for k, stay in enumerate(stays) if stay.event.any()]
    each = histories.pieces.per_piece(weight / histories.pieces.count)
    clocks = [Clock.of(stays[k], each, free_scale) for k in present]

    def problem(rows: slice, histories: Histories, stays: list[Stay]) -> _Problem:
        terms = [_Times.of(stays[k], clock) for k, clock in zip(present, clocks, strict=True)]
        own = np.column_stack([X[rows], np.ones(len(histories.y))])
        return _Problem(own, weight[rows], histories, terms, law, ridge, free_scale)

    theta = np.tile(np.r_[np.zeros(X.shape[1]), -1.0, 1.0], (len(present), 1))
    if len(y) > 4 * _ROWS_TO_START:
        some = slice(None, None, len(y) // _ROWS_TO_START)
        few = Histories.of(y[some]).cut()
        # A ridge keeps near 0 the coefficient of a level that is rare among these.
        start = problem(some, few, few.stays(markov))
        theta = _climb(replace(start, ridge=ridge + weight[some].mean()).at(theta))[0].theta
    point, converged = _climb(problem(slice(None), histories, stays).at(theta))
    log_likelihood = point.value - point.problem.penalty(point.theta)
    return Solution(present, clocks, point.theta, point.inverse, log_likelihood, converged, point)


def _climb(point: "_Point") -> tuple["_Point", bool]:
    problem = point.problem
    for _ in range(MAX_STEPS):
        change = point.inverse @ point.gradient
        promised = float(point.gradient @ change)
        if promised < _GAIN * max(problem.weight.sum(), 1000):
            return point, True
        # Far from the maximum the likelihood may be nearly flat, and Newton's step boundless.
        change *= min(1, 3 / np.abs(change).max())
        move = partial(problem.along, point.theta, change.reshape(point.theta.shape))
        start, point = point, line_search(move, point, float(point.gradient @ change))
        if point is start:
            break
    return point, False


class _Times(NamedTuple):
    """A `Stay` in standardised log time. The histories `late` have an entry, at `u_entry`.

    `constant` turns a density of u into one of t. `event` marks the exact events. The others are
    at the positions `rounded`, and came after `u_since`.
    """

    at: Ints
    u: Floats
    event: Mask
    constant: Floats
    late: Ints
    u_entry: Floats
    rounded: Ints
    u_since: Floats

    @classmethod
    def of(cls, stay: Stay, clock: Clock) -> Self:
        logs = np.log(stay.time)
        entry = np.zeros(len(logs)) if stay.entry is None else stay.entry
        u, u_entry = ((own - clock.origin) / clock.unit for own in (logs, np.log(entry[entry > 0])))
        exact, rounded = stay.event & ~stay.rounded, np.flatnonzero(stay.rounded)
        with np.errstate(divide="ignore"):
            u_since = (np.log(stay.since[rounded]) - clock.origin) / clock.unit
        constant = -(logs + np.log(clock.unit)) * exact
        return cls(stay.at, u, exact, constant, stay.at[entry > 0], u_entry, rounded, u_since)


@dataclass(frozen=True)
class _Problem:
    """`X` ends in a column of ones. Direction 2k is transition k's η = γ₀ + x·γ; 2k + 1 its τ."""

    X: Floats
    weight: Floats
    histories: Histories
    times: list[_Times]
    law: Law
    ridge: float
    free_scale: bool

    def columns(self, direction: int) -> Floats:
        return self.X[:, -1:] if direction % 2 else self.X

    @property
    def precision(self) -> Floats:
        """The penalty on γ, γ₀ and τ − 1. Its floor keeps finite what the data says nothing of."""
        floor = RIDGE_FLOOR * self.weight.sum()
        return np.r_[np.full(self.X.shape[1] - 1, self.ridge + floor), floor, 100 * floor]

    def shifted(self, theta: Floats) -> Floats:
        return theta - (np.arange(theta.shape[1]) == theta.shape[1] - 1)

    def penalty(self, theta: Floats) -> float:
        return -0.5 * float((self.precision * self.shifted(theta) ** 2).sum())

    def along(self, start: Floats, change: Floats, step: float) -> "_Point":
        return self.at(start + step * change)

    def at(self, theta: Floats) -> "_Point":
        pieces = self.histories.pieces
        if (theta[:, -1] <= 0).any():
            return _Point(self, theta, -np.inf, 1.0, [])
        terms = [self._terms(own, times) for own, times in zip(theta, self.times, strict=True)]
        rows, shares = pieces.posterior(np.asarray(sum(own[0] for own in terms)))
        return _Point(self, theta, float(self.weight @ rows) + self.penalty(theta), shares, terms)

    def _terms(self, theta: Floats, times: _Times) -> Floats:
        """Give, over the histories: ℓ, its slopes in η and τ, and its curvatures ηη, ητ and ττ."""
        eta, tau = self.histories.pieces.per_piece(self.X @ theta[:-1]), theta[-1]
        own = _derivatives(self.law, tau * times.u + eta[times.at], times.u, times.event)
        own[0] += times.event * np.log(tau) + times.constant
        own[2] += times.event / tau
        own[5] += times.event / tau**2
        if len(times.rounded):
            ends = times.u_since, times.u[times.rounded]
            own[:, times.rounded] = _of_intervals(
                self.law, tau, eta[times.at[times.rounded]], *ends
            )
        terms = own
        if len(times.at) < len(eta):
            terms = np.zeros((6, len(eta)))
            terms[:, times.at] = own
        if len(times.late):
            z = tau * times.u_entry + eta[times.late]
            terms[:, times.late] -= _derivatives(self.law, z, times.u_entry, False)
        return terms


def _derivatives(law: Law, z: Floats, u: Floats, event: Mask | bool) -> Floats:
    """Give log S(z) + event·log λ(z), with λ the hazard, in the order of `_Problem._terms`.

    (log S)′ = −λ, and (log λ)′ = (log f)′ + λ.
    """
    found, events = np.empty((6, len(z))), np.broadcast_to(event, len(z))
    for start in range(0, len(z), _BLOCK):
        at = slice(start, start + _BLOCK)
        _fill_derivatives(found[:, at], law, z[at], u[at], events[at])
    return found


def _of_intervals(law: Law, tau: float, eta: Floats, since: Floats, until: Floats) -> Floats:
    """Give log P(since < u ≤ until), with its derivatives in the order of `_Problem._terms`."""
    low, high = tau * since + eta, tau * until + eta
    each = law.piece_terms(Pieces.one_each(since, until), low, high, np.ones(len(eta)))[0]
    # An infinite end has derivatives of 0, so any finite stand-in serves.
    since = since.clip(-1e3)
    cross_l, cross_u = each.curve_l * since, each.curve_u * until
    return np.array(
        [
            law.log_chance(low, high),
            each.slope_l + each.slope_u,
            each.slope_l * since + each.slope_u * until,
            each.curve_l + each.curve_u,
            cross_l + cross_u,
            cross_l * since + cross_u * until + each.coupling * (until - since) ** 2,
        ]
    )


def _fill_derivatives(found: Floats, law: Law, z: Floats, u: Floats, event: Mask) -> None:
    z = z.clip(-10 * _FARTHEST, _FARTHEST)
    log_hazard = law.log_hazard(z)
    hazard, (first, second) = np.exp(log_hazard), law.density_slopes(z)
    growth = first + hazard
    slope = event * growth - hazard
    curve = np.where(event, -second, hazard * growth)
    value = law.log_survival(z) + event * log_hazard
    found[0], found[1], found[3] = value, slope, curve
    for target, source in ((2, 1), (4, 3), (5, 4)):
        np.multiply(found[source], u, out=found[target])


@dataclass(frozen=True)
class _Point:
    """The penalised log-likelihood at `theta`. Its derivatives are worked out when asked for."""

    problem: _Problem
    theta: Floats
    value: float
    shares: Floats | float
    terms: list[Floats]

    @cached_property
    def row_slopes(self) -> list[Floats]:
        return [self._mean(slope) for own in self.terms for slope in own[1:3]]

    @cached_property
    def gradient(self) -> Floats:
        problem = self.problem
        parts = [problem.weight * own @ problem.columns(a) for a, own in enumerate(self.row_slopes)]
        return np.concatenate(parts) - (problem.precision * problem.shifted(self.theta)).ravel()

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the information, with any direction of negative curvature turned over."""
        size, width = self.theta.size, self.theta.shape[1]
        free = np.flatnonzero(self.problem.free_scale | (np.arange(size) % width < width - 1))
        values, vectors = np.linalg.eigh(self._information()[np.ix_(free, free)])
        inverse = np.zeros((size, size))
        least = self.problem.precision.min() / 2
        inverse[np.ix_(free, free)] = vectors / np.maximum(np.abs(values), least) @ vectors.T
        return inverse

    def _information(self) -> Floats:
        problem, means = self.problem, self.row_slopes
        slopes = [slope for own in self.terms for slope in own[1:3]]
        blocks: list[list[Floats]] = [[] for _ in slopes]
        product = np.empty_like(slopes[0])
        for a, b in np.ndindex(len(slopes), len(slopes)):
            if b < a:
                blocks[a].append(blocks[b][a].T)
                continue
            np.multiply(slopes[a], slopes[b], out=product)
            if a // 2 == b // 2:
                product -= self.terms[a // 2][3 + a % 2 + b % 2]
            rows = problem.weight * (means[a] * means[b] - self._mean(product))
            blocks[a].append((problem.columns(a).T * rows) @ problem.columns(b))
        return np.block(blocks) + np.diag(np.tile(problem.precision, len(self.theta)))

    def _mean(self, values: Floats) -> Floats:
        """Average over each row's histories."""
        return values if self.problem.histories.pieces.single else self._averaging @ values

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """The shares over (row, history): a product with it is quicker than many short sums."""
        starts = np.append(0, np.cumsum(self.problem.histories.pieces.count))
        return sparse.csr_array((self.shares, np.arange(starts[-1]), starts))
