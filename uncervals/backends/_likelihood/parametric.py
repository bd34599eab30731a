"""Maximum likelihood for accelerated failure time models.

With z = τ·u + γ₀ + x·γ and u the log time, the likelihood is concave in (γ, γ₀, τ), so Newton's
method finds the maximum from any start.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from uncervals._base.arrays import Floats, where
from uncervals._data.window import Window
from uncervals.backends._likelihood.laws import Law
from uncervals.backends._likelihood.newton import (
    BLOCK,
    ENTRY_CURVATURE,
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
    entry_curvature: Floats


def maximise(
    X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float, free_scale: bool
) -> Solution:
    """Maximise the log-likelihood less ridge·|γ|²/2. Without `free_scale` the scale is 1."""
    likelihood = _Likelihood(X, y, weight, law, ridge, free_scale)
    p = X.shape[1]
    free = slice(None if free_scale else -1)
    point = likelihood.at(np.concatenate([np.zeros(p + 1), [1.0]]))
    converged = False
    for _ in range(MAX_STEPS):
        start, change = point, np.zeros(p + 2)
        change[free] = _solve(start, free, start.gradient[free])
        slope = float(start.gradient @ change)
        point = line_search(partial(likelihood.along, start.at, change), start, slope)
        converged = slope < GAIN_TOLERANCE * max(likelihood.size, abs(point.value))
        if converged or point is start:
            break

    covariance = np.zeros((p + 2, p + 2))
    covariance[free, free] = _solve(point, free, np.eye(p + 2)[free, free])
    gamma, (level, tau) = point.at[:p], point.at[p:]
    scale = likelihood.unit / tau
    jacobian = scale * np.column_stack([-np.eye(p), np.zeros(p), gamma / tau])
    return Solution(
        -gamma * scale,
        float(likelihood.origin - level * scale),
        float(scale),
        jacobian @ covariance @ jacobian.T,
        np.diag(covariance)[:p],
        float(point.value - likelihood.penalty(point.at)[0]),
        converged,
        jacobian @ covariance,
        likelihood.origin,
        likelihood.unit,
    )


def row_scores(
    X: Floats, y: Intervals, weight: Floats, law: Law, fit: Solution
) -> Iterator[Floats]:
    """Give the slope of each row's likelihood in each of γ, then in γ₀ and τ."""
    center, window = fit.location + X @ fit.beta, Window.of(y)
    runs = [(y.lower, y.upper, weight)]
    if y.entry is not None or y.cutoff is not None:
        start, end = (np.broadcast_to(end, len(y)) for end in (window.start, window.end))
        runs.append((start, end, -weight))
    in_eta, in_tau = np.zeros((2, len(y)))
    for lower, upper, signed in runs:
        with np.errstate(divide="ignore"):
            logs = np.log([lower, upper])
        # As an interval narrows, its slopes tend to those of the density.
        logs[1] = np.maximum(logs[1], logs[0] + _NARROW)
        low, high = (logs - center) / fit.scale
        terms, u = law.terms(low, high, signed), ((logs - fit.origin) / fit.unit).clip(-1e3, 1e3)
        in_eta += terms.slope_l + terms.slope_u
        in_tau += terms.slope_l * u[0] + terms.slope_u * u[1]
    yield from (column * in_eta for column in X.T)
    yield from (in_eta, in_tau)


def _solve(point: _Point, free: slice, rhs: Floats) -> Floats:
    for share in ENTRY_CURVATURE:
        try:
            curvature = point.curvature + share * point.entry_curvature
            return solve_positive(curvature[free, free], rhs)
        except linalg.LinAlgError:
            continue
    return np.linalg.lstsq(point.curvature[free, free], rhs)[0]


class _Likelihood:
    """The penalised log-likelihood, with log time standardised as u = (log t − origin) / unit."""

    def __init__(
        self, X: Floats, y: Intervals, weight: Floats, law: Law, ridge: float, free_scale: bool
    ) -> None:
        if (y.upper == 0).any():
            raise ValueError(
                f"An accelerated failure time model can't have an event at time 0, as in "
                f"{where(y.upper == 0)}. Give an upper end above 0, or use the backend 'cox'."
            )
        self.law, self.size = law, float(weight.sum())
        self.floor = RIDGE_FLOOR * self.size
        self.ridge = np.concatenate([np.full(X.shape[1], ridge + self.floor), [self.floor, 0]])
        with np.errstate(divide="ignore"):
            low, high = np.log(y.lower), np.log(y.upper)
        typical = np.where(y.right_censored, low, high)
        seen = np.isfinite(typical)
        self.origin = float(np.average(typical[seen], weights=weight[seen]))
        deviation = typical[seen] - self.origin
        spread = np.sqrt(np.average(deviation**2, weights=weight[seen]))
        self.unit = max(spread, np.abs(deviation).max() / 10, 0.01) if free_scale else 1.0

        width = high - low
        narrow = width < _NARROW
        # The density of T, not of u, at an exact time; a probability for a narrow interval.
        jacobian = -low[narrow]
        np.log(width[narrow], out=jacobian, where=width[narrow] > 0)
        self.constant = weight[narrow] @ (jacobian - np.log(self.unit))
        low, high = (low - self.origin) / self.unit, (high - self.origin) / self.unit
        self.exact = (X[narrow], (low[narrow] + high[narrow]) / 2, weight[narrow])
        wide = ~narrow if narrow.any() else slice(None)
        self.intervals = (X[wide], low[wide], high[wide], weight[wide])
        # Dividing by the chance of a row's window is an interval of negative weight.
        window = Window.of(y)
        ends = np.array([np.broadcast_to(end, len(y)) for end in (window.start, window.end)])
        late = (ends[0] > 0) | (ends[1] < np.inf)
        with np.errstate(divide="ignore"):
            start, end = (np.log(ends[:, late]) - self.origin) / self.unit
        self.entries = (X[late], start, end, -weight[late])

    def penalty(self, at: Floats) -> tuple[float, Floats, Floats]:
        """Give the ridge, and a faint pull of τ toward 1 for data that says nothing of it."""
        tau = at[-1]
        gradient, curvature = -self.ridge * at, np.diag(self.ridge)
        gradient[-1], curvature[-1, -1] = self.floor * (1 / tau - 1), self.floor / tau**2
        return self.floor * (np.log(tau) - tau) - 0.5 * self.ridge @ at**2, gradient, curvature

    def along(self, start: Floats, change: Floats, step: float) -> _Point:
        return self.at(start + step * change)

    def at(self, at: Floats) -> _Point:
        if at[-1] <= 0:
            return _Point(at, -np.inf, at, at, at)
        with np.errstate(all="ignore"):
            entries = self._intervals(at, *self.entries)
            parts = [self.penalty(at), self._intervals(at, *self.intervals), self._densities(at)]
            value, gradient, curvature = (
                np.sum(terms, axis=0) for terms in zip(*parts, strict=True)
            )
            total = float(value + entries[0] + self.constant)
            return _Point(at, total, gradient + entries[1], curvature, entries[2])

    def _intervals(
        self, at: Floats, X: Floats, low: Floats, high: Floats, weight: Floats
    ) -> tuple[float, Floats, Floats]:
        value, gradient, curvature = 0.0, np.zeros(len(at)), np.zeros((len(at), len(at)))
        for start in range(0, len(weight), BLOCK):
            rows = slice(start, start + BLOCK)
            eta = X[rows] @ at[:-2] + at[-2]
            terms = self.law.terms(
                at[-1] * low[rows] + eta, at[-1] * high[rows] + eta, weight[rows]
            )
            # An infinite end has derivatives of 0, so any finite stand-in serves.
            u_l, u_u = low[rows].clip(-1e3, 1e3), high[rows].clip(-1e3, 1e3)
            cross_l, cross_u = terms.curve_l * u_l, terms.curve_u * u_u
            value += terms.total
            gradient[:-1] += _project(X[rows], terms.slope_l + terms.slope_u)
            gradient[-1] += terms.slope_l @ u_l + terms.slope_u @ u_u
            corner = cross_l @ u_l + cross_u @ u_u + terms.coupling @ (u_u - u_l) ** 2
            curvature += _curvature(
                X[rows], terms.curve_l + terms.curve_u, cross_l + cross_u, corner
            )
        return value, gradient, curvature

    def _densities(self, at: Floats) -> tuple[float, Floats, Floats]:
        X, u, weight = self.exact
        tau, count = at[-1], weight.sum()
        z = tau * u + X @ at[:-2] + at[-2]
        first, second = self.law.density_slopes(z)
        slope, curve = weight * first, -weight * second
        return (
            weight @ self.law.log_density(z) + count * np.log(tau),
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
