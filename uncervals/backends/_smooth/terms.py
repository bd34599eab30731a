"""Terms: functions of one or two covariates, each a basis whose coefficients share one penalty.

A covariate is represented by its nodes, which are its levels or some of its values. A basis is a
table with a row per node, and is linear between nodes and constant beyond them. Tables are centred,
and scaled so that coefficients of variance v give an effect of variance v. So every penalty is
λ·|β|².
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import interpolate

from uncervals._base.arrays import Floats, tally

Target: TypeAlias = Literal["location", "spread"]

# A numeric covariate has at most this many nodes.
_NODES = 64
# The trend in a numeric covariate is about linear within this many interquartile ranges of its
# median (2.7 σ of a normal law), and logarithmic further out.
_BULK = 2
# A numeric covariate has `_SPLINES` cubic B-splines on its ranks. An effect on the spread, and an
# interaction, use only the given numbers of the smoothest combinations of those.
_SPLINES, _SPREAD_SHAPES, _INTERACTION_SHAPES = 12, 4, 2


@dataclass(frozen=True)
class Axis:
    """One covariate: its nodes, and the share of the rows at each. A category's are its codes."""

    nodes: Floats
    share: Floats
    is_category: bool

    @classmethod
    def of(cls, values: Floats, weight: Floats, levels: int | None) -> Self:
        if levels is not None:
            share = tally(values.astype(np.intp), weight, levels)
            return cls(np.arange(float(levels)), share / share.sum(), True)
        nodes = np.unique(values)
        if len(nodes) > _NODES:
            # The nodes are at quantiles that lie closer together in the tails, where a skewed
            # covariate changes fastest.
            at = (
                np.linspace(0, 1, _NODES) + 4 * np.sin(np.linspace(0, np.pi / 2, _NODES)) ** 2
            ) / 5
            nodes = np.unique(np.quantile(values, at, weights=weight, method="inverted_cdf"))
        position = np.interp(values, nodes, np.arange(len(nodes)))
        below = position.astype(np.intp)
        share = tally(below, weight * (below + 1 - position), len(nodes) + 1)
        share += tally(below + 1, weight * (position - below), len(nodes) + 1)
        return cls(nodes, share[:-1] / share.sum(), False)

    @property
    def varies(self) -> bool:
        return bool(np.count_nonzero(self.share) > 1)

    def trend(self) -> Floats:
        """Give indicators of a category's levels, or lines in a number and in its rank."""
        if self.is_category:
            return self._normal(np.eye(len(self.nodes))[:, self.share > 0])
        lines = [self._compressed, self._ranks][: len(self.nodes) - 1]
        return self._normal(np.hstack([self._normal(line[:, None]) for line in lines]))

    def bends(self, target: Target) -> Floats | None:
        """Give a basis for departures from a line in the ranks, with rougher shapes scaled down."""
        if self.is_category or len(self.nodes) < 4:
            return None
        shapes = _shapes(self._ranks)
        return self._normal(shapes if target == "location" else shapes[:, :_SPREAD_SHAPES])

    def interaction_shapes(self) -> Floats:
        """Give the few shapes through which this covariate enters an interaction."""
        if self.is_category or len(self.nodes) < 4:
            return self.trend()
        shapes = self._normal(_shapes(self._ranks)[:, :_INTERACTION_SHAPES])
        return self._normal(np.hstack([self._normal(self._ranks[:, None]), shapes]))

    @property
    def _compressed(self) -> Floats:
        """The nodes, transformed to be linear near the median and logarithmic far from it.

        A plain line would give outlying values an extreme effect.
        """
        low, middle, high = np.interp([0.25, 0.5, 0.75], self._ranks, self.nodes)
        return np.arcsinh((self.nodes - middle) / (_BULK * (high - low)))

    @property
    def _ranks(self) -> Floats:
        middle = np.cumsum(self.share) - self.share / 2
        return (middle - middle[0]) / (middle[-1] - middle[0])

    def _normal(self, table: Floats) -> Floats:
        """Centre a table's columns, and scale them so that their variances add up to 1."""
        centred = table - self.share @ table
        # A level that no row has gets the average effect.
        centred[self.is_category & (self.share == 0)] = 0
        return centred / np.sqrt(self.share @ np.square(centred).sum(axis=1))


@dataclass(frozen=True)
class Term:
    """A basis for the effect of one covariate, or of two, on μ or on log σ.

    Each of the `covariates` has a table. With two, the basis is all products of their columns.
    """

    target: Target
    covariates: tuple[int, ...]
    tables: tuple[Floats, ...]

    @property
    def width(self) -> int:
        return int(np.prod([table.shape[1] for table in self.tables]))

    def basis(self, positions: Floats) -> Floats:
        """Give the term's columns for these rows.

        `positions` is over (row, covariate), and holds fractional indices among the nodes.
        """
        first, *other = self._factors(positions)
        if not other:
            return first
        return (first[:, :, None] * other[0][:, None, :]).reshape(len(first), -1)

    def times(self, coef: Floats) -> Self:
        """Fold a pair's coefficients into its first table, so that `along_both` is its effect."""
        first, second = self.tables
        return replace(self, tables=(first @ coef.reshape(first.shape[1], -1), second))

    def along_both(self, positions: Floats) -> Floats:
        return np.einsum("ij,ij->i", *self._factors(positions))

    def _factors(self, positions: Floats) -> list[Floats]:
        pairs = zip(self.covariates, self.tables, strict=True)
        return [_between(table, positions[:, j]) for j, table in pairs]


def positions_among(nodes: list[Floats], values: Floats) -> Floats:
    """Give each value as a fractional index of its covariate's nodes."""
    found = np.empty(values.shape, order="F")
    for j, column_nodes in enumerate(nodes):
        found[:, j] = np.interp(values[:, j], column_nodes, np.arange(len(column_nodes)))
    return found


def _between(table: Floats, position: Floats) -> Floats:
    below = np.minimum(position.astype(np.intp), len(table) - 2)
    rows = np.diff(table, axis=0).take(below, axis=0)
    rows *= (position - below)[:, None]
    rows += table.take(below, axis=0)
    return rows


def _shapes(ranks: Floats) -> Floats:
    splines = interpolate.BSpline.design_matrix(
        ranks.clip(0, 1) * (_SPLINES - 3), np.arange(-3.0, _SPLINES + 1), 3
    )
    return splines @ _penalised_directions()


@cache
def _penalised_directions() -> Floats:
    """Give splines' coefficients under which the sum of squared second differences is |β|².

    With DᵀD = U·diag(e)·Uᵀ, those are U / √e, leaving out the lines, for which e is 0.
    """
    bends = np.diff(np.eye(_SPLINES), 2, axis=0)
    roughness, directions = np.linalg.eigh(bends.T @ bends)
    return directions[:, 2:] / np.sqrt(roughness[2:])
