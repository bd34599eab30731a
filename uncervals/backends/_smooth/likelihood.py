"""The likelihood of F(t | x) = expit(w), where w is the noise's log-odds at z = (h(t) − μ) / σ.

With s = log σ, each w moves by w′·((dh − dμ) / σ − z·ds), and with the noise's parameters. Putting
that in the derivatives by w gives the Gauss–Newton information. It leaves out the curvature of w
itself, whose mean is 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals.backends._smooth.derivatives import Curves, Derivatives, Evaluation, Law
from uncervals.backends._smooth.ends import SummedEnds
from uncervals.backends._smooth.intervals import PlainIntervals
from uncervals.backends._smooth.noise import PARAMETERS, Noise
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.terms import Target, Term
from uncervals.backends._smooth.time_scale import TimeScale

# A block holds `_BLOCK` pieces, or `_BLOCK_OF_SEVERAL` if rows have several pieces. The blocks and
# their last evaluation are cached only if they take at most `_KEPT_CELLS` numbers, where a piece
# counts as `_CELLS_PER_PIECE` numbers.
_BLOCK, _BLOCK_OF_SEVERAL, _KEPT_CELLS, _CELLS_PER_PIECE = 8192, 16_384, 25_000_000, 16
# Each subject's log σ is kept within ± this. σ is in standard deviations of all the log times.
WIDEST_LOG_SPREAD = 12.0
# When a row is left out, the other rows are taken to hold at least this share of the information on
# its μ.
_LEAST_FROM_OTHERS = 0.2


class Sums(NamedTuple):
    """The log-likelihood and its gradient. The information is `curvature` + `convex_curvature`.

    `curvature` is positive semidefinite. `convex_curvature` comes from windows and from rows of
    several pieces, and its mean is 0.
    """

    value: float
    gradient: Floats
    curvature: Floats
    convex_curvature: Floats


@dataclass
class _Block:
    location: Floats
    spread: Floats
    weight: Floats
    outcomes: PlainIntervals | SummedEnds
    # The last evaluation is cached, because a step starts where the last line search ended.
    last: dict[bytes, Evaluation] = field(default_factory=dict)


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of the additive model, as a function of its coefficients.

    The coefficients are μ's intercept and terms, then those of s = log σ, then the shape
    coefficients. The matrix `shapes` turns the shape coefficients into the log-slopes of h,
    followed by the noise's parameters.
    """

    rows: AdditiveRows
    terms: list[Term]
    scale: TimeScale
    shapes: Floats

    def sums(self, coef: Floats) -> Sums:
        parts = [self._sums(block, coef) for block in self._blocks()]
        return Sums(*(np.sum(column, axis=0) for column in zip(*parts, strict=True)))

    def value(self, coef: Floats) -> float:
        return sum(self._at(block, coef).value for block in self._blocks())

    def residuals(self, coef: Floats) -> dict[Target, Floats]:
        """Give each row's slope and curvature in μ and in s, with which to try further terms."""
        location, spread = [], []
        for block in self._blocks():
            found = self._at(block, coef).derivatives(self.shapes)
            curves = self._row_information(found)
            location.append([found.location, curves.location.clip(0)])
            spread.append([found.spread, curves.spread.clip(0)])
        return {"location": np.hstack(location), "spread": np.hstack(spread)}

    def shape(self, coef: Floats) -> tuple[Floats, Noise]:
        """Give the log-slopes of h and the noise, within limits that keep curves computable."""
        values = self.shapes @ coef[len(coef) - self.shapes.shape[1] :]
        noise = values[-PARAMETERS:].clip(-10, 10)
        return values[:-PARAMETERS].clip(-30, 30), Noise(float(noise[0]), noise[1:])

    def left_out(self, coef: Floats, covariance: Floats, design_effect: float) -> AdditiveRows:
        """Give the rows with their ends at h − μ, with μ about as it would be without each row.

        With g and c the row's slope and curvature in μ, and v the variance of its fitted μ, one
        Newton step from the fit moves μ by −g·v / (1 − c·v). v is conditional on h and σ, because a
        change in those can offset one in μ without moving any curve. A row is left out together
        with its cluster, which has the influence of `design_effect` such rows.
        """
        k = 1 + sum(term.width for term in self.terms if term.target == "location")
        shared = covariance[k:, :k]
        given = covariance[:k, :k] - shared.T @ np.linalg.solve(covariance[k:, k:], shared)
        parts = []
        for block in self._blocks():
            evaluation = self._at(block, coef)
            found = evaluation.derivatives(self.shapes)
            # A weight is a count, and one of those subjects is left out.
            one = design_effect / np.maximum(design_effect * block.weight, 1)
            g, c = one * found.location, one * self._row_information(found).location
            v = np.einsum("ij,ij->i", block.location @ given, block.location)
            move = g * v / np.maximum(1 - c * v, _LEAST_FROM_OTHERS)
            parts.append(
                [
                    centred.with_ends(*(end + centred.per_piece(move) for end in centred.ends))
                    for centred in evaluation.centred()
                ]
            )
        pieces = [Pieces.concatenate(of_blocks) for of_blocks in zip(*parts, strict=True)]
        return replace(self.rows, pieces=pieces)

    def _row_information(self, found: Derivatives) -> Curves:
        """Give the expected information if rows have windows, and otherwise the observed."""
        return found.expected if found.expected and self.rows.truncated else found.observed

    def _blocks(self) -> Iterator[_Block]:
        yield from self._kept or self._made()

    @cached_property
    def _kept(self) -> list[_Block]:
        cells = sum(term.width for term in self.terms) * len(self.rows.weight)
        cells += _CELLS_PER_PIECE * sum(len(pieces.lower) for pieces in self.rows.pieces)
        return list(self._made()) if cells <= _KEPT_CELLS else []

    def _made(self) -> Iterator[_Block]:
        events = self.rows.pieces[0]
        kind = PlainIntervals if self.rows.plain else SummedEnds
        for at in events.blocks(_BLOCK if events.single else _BLOCK_OF_SEVERAL):
            rows = self.rows.take(at)
            location, spread = (
                np.column_stack(
                    [np.ones(len(rows.weight))]
                    + [term.basis(rows.positions) for term in self.terms if term.target == target]
                )
                for target in ("location", "spread")
            )
            yield _Block(location, spread, rows.weight, kind(rows, self.scale))

    def _at(self, block: _Block, coef: Floats) -> Evaluation:
        if (key := coef.tobytes()) not in block.last:
            first = block.location.shape[1]
            log_slopes, noise = self.shape(coef)
            log_spread = block.spread @ coef[first : first + block.spread.shape[1]]
            r = np.exp(-log_spread.clip(-WIDEST_LOG_SPREAD, WIDEST_LOG_SPREAD))
            law = Law(block.location @ coef[:first], r, np.exp(log_slopes), noise)
            block.last = {key: block.outcomes.under(law)}
        return block.last[key]

    def _sums(self, block: _Block, coef: Floats) -> Sums:
        evaluation, columns = self._at(block, coef), (block.location, block.spread)
        found = evaluation.derivatives(self.shapes)
        gradient = np.concatenate(
            [found.location @ block.location, found.spread @ block.spread, found.shape]
        )
        observed = found.observed.information(*columns)
        curvature = observed if found.expected is None else found.expected.information(*columns)
        return Sums(evaluation.value, gradient, curvature, observed - curvature)
