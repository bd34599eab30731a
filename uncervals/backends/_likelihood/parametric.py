"""Maximum likelihood for accelerated failure time models.

With z = τ·u + γ₀ + x·γ and u the log time, the log-likelihood of intervals is concave in
(γ, γ₀, τ), so Newton's method finds the maximum from any start.

A row of several pieces has the likelihood Σ factor·P(piece). Weight each piece by the chance that
it holds the event. The row's slope is then the mean of its pieces' slopes, and its curvature is the
mean of theirs less the covariance of their slopes (Louis 1982). That last term is convex.

Such a row keeps a positive likelihood as the scale shrinks to 0, if any of its pieces holds the one
time that is left. On few rows the maximum then often lies at or near that limit. So where the rows
leave the scale loose, τ gets a weak gamma prior, which keeps it finite.

A law may follow the scale, as the gamma's noise does. Then τ acts twice: on z, and on the law. What
it does through the law comes from central differences, and need not be concave either.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from uncervals._base.arrays import Floats, where
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import likeliest, window_pieces
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import (
    BLOCK,
    CONVEX_SHARES,
    GAIN_TOLERANCE,
    MAX_STEPS,
    RIDGE_FLOOR,
    line_search,
    solve_positive,
)
from uncervals.outcome import Intervals

# An interval narrower than this in log time counts as density times width. The difference of its
# two probabilities would be mostly rounding.
_NARROW = 1e-5
# The relative change of τ in those differences. Their error is about its square.
_NUDGE = 1e-3
# The scale is loose if its standard error is over this share of it, as on about ten exact times.
_LOOSE_SCALE = 0.25
# A loose scale is fitted with this multiple of log τ − τ added to the log-likelihood. That is what
# so many exponential times of the rate τ would add, if each of them were 1.
_IMAGINED_ROWS = 1.0


class Solution(NamedTuple):
    """log T = location + x·beta + scale·Z. `slope_variance` is that of beta / scale.

    `bread` turns a change of the gradient in (γ, γ₀, τ) into one of beta. Those parameters are
    for u = (log t − origin) / unit.
    """

    beta: Floats
    location: float
    scale: float
    covariance: Floats
    slope_variance: Floats
    log_likelihood: float
    converged: bool
    bread: Floats
    origin: float
    unit: float


class _Point(NamedTuple):
    at: Floats
    value: float
    gradient: Floats
    curvature: Floats
    convex_curvature: Floats


class _Block(NamedTuple):
    """Some rows, with their pieces on the scale of u."""

    X: Floats
    pieces: Pieces
    weight: Floats


def maximise(
    X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float, free_scale: bool
) -> Solution:
    """Maximise the log-likelihood less ridge·|γ|²/2. Without `free_scale` the scale is 1."""
    likelihood = _Likelihood(X, y, weight, law, ridge, free_scale)
    p = X.shape[1]
    start = np.concatenate([np.zeros(p), [likelihood.first_level, 1.0]])
    point, covariance, converged = _newton(likelihood, start, free_scale)
    determined = 0 < covariance[-1, -1] < (_LOOSE_SCALE * point.at[-1]) ** 2
    if free_scale and not y.pieces.single and not determined:
        likelihood.pull_on_tau += _IMAGINED_ROWS
        point, covariance, converged = _newton(likelihood, start, free_scale)
    gamma, (level, tau) = point.at[:p], point.at[p:]
    scale = likelihood.unit / tau
    jacobian = scale * np.column_stack([-np.eye(p), np.zeros(p), gamma / tau])
    return Solution(
        -gamma * scale,
        float(likelihood.origin - level * scale),
        float(scale),
        jacobian @ covariance @ jacobian.T,
        np.diag(covariance)[:p],
        float(point.value - likelihood.penalty(point.at)[0] + likelihood.log_factors),
        converged,
        jacobian @ covariance,
        likelihood.origin,
        likelihood.unit,
    )


def _newton(likelihood: "_Likelihood", at: Floats, free_scale: bool) -> tuple[_Point, Floats, bool]:
    """Climb from `at`, and give the maximum, its covariance, and whether it was reached."""
    free, size = slice(None if free_scale else -1), len(at)
    point, converged = likelihood.at(at), False
    for _ in range(MAX_STEPS):
        start, change = point, np.zeros(size)
        change[free] = _solve(start, free, start.gradient[free])
        slope = float(start.gradient @ change)
        point = line_search(partial(likelihood.along, start.at, change), start, slope)
        converged = slope < GAIN_TOLERANCE * max(likelihood.size, abs(point.value))
        if converged or point is start:
            break
    covariance = np.zeros((size, size))
    covariance[free, free] = _solve(point, free, np.eye(size)[free, free])
    return point, covariance, converged


def row_scores(
    X: Floats, y: Intervals, weight: Floats, law: Law, fit: Solution
) -> Iterator[Floats]:
    """Give the slope of each row's likelihood in each of γ, then in γ₀ and τ."""
    center, in_eta, in_tau = fit.location + X @ fit.beta, np.zeros(len(y)), np.zeros(len(y))
    for given, sign in ((y.pieces, 1), (window_pieces(y), -1)):
        if given is None:
            continue
        for rows in given.blocks(BLOCK):
            pieces = _in_log_time(given[rows])[0]
            # As an interval narrows, its slopes tend to those of the density.
            logs = np.array([pieces.lower, np.maximum(pieces.upper, pieces.lower + _NARROW)])
            low, high = (logs - pieces.per_piece(center[rows])) / fit.scale
            terms = law.piece_terms(pieces, low, high, sign * weight[rows])[0]
            u = ((logs - fit.origin) / fit.unit).clip(-1e3, 1e3)
            in_eta[rows] += pieces.per_row(terms.slope_l + terms.slope_u)
            in_tau[rows] += pieces.per_row(terms.slope_l * u[0] + terms.slope_u * u[1])
            if law.follows_scale:
                tau = fit.unit / fit.scale
                less, more = (
                    pieces.log_likelihood(other.log_chance(low, high))
                    for other in _nudged(law, fit.scale)
                )
                in_tau[rows] += sign * weight[rows] * (more - less) / (2 * _NUDGE * tau)
    yield from (column * in_eta for column in X.T)
    yield from (in_eta, in_tau)


def _nudged(law: Law, scale: float) -> tuple[Law, Law]:
    """Give the laws of a slightly smaller and a slightly larger τ."""
    return law.for_scale(scale / (1 - _NUDGE)), law.for_scale(scale / (1 + _NUDGE))


def _in_log_time(pieces: Pieces) -> tuple[Pieces, Floats]:
    """Give the pieces in log time, `scaled`, and the log-factor that this took from each row."""
    with np.errstate(divide="ignore"):
        logs = pieces.with_ends(np.log(pieces.lower), np.log(pieces.upper))
    return logs.widened(_NARROW).scaled()


def _rough_moments(y: Intervals, weight: Floats) -> tuple[float, float, float]:
    """Give the mean and the spread of the rows' log times, and the log of their mean time."""
    with np.errstate(divide="ignore"):
        typical = np.log(np.where(y.right_censored, y.lower, y.upper))
    finite = np.isfinite(typical)
    origin = float(np.average(typical[finite], weights=weight[finite]))
    deviation = typical[finite] - origin
    spread = np.sqrt(np.average(deviation**2, weights=weight[finite]))
    log_mean = special.logsumexp(typical[finite], b=weight[finite] / weight[finite].sum())
    return origin, max(spread, np.abs(deviation).max() / 10, 0.01), float(log_mean)


def _solve(point: _Point, free: slice, rhs: Floats) -> Floats:
    for share in CONVEX_SHARES:
        try:
            curvature = point.curvature + share * point.convex_curvature
            return solve_positive(curvature[free, free], rhs)
        except linalg.LinAlgError:
            continue
    return np.linalg.lstsq(point.curvature[free, free], rhs)[0]


class _Likelihood:
    """The penalised log-likelihood, with log time standardised as u = (log t − origin) / unit.

    It leaves out `log_factors`, a constant that could be large enough to hide a step's gain.
    """

    def __init__(
        self, X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float, free_scale: bool
    ) -> None:
        if (y.upper == 0).any():
            raise ValueError(
                f"An accelerated failure time model can't have an event at time 0, as in "
                f"{where(y.upper == 0)}. Give an upper end above 0, or use the backend 'cox'."
            )
        self.law, self.size = law, float(weight.sum())
        self.floor = self.pull_on_tau = RIDGE_FLOOR * self.size
        self.ridge = np.concatenate([np.full(X.shape[1], ridge + self.floor), [self.floor, 0]])
        self.origin, unit, log_mean = _rough_moments(likeliest(y), weight)
        self.unit = unit if free_scale else 1.0
        # The gamma's upper tail is short at any scale, so its fit starts at the mean time.
        self.first_level = (self.origin - log_mean) / self.unit if law.follows_scale else 0.0

        pieces, log_factor = _in_log_time(y.pieces)
        self.log_factors = float(weight @ log_factor)
        low, high = pieces.hull()
        width = high - low
        narrow = (width < _NARROW) & (pieces.count == 1)
        # The density of T, not of u, at an exact time; a probability for a narrow interval.
        jacobian = -low[narrow]
        np.log(width[narrow], out=jacobian, where=width[narrow] > 0)
        self.constant = weight[narrow] @ (jacobian - np.log(self.unit))
        middle = (self._standard(low[narrow]) + self._standard(high[narrow])) / 2
        self.exact = (X[narrow], middle, weight[narrow])
        wide = ~narrow if narrow.any() else slice(None)
        self.events = self._blocks(X[wide], pieces[wide], weight[wide])
        # Dividing by the chance of a row's window is adding a row of negative weight.
        self.windows: list[_Block] = []
        if (windows := window_pieces(y)) is not None:
            windows, log_factor = _in_log_time(windows)
            self.log_factors -= float(weight @ log_factor)
            start, end = windows.hull()
            limited = (start > -np.inf) | (end < np.inf) | (windows.count > 1)
            self.windows = self._blocks(X[limited], windows[limited], -weight[limited])

    def _standard(self, log_time: Floats) -> Floats:
        return (log_time - self.origin) / self.unit

    def _blocks(self, X: Floats, pieces: Pieces, weight: Floats) -> list[_Block]:
        pieces = pieces.with_ends(self._standard(pieces.lower), self._standard(pieces.upper))
        return [_Block(X[rows], pieces[rows], weight[rows]) for rows in pieces.blocks(BLOCK)]

    def penalty(self, at: Floats) -> tuple[float, Floats, Floats]:
        """Give the ridge, and a faint pull of τ toward 1 for data that says nothing of it."""
        tau, pull = at[-1], self.pull_on_tau
        gradient, curvature = -self.ridge * at, np.diag(self.ridge)
        gradient[-1], curvature[-1, -1] = pull * (1 / tau - 1), pull / tau**2
        return pull * (np.log(tau) - tau) - 0.5 * self.ridge @ at**2, gradient, curvature

    def along(self, start: Floats, change: Floats, step: float) -> _Point:
        return self.at(start + step * change)

    def at(self, at: Floats) -> _Point:
        if at[-1] <= 0:
            return _Point(at, -np.inf, at, at, at)
        scale = self.unit / at[-1]
        point = self._under(self.law.for_scale(scale), at)
        if not self.law.follows_scale or not np.isfinite(point.value):
            return point
        less, more = (self._under(law, at) for law in _nudged(self.law, scale))
        if not np.isfinite(less.value + more.value):
            return point._replace(value=-np.inf)
        step, tau_only = _NUDGE * at[-1], np.eye(len(at))[-1]
        slope = (more.value - less.value) / (2 * step)
        cross = np.outer(tau_only, more.gradient - less.gradient) / (2 * step)
        hessian = cross + cross.T
        hessian[-1, -1] += (more.value - 2 * point.value + less.value) / step**2
        return point._replace(
            gradient=point.gradient + slope * tau_only,
            convex_curvature=point.convex_curvature - hessian,
        )

    def _under(self, law: Law, at: Floats) -> _Point:
        """Evaluate with the law held fixed."""
        with np.errstate(all="ignore"):
            *events, covariance = self._pieces(law, at, self.events)
            parts = [self.penalty(at), events, self._densities(law, at)]
            value, gradient, curvature = (
                np.sum(terms, axis=0) for terms in zip(*parts, strict=True)
            )
            windows = self._pieces(law, at, self.windows)
            total = float(value + windows[0] + self.constant)
            convex = windows[2] - windows[3] - covariance
            return _Point(at, total, gradient + windows[1], curvature, convex)

    def _pieces(
        self, law: Law, at: Floats, blocks: list[_Block]
    ) -> tuple[float, Floats, Floats, Floats]:
        """Give the value, the gradient, the pieces' mean curvature and their slopes' covariance."""
        value, gradient = 0.0, np.zeros(len(at))
        curvature, covariance = np.zeros((len(at), len(at))), np.zeros((len(at), len(at)))
        for X, pieces, weight in blocks:
            eta, per_row = pieces.per_piece(X @ at[:-2] + at[-2]), pieces.per_row
            terms, part = law.piece_terms(
                pieces, at[-1] * pieces.lower + eta, at[-1] * pieces.upper + eta, weight
            )
            # An infinite end has derivatives of 0, so any finite stand-in serves.
            u_l, u_u = pieces.lower.clip(-1e3, 1e3), pieces.upper.clip(-1e3, 1e3)
            cross_l, cross_u = terms.curve_l * u_l, terms.curve_u * u_u
            in_eta = terms.slope_l + terms.slope_u
            value += terms.total
            gradient[:-1] += _project(X, per_row(in_eta))
            gradient[-1] += terms.slope_l @ u_l + terms.slope_u @ u_u
            corner = cross_l @ u_l + cross_u @ u_u + terms.coupling @ (u_u - u_l) ** 2
            curvature += _curvature(
                X, per_row(terms.curve_l + terms.curve_u), per_row(cross_l + cross_u), corner
            )
            if not pieces.single:
                in_tau = terms.slope_l * u_l + terms.slope_u * u_u
                by_eta, by_tau = (
                    slope / np.where(part == 0, 1, part) - pieces.per_piece(per_row(slope) / weight)
                    for slope in (in_eta, in_tau)
                )
                covariance += _curvature(
                    X, per_row(in_eta * by_eta), per_row(in_eta * by_tau), in_tau @ by_tau
                )
        return value, gradient, curvature, covariance

    def _densities(self, law: Law, at: Floats) -> tuple[float, Floats, Floats]:
        X, u, weight = self.exact
        tau, count = at[-1], weight.sum()
        z = tau * u + X @ at[:-2] + at[-2]
        first, second = law.density_slopes(z)
        slope, curve = weight * first, -weight * second
        return (
            weight @ law.log_density(z) + count * np.log(tau),
            np.append(_project(X, slope), slope @ u + count / tau),
            _curvature(X, curve, curve * u, curve @ u**2 + count / tau**2),
        )


def _project(X: Floats, values: Floats) -> Floats:
    return np.append(values @ X, values.sum())


def _curvature(X: Floats, curve: Floats, cross: Floats, corner: float) -> Floats:
    """Assemble the negative Hessian from each row's curvature in η, and between η and τ."""
    size = X.shape[1] + 2
    matrix = np.empty((size, size))
    matrix[:-2, :-2] = (X.T * curve) @ X
    matrix[-2, :-1] = matrix[:-1, -2] = _project(X, curve)
    matrix[-1, :-1] = matrix[:-1, -1] = _project(X, cross)
    matrix[-1, -1] = corner
    return matrix
