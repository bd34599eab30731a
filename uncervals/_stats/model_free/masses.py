"""The nonparametric maximum likelihood estimate, from rows that are weighted sets of cells.

A cell is a stretch of time, for one cause. With a_ik the factor that row i gives cell k, and b_ik
that of its window, the masses h maximise

    ℓ(h) = Σ_i weight_i · (log Σ_k a_ik·h_k − log Σ_k b_ik·h_k).

∇ℓ is the gradient for the rows, Σ_i weight_i·a_ik / Σ_l a_il·h_l, less the same sum for the
windows. At the maximum the ratio of the two is 1 wherever there is mass, and at most 1 elsewhere.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from uncervals._base.arrays import Floats, Ints, Mask, tally
from uncervals._base.pieces import Pieces

# The search ends when no ratio is further than this from what it is at the maximum.
_TOLERANCE, _MOST_ROUNDS = 1e-7, 200
# Each round has `_EM_STEPS` steps of EM, which are cheap, and then one of Newton's method. Newton's
# step moves the cells in blocks, of the order of `_BLOCKS` in number. Up to `_SINGLED_OUT` empty
# cells, and as many with mass, are picked to move singly.
_EM_STEPS, _BLOCKS, _SINGLED_OUT = 8, 80, 40
# The curvature is summed over this many rows at a time, to bound the memory.
_ROWS_AT_ONCE = 10_000


class Law(NamedTuple):
    """Each `mass` is of one `cause`, and spread evenly from `left` to `right`."""

    left: Floats
    right: Floats
    cause: Ints
    mass: Floats
    log_likelihood: float
    converged: bool

    def cdf(self, times: Floats, causes: int = 1) -> Floats:
        """Give each cause's cumulative incidence, over (time, cause).

        Mass in a cell that extends to infinity is never counted.
        """
        found = np.zeros((len(times), causes))
        for k in range(causes):
            of_cause = (self.cause == k) & (self.mass > 0) & np.isfinite(self.right)
            j = np.searchsorted(self.right[of_cause], times, "right")
            left, right = (np.append(end[of_cause], 0)[j] for end in (self.left, self.right))
            begun = (left < times) & (left < right)
            share = np.divide(times - left, right - left, out=np.zeros(len(times)), where=begun)
            mass = np.append(self.mass[of_cause], 0)
            found[:, k] = np.append(0, mass.cumsum())[j] + share * mass[j]
        return found.clip(0, 1)


class Cells:
    """The cells on which the estimate can have mass, and which of them each row holds.

    `possible` says, over (row, cause), of which causes a row's event can be. A window holds the
    events of every cause.
    """

    def __init__(self, rows: Pieces, windows: Pieces | None, possible: Mask | None = None) -> None:
        n = len(rows)
        possible = np.ones((n, 1), bool) if possible is None else possible
        windows = Pieces.one_each(np.zeros(n), np.full(n, np.inf)) if windows is None else windows
        times = np.unique(np.concatenate([[0, np.inf], *rows.ends, *windows.ends]))
        (first, stop), (opens, closes) = _slots(rows, times), _slots(windows, times)
        # A window is open at its start, with two exceptions: it holds an event at time 0, and it
        # holds its row's event if that is exactly at its start.
        earliest = windows.per_piece(rows.per_row(first, np.minimum))
        opens -= (opens == 1) | (opens == earliest + 1)
        spans = [
            _innermost(first[at], stop[at], opens, closes) for at in rows.per_piece(possible).T
        ]
        starts, stops = (np.concatenate(ends) for ends in zip(*spans, strict=True))
        self._left, self._right = times[starts // 2], times[stops // 2]
        self._cause = np.repeat(np.arange(len(spans)), [len(begins) for begins, _ in spans])
        self._rows = _Sets(rows, first, stop, possible, [begins for begins, _ in spans])
        self._windows = _Sets(
            windows, opens, closes, np.ones_like(possible), [begins for begins, _ in spans]
        )

    def estimate(self, weight: Floats) -> Law:
        """Maximise ℓ by EM and Newton's method in turn. Rows of weight 0 play no part."""
        rows, windows = self._rows.weighted(weight), self._windows.weighted(weight)
        mass, alone = rows.start()
        for turn in range(_MOST_ROUNDS):
            for _ in range(_EM_STEPS):
                mass *= _ratio(rows, windows, mass)
                mass /= mass.sum()
            excess = _ratio(rows, windows, mass) - 1
            if converged := np.where(mass > 0, np.abs(excess), excess).max() < _TOLERANCE:
                break
            blocks = _blocks(
                mass, _singled_out(mass, excess, self._right), alone, self._cause, turn
            )
            mass = _newton_step(rows, windows, mass, blocks)
        likelihood = rows.log_likelihood(mass) - windows.log_likelihood(mass)
        return Law(self._left, self._right, self._cause, mass, likelihood, bool(converged))


def _slots(pieces: Pieces, times: Floats) -> tuple[Ints, Ints]:
    """Give each piece's run of slots. Slot 2j is times[j], and slot 2j + 1 lies before the next."""
    lower, upper = (2 * np.searchsorted(times, end) for end in pieces.ends)
    return lower + (lower < upper), upper + 1


def _innermost(first: Ints, stop: Ints, opens: Ints, closes: Ints) -> tuple[Ints, Ints]:
    """Give the runs of slots that can have mass at the maximum: Turnbull's innermost intervals.

    As mass is moved later, ℓ gains where a piece begins or a window closes, and loses where a piece
    ends or a window opens. So mass belongs only between a gain and a loss that directly follows it.
    Anywhere else, it would do better in a neighbouring slot.
    """
    gains, losses = np.union1d(first, closes), np.union1d(stop, opens)
    edges = np.union1d(gains, losses)
    start, end = edges[:-1], edges[1:]
    held = np.searchsorted(np.sort(first), start, "right") > np.searchsorted(
        np.sort(stop), start, "right"
    )
    kept = np.isin(start, gains) & np.isin(end, losses) & held
    return start[kept], end[kept]


class _Sets:
    """The table a_ik, stored sparsely as its differences from each cell of a cause to the next.

    Masses are summed from the late end, and the gradient from the early end. With delayed entry,
    late cells can have next to no mass and a vast gradient, and in this order neither is lost in
    rounding.
    """

    def __init__(
        self, pieces: Pieces, first: Ints, stop: Ints, possible: Mask, starts: list[Ints]
    ) -> None:
        scaled, self._log_scale = pieces.scaled()
        bounds = np.cumsum([0, *map(len, starts)])
        self._causes = [slice(*ends) for ends in pairwise(bounds)]
        piece, cause = np.nonzero(pieces.per_piece(possible))
        begin, end = np.empty((2, len(piece)), np.intp)
        for k, cause_starts in enumerate(starts):
            at = cause == k
            begin[at], end[at] = (
                bounds[k] + np.searchsorted(cause_starts, slot[piece[at]]) for slot in (first, stop)
            )
        some = begin < end
        piece, cause, begin, end = piece[some], cause[some], begin[some], end[some]
        row, factor, ends = pieces.row[piece], scaled.factor[piece], end < bounds[cause + 1]
        self._steps = sparse.csr_array(
            (
                np.append(factor, -factor[ends]),
                (np.append(row, row[ends]), np.append(begin, end[ends])),
            ),
            shape=(len(pieces), bounds[-1]),
        )
        self._pieces = row, begin, end, factor

    def weighted(self, weight: Floats) -> "_WeightedSets":
        row, begin, end, factor = self._pieces
        used = weight[row] > 0
        largest = np.zeros(len(weight))
        np.maximum.at(largest, row, factor)
        best = used & (factor == largest[row])
        alone = used & (np.bincount(row, end - begin)[row] == 1)
        kept = np.flatnonzero(weight)
        return _WeightedSets(
            self._steps[kept],
            weight[kept],
            self._causes,
            float(weight @ self._log_scale),
            (begin[best], end[best]),
            begin[alone],
        )


class _WeightedSets:
    def __init__(
        self,
        steps: sparse.csr_array,
        weight: Floats,
        causes: list[slice],
        log_scale: float,
        best: tuple[Ints, Ints],
        alone: Ints,
    ) -> None:
        self._steps, self._transposed, self.weight = steps, steps.T, weight
        self._causes, self._log_scale, self._best, self._alone = causes, log_scale, best, alone

    def start(self) -> tuple[Floats, Mask]:
        """Give starting masses, and mark the cells that are the only cell of some row.

        The masses are on few cells, but give every row a positive chance.
        """
        size, (begin, end) = self._steps.shape[1], self._best
        mass, alone = np.zeros(size), np.zeros(size, bool)
        alone[self._alone] = True
        mass[:: size // _BLOCKS + 1] = mass[alone] = 1
        reached = np.append(0, mass.cumsum())
        mass[end[reached[begin] == reached[end]] - 1] = 1
        return mass / mass.sum(), alone

    def chance(self, mass: Floats) -> Floats:
        """Give Σ_k a_ik·h_k."""
        return self._steps @ np.concatenate([mass[at][::-1].cumsum()[::-1] for at in self._causes])

    def log_likelihood(self, mass: Floats) -> float:
        return float(self.weight @ np.log(self.chance(mass))) + self._log_scale

    def gradient(self, mass: Floats) -> Floats:
        steps = self._transposed @ (self.weight / self.chance(mass))
        return np.concatenate([steps[at].cumsum() for at in self._causes]).clip(0)

    def derivatives(self, mass: Floats, blocks: sparse.csc_array) -> tuple[Floats, Floats]:
        """Give the slope of `log_likelihood` along each column, and minus its curvature."""
        later = blocks.toarray()
        for at in self._causes:
            later[at] = later[at][::-1].cumsum(axis=0)[::-1]
        root, chance = np.sqrt(self.weight), self.chance(mass)
        slope, curvature = np.zeros(later.shape[1]), np.zeros((later.shape[1],) * 2)
        for start in range(0, len(root), _ROWS_AT_ONCE):
            at = slice(start, start + _ROWS_AT_ONCE)
            table = (self._steps[at] @ later) * (root[at] / chance[at])[:, None]
            slope += root[at] @ table
            curvature += table.T @ table
        return slope, curvature


def _ratio(rows: _WeightedSets, windows: _WeightedSets, mass: Floats) -> Floats:
    """Divide the rows' gradient by the windows'.

    A cell that no row holds gets exactly 0, and not the rounding error of a running sum.
    """
    gradient, least = rows.gradient(mass), 1e-9 * rows.weight.min()
    return np.where(gradient > least, gradient, 0) / np.maximum(windows.gradient(mass), least)


def _singled_out(mass: Floats, excess: Floats, time: Floats) -> Ints:
    """Give the empty cells where the ratio peaks, and the others where it is furthest from 1.

    Cells of other causes that have mass and end at the same time are included, since a row of
    unknown cause lets mass move between them.
    """
    around = np.pad(np.where(mass > 0, -1, excess), 1, constant_values=-1)
    peaks = np.flatnonzero((around[1:-1] > 0) & (excess >= np.maximum(around[:-2], around[2:])))
    new, worst = (
        candidates[np.argsort(-np.abs(excess[candidates]))[:_SINGLED_OUT]]
        for candidates in (peaks, np.flatnonzero(mass))
    )
    return np.union1d(new, np.flatnonzero((mass > 0) & np.isin(time, time[np.append(new, worst)])))


def _blocks(mass: Floats, singles: Ints, alone: Mask, cause: Ints, turn: int) -> sparse.csc_array:
    """Give the columns along which Newton's method moves, each with a sum of 1.

    Each column is a block of cells. Where very many cells have mass, as with exact times,
    neighbours are put in one block and move together. EM settles their shares within it, and the
    blocks' borders shift in each round. A cell that is some row's only cell can never be emptied,
    so such cells are not put in a block with the others.
    """
    cells, labels = [singles], [np.arange(len(singles))]
    for kind in (alone, ~alone):
        members = np.setdiff1d(np.flatnonzero((mass > 0) & kind), singles)
        place = np.arange(len(members))
        if len(members) > 2 * _BLOCKS:
            size = (mass[members] / mass[members].sum() + 1 / len(members)) * _BLOCKS / 2
            place = (size.cumsum() - size / 2 + 0.618 * turn % 1).astype(np.intp) + cause[members]
        cells.append(members)
        labels.append(sum(map(len, labels)) + np.unique(place, return_inverse=True)[1])
    cell, label = np.concatenate(cells), np.unique(np.concatenate(labels), return_inverse=True)[1]
    share = np.where(mass[cell] > 0, mass[cell], 1)
    shape = len(mass), label.max() + 1
    return sparse.csc_array((share / tally(label, share)[label], (cell, label)), shape=shape)


def _newton_step(
    rows: _WeightedSets, windows: _WeightedSets, mass: Floats, blocks: sparse.csc_array
) -> Floats:
    """Move toward the masses ≥ 0 that maximise ℓ's quadratic approximation."""
    (gradient, curvature), (of_windows, window_curvature) = (
        sets.derivatives(mass, blocks) for sets in (rows, windows)
    )
    # ℓ doesn't change when all masses are scaled alike. The outer product that is added to the
    # curvature keeps the step from changing that scale.
    scale = np.sqrt(curvature.diagonal())
    curvature = curvature - window_curvature + np.outer(of_windows, of_windows) / rows.weight.sum()
    # Windows can make ℓ convex in some direction. Taking the absolute values of the curvature's
    # eigenvalues keeps the step uphill.
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    roots = np.sqrt(np.abs(values) + 1e-10)
    # With curvature = RᵀR, the approximation is −|R·(x − now) − R⁻ᵀ·∇ℓ|² / 2 and a constant.
    root, now = roots[:, None] * vectors.T, (blocks > 0).T @ mass
    target = root @ (now * scale) + vectors.T @ ((gradient - of_windows) / scale) / roots
    goal = blocks @ (optimize.nnls(root, target, maxiter=100 * len(now))[0] / scale)
    before = rows.chance(mass), windows.chance(mass)
    for step in 0.5 ** np.arange(20):
        moved = (1 - step) * mass + step * goal
        inside, within = rows.chance(moved) / before[0], windows.chance(moved) / before[1]
        # The approximation can't see that a row with no chance left costs without limit.
        if inside.min() > 0.01 and rows.weight @ np.log(inside / within) > -1e-10:
            return moved / moved.sum()
    return mass
