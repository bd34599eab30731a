"""The likelihood of F(t | x) = expit(w), where w is the noise's log-odds at z = (h(t) − μ) / σ.

With p = expit(w) and d = w_u − w_l, an interval has log P = log p_u + log(1 − p_l) + log(1 − e^−d).
A row's window is a second interval, whose log P is subtracted. The negative second derivative is

    p_l(1 − p_l)·dw_l² + p_u(1 − p_u)·dw_u² + o(1 + o)·(dw_u − dw_l)²,

with o = 1 / (e^d − 1). With s = log σ, each w moves by w′·((dh − dμ) / σ − z·ds), and with the
noise's parameters. Putting that in gives the Gauss–Newton information. It leaves out the
curvature of w itself, whose mean is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals.backends._smooth.noise import PARAMETERS, Noise
from uncervals.backends._smooth.terms import Target, Term
from uncervals.backends._smooth.time_scale import TimeScale

# Rows are taken in blocks, whose columns are kept only while there are at most so many cells.
_BLOCK, _KEPT_CELLS = 8192, 20_000_000
# No subject's spread is more than this many e-folds from that of all log times.
WIDEST_LOG_SPREAD = 12.0
# The other rows are taken to hold at least this share of what is known of a row's μ.
_LEAST_LEFT = 0.2


@dataclass(frozen=True)
class Rows:
    """Positions among the nodes, and `ends`: u over (end, row) for each interval and any window."""

    positions: Floats
    ends: Floats
    weight: Floats

    def take(self, rows: Ints | slice) -> Self:
        return type(self)(self.positions[rows], self.ends[:, rows], self.weight[rows])


class Sums(NamedTuple):
    """The log-likelihood and its gradient. The information is `curvature` + `entry_curvature`."""

    value: float
    gradient: Floats
    curvature: Floats
    entry_curvature: Floats


class _Block(NamedTuple):
    location: Floats
    spread: Floats
    lengths: Floats
    finite: Mask
    weight: Floats


class _Odds(NamedTuple):
    """z and w over (end, row), and what they were made from."""

    z: Floats
    w: Floats
    inverse_spread: Floats
    slopes: Floats
    noise: Noise


class _Directions(NamedTuple):
    """Over (direction, row): the log-likelihood's slope and curvature, and how each moves.

    The directions are w_l, w_u and their difference, and the same for any window. `by_shape`
    has a last axis.
    """

    slope: Floats
    curve: Floats
    by_location: Floats
    by_spread: Floats
    by_shape: Floats


@dataclass(frozen=True)
class Likelihood:
    """The coefficients are μ's intercept and terms, then those of s, then those of `shapes`.

    `shapes` turns the last into the log-slopes of h, followed by the noise's parameters.
    """

    rows: Rows
    terms: list[Term]
    scale: TimeScale
    shapes: Floats

    def sums(self, coef: Floats) -> Sums:
        parts = [self._sums(block, coef) for block in self._blocks()]
        return Sums(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))

    def value(self, coef: Floats) -> float:
        return sum(_value(block, self._odds(block, coef).w) for block in self._blocks())

    def residuals(self, coef: Floats) -> dict[Target, Floats]:
        """Give each row's slope and curvature in μ and in s, with which to try further terms."""
        found: dict[Target, list[Floats]] = {"location": [], "spread": []}
        for block in self._blocks():
            slope, curve, *moves, _ = self._directions(block, self._odds(block, coef))
            for parts, by in zip(found.values(), moves, strict=True):
                parts.append(np.array([(slope * by).sum(0), (curve * by**2).sum(0).clip(0)]))
        return {target: np.hstack(parts) for target, parts in found.items()}

    def shape(self, coef: Floats) -> tuple[Floats, Noise]:
        """Give the log-slopes of h and the noise, within limits that keep curves computable."""
        values = self.shapes @ coef[len(coef) - self.shapes.shape[1] :]
        noise = values[-PARAMETERS:].clip(-10, 10)
        return values[:-PARAMETERS].clip(-30, 30), Noise(float(noise[0]), noise[1:])

    def left_out(self, coef: Floats, covariance: Floats, alike: float) -> Floats:
        """Give h − μ at each row's ends, with μ about as it would be had the row been left out.

        With g and c the row's slope and curvature in μ, and v the variance of its fitted μ, one
        Newton step from the fit moves μ by −g·v / (1 − c·v). The variance is that given h and σ,
        with which μ can trade places without moving any curve. A row leaves with its cluster,
        which pulls like `alike` such rows.
        """
        k = 1 + sum(term.width for term in self.terms if term.target == "location")
        shared = covariance[k:, :k]
        given = covariance[:k, :k] - shared.T @ np.linalg.solve(covariance[k:, k:], shared)
        parts = []
        for block in self._blocks():
            odds = self._odds(block, coef)
            slope, curve, by, *_ = self._directions(block, odds)
            # A weight is a count, and one of those subjects is left out.
            one = alike / np.maximum(alike * block.weight, 1)
            g, c = one * (slope * by).sum(0), one * (curve * by**2).sum(0)
            v = np.einsum("ij,ij->i", block.location @ given, block.location)
            parts.append(odds.z / odds.inverse_spread + g * v / np.maximum(1 - c * v, _LEAST_LEFT))
        return np.where(np.isfinite(self.rows.ends), np.hstack(parts), self.rows.ends)

    def _blocks(self) -> Iterator[_Block]:
        yield from self._kept or self._made()

    @cached_property
    def _kept(self) -> list[_Block]:
        width = sum(term.width for term in self.terms) + len(self.rows.ends) * len(self.shapes)
        return list(self._made()) if width * len(self.rows.weight) <= _KEPT_CELLS else []

    def _made(self) -> Iterator[_Block]:
        for start in range(0, len(self.rows.weight), _BLOCK):
            rows = self.rows.take(slice(start, start + _BLOCK))
            location, spread = (
                np.column_stack(
                    [np.ones(len(rows.weight))]
                    + [term.basis(rows.positions) for term in self.terms if term.target == target]
                )
                for target in ("location", "spread")
            )
            finite = np.isfinite(rows.ends)
            lengths = np.array([self.scale.lengths(u) for u in np.where(finite, rows.ends, 0)])
            yield _Block(location, spread, lengths, finite, rows.weight)

    def _odds(self, block: _Block, coef: Floats) -> _Odds:
        first, second = block.location.shape[1], block.location.shape[1] + block.spread.shape[1]
        log_slopes, noise = self.shape(coef)
        slopes, log_spread = np.exp(log_slopes), block.spread @ coef[first:second]
        r = np.exp(-log_spread.clip(-WIDEST_LOG_SPREAD, WIDEST_LOG_SPREAD))
        z = (block.lengths @ slopes - block.location @ coef[:first]) * r
        # An infinite end has no part in any sum, so 0 stands in for it.
        return _Odds(z, noise.log_odds(z) * block.finite, r, slopes, noise)

    def _directions(self, block: _Block, odds: _Odds) -> _Directions:
        z, w, r, slopes, noise = odds
        p, sign, apart = special.expit(w), _signs(block), 1 / _inside(block, w) - 1
        slope = -sign * p
        slope[1::2] += sign[1::2]
        width = _counted(block) * apart
        by_z, by_shape = noise.slopes(z, self.shapes[-PARAMETERS:])
        if self.shapes[:-PARAMETERS].any():
            by_h = block.lengths @ (slopes[:, None] * self.shapes[:-PARAMETERS])
            by_shape += by_h * (by_z * r)[..., None]
        moves = (-by_z * r, -by_z * z, by_shape)
        return _Directions(
            _with_widths(slope, width),
            _with_widths(sign * p * (1 - p), width * (1 + apart)),
            *(_with_widths(by, by[1::2] - by[::2]) for by in moves),
        )

    def _sums(self, block: _Block, coef: Floats) -> Sums:
        odds = self._odds(block, coef)
        slope, *rest = found = self._directions(block, odds)
        gradient = np.concatenate(
            [
                (slope * found.by_location).sum(0) @ block.location,
                (slope * found.by_spread).sum(0) @ block.spread,
                slope.ravel() @ found.by_shape.reshape(slope.size, self.shapes.shape[1]),
            ]
        )
        curvature = _information(block, *(values[:3] for values in rest))
        entry = (
            _information(block, *(values[3:] for values in rest))
            if len(slope) > 3
            else 0 * curvature
        )
        return Sums(_value(block, odds.w), gradient, curvature, entry)


def _counted(block: _Block) -> Floats:
    """Give the weight of each row's interval, and of any window."""
    return np.array([1, -1])[: len(block.finite) // 2, None] * block.weight


def _signs(block: _Block) -> Floats:
    """Give the weight with which each end counts."""
    return np.repeat(_counted(block), 2, axis=0) * block.finite


def _with_widths(ends: Floats, widths: Floats) -> Floats:
    return np.insert(ends, 2 * np.arange(1, len(widths) + 1), widths, axis=0)


def _inside(block: _Block, w: Floats) -> Floats:
    """Give 1 − e^−d."""
    closed = block.finite[::2] & block.finite[1::2]
    return -np.expm1(-np.where(closed, np.maximum(w[1::2] - w[::2], 1e-100), np.inf))


def _value(block: _Block, w: Floats) -> float:
    # log(1 − p) is −softplus(w), and log p is −softplus(−w).
    turned = w * np.resize([1, -1], len(w))[:, None]
    softplus = np.maximum(turned, 0) + np.log1p(np.exp(-np.abs(w)))
    widths = np.vdot(_counted(block), np.log(_inside(block, w)))
    return float(widths - np.vdot(_signs(block), softplus))


def _information(
    block: _Block, curve: Floats, by_location: Floats, by_spread: Floats, by_shape: Floats
) -> Floats:
    """Sum curve·JᵀJ over directions and rows, where J is a direction's move by the coefficients."""
    first, second = block.location, block.spread
    own = (first.T * (curve * by_location**2).sum(0)) @ first
    cross = first.T @ (second * (curve * by_location * by_spread).sum(0)[:, None])
    spread = (second.T * (curve * by_spread**2).sum(0)) @ second
    with_location = first.T @ np.einsum("en,enk->nk", curve * by_location, by_shape)
    with_spread = second.T @ np.einsum("en,enk->nk", curve * by_spread, by_shape)
    flat = by_shape.reshape(curve.size, by_shape.shape[2])
    shape = (flat.T * curve.ravel()) @ flat
    return np.block(
        [
            [own, cross, with_location],
            [cross.T, spread, with_spread],
            [with_location.T, with_spread.T, shape],
        ]
    )
