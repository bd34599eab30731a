"""Rows of several pieces, as a table of their likelihoods over the cells of Φ."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats, Ints, tally
from uncervals._base.pieces import Pieces

# A piece on a flat stretch of the curve keeps this share of a cell, so that its row has a place.
_LEAST_WIDTH = 1e-9
# The table is built in blocks of about this many pieces, to bound the memory.
_PIECES_IN_A_BLOCK = 100_000
# A step of EM reads the table twice. That is quicker in blocks of this many rows, which stay in the
# processor's cache.
_ROWS_IN_THE_CACHE = 500
# A step's cost grows with the rows. So a large stratum sums over all of its rows only once in
# `_STEPS_BETWEEN_FULL_ONES` steps. In between, a sample of `_ROWS_SAMPLED` rows estimates how that
# sum has changed.
_STEPS_BETWEEN_FULL_ONES, _ROWS_SAMPLED = 8, 1500


class _Stratum(NamedTuple):
    """One stratum's rows and their table. The order is random, so the first rows are a sample."""

    number: int
    rows: Ints
    table: Floats


class CellTable:
    """The likelihood a_ik of row i, were its Φ in cell k, for the rows of several pieces.

    a_ik is the sum over the row's pieces of the mean of the piece's factor over the cell, where a
    factor is 0 outside its piece. Rows of one piece are left out.
    """

    def __init__(self, pieces: Pieces, stratum: Ints, edges: Floats) -> None:
        self._strata: list[_Stratum] = []
        if pieces.single:
            return
        several, rng = pieces.count > 1, np.random.default_rng(0)
        for k in np.unique(stratum[several]).tolist():
            rows = rng.permutation(np.flatnonzero(several & (stratum == k)))
            shuffled = pieces[rows]
            blocks = [
                _likelihoods(shuffled[at], edges) for at in shuffled.blocks(_PIECES_IN_A_BLOCK)
            ]
            self._strata.append(_Stratum(k, rows, np.concatenate(blocks)))

    def gradient(
        self, weight: Floats, sample_only: bool = False
    ) -> Callable[[Floats, Floats], Floats]:
        """Give a function that adds these rows' gradient at the masses h to a running total.

        The gradient of the log-likelihood in h_k is Σ_i weight_i · a_ik / Σ_l a_il·h_l.

        The function's first call is exact. Later calls may be estimated from a sample of the rows,
        so they must be for successive steps of EM. With `sample_only`, every call uses just the
        sample.
        """
        make = _gradient_of_a_sample if sample_only else _gradient_step_by_step
        parts = [(k, make(table, weight[rows])) for k, rows, table in self._strata]

        def add(masses: Floats, total: Floats) -> Floats:
            for k, gradient in parts:
                total[k] += gradient(masses[k])
            return total

        return add


def _gradient(table: Floats, weight: Floats, masses: Floats) -> Floats:
    total = np.zeros(len(masses))
    for start in range(0, len(weight), _ROWS_IN_THE_CACHE):
        rows = slice(start, start + _ROWS_IN_THE_CACHE)
        total += weight[rows] / np.maximum(table[rows] @ masses, 1e-300) @ table[rows]
    return total


def _gradient_of_a_sample(table: Floats, weight: Floats) -> Callable[[Floats], Floats]:
    """Estimate the gradient from the first rows, scaled up to the weight of all.

    A cell that none of those rows holds keeps a trace of mass.
    """
    total, some = weight.sum(), slice(_ROWS_SAMPLED)
    scaled = weight[some] * total / max(weight[some].sum(), 1e-300)
    trace = 1e-12 * total * (len(weight) > _ROWS_SAMPLED)
    return lambda h: _gradient(table[some], scaled, h) + trace / np.maximum(h, 1e-300) * (h > 0)


def _gradient_step_by_step(table: Floats, weight: Floats) -> Callable[[Floats], Floats]:
    """Give the gradient from all rows at every few calls, and from a sample in between.

    The sample's gradient is multiplied by the ratio of the full one to it at the last full call.

    EM then has the same fixed points as with all rows, and doesn't fit the sample's noise.
    """
    if len(weight) <= 2 * _ROWS_SAMPLED:
        return lambda masses: _gradient(table, weight, masses)
    of_sample, steps, correction = _gradient_of_a_sample(table, weight), count(), np.ones(1)

    def gradient(masses: Floats) -> Floats:
        nonlocal correction
        # A thousandth of a row in every cell keeps the ratio steady where the sample has none.
        floor = 1e-3 * weight.mean() / np.maximum(masses, 1e-200)
        sampled = of_sample(masses) + floor + 1e-300
        if next(steps) % _STEPS_BETWEEN_FULL_ONES == 0:
            correction = _gradient(table, weight, masses) / sampled
        return correction * sampled

    return gradient


def _likelihoods(pieces: Pieces, edges: Floats) -> Floats:
    """Give a_ik over (row, cell).

    Along a row, it steps up by a piece's factor where the piece begins, and down where it ends.
    """
    cells = len(edges) - 1
    lower, upper = (np.interp(end, edges, np.arange(cells + 1.0)) for end in pieces.ends)
    lower = np.minimum(lower, cells - _LEAST_WIDTH)
    upper = np.maximum(upper, lower + _LEAST_WIDTH)
    factor, width = pieces.scaled()[0].factor, cells + 2
    steps = np.zeros(len(pieces) * width)
    for position, signed in ((lower, factor), (upper, -factor)):
        # A step within a cell counts there for the part after it, and fully from the next cell on.
        cell = position.astype(np.intp)
        at, before = pieces.row * width + cell, position - cell
        steps += tally(at, signed * (1 - before), len(steps))
        steps += tally(at + 1, signed * before, len(steps))
    table = np.cumsum(steps.reshape(-1, width)[:, :cells], axis=1)
    if pieces.tilt is not None:
        first, stop = lower.astype(np.intp), np.ceil(upper).astype(np.intp).clip(max=cells)
        table += _added_by_tilts(pieces, factor * pieces.tilt, first, stop, edges)
    return table.clip(0)


def _added_by_tilts(pieces: Pieces, rise: Floats, first: Ints, stop: Ints, edges: Floats) -> Floats:
    """Give what is added to a_ik by factors that slope, from −`rise` to `rise` over each piece.

    Over the part of a piece from the share p of its length to the share q, the line has the
    integral length·rise·(q − p)·(p + q − 1). That is 0 for a piece that lies within one cell.
    """
    cells, length = len(edges) - 1, pieces.upper - pieces.lower
    spanned = np.where((stop - first > 1) & (rise != 0) & (length > 0), stop - first, 0)
    piece = np.repeat(np.arange(len(first)), spanned)
    cell = np.arange(len(piece)) + (first + spanned - np.cumsum(spanned))[piece]
    lower, length = pieces.lower[piece], length[piece]
    p, q = (((edges[cell + side] - lower) / length).clip(0, 1) for side in (0, 1))
    integral = length * rise[piece] * (q - p) * (p + q - 1)
    added = tally(pieces.row[piece] * cells + cell, integral, len(pieces) * cells)
    return added.reshape(-1, cells) / np.diff(edges)
