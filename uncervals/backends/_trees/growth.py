"""Growing a forest: the rows' curves, and what is chosen and updated out of bag."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from uncervals._base.arrays import Floats, Ints, tally
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends._likelihood.laws import ExtremeValue
from uncervals.backends._likelihood.transformation import fit_transformation
from uncervals.backends._trees.grid import Grid, smooth
from uncervals.backends._trees.tree import Tree, in_batches
from uncervals.outcome import Intervals

# These are the candidate bandwidths over time, as shares of the grid. The last is so wide that it
# gives proportional hazards in effect.
_BANDWIDTHS = (0.06, 0.15, 0.35, 3.0)
# Each tree is grown on this share of the subjects.
_IN_BAG = 0.63
# On a large table that share is lowered, so that a tree gets about this many rows.
_MOST_IN_BAG = 20_000
# The leaf size and the bandwidth are chosen on at most this many rows.
_MOST_SCORED = 4_000


@dataclass(frozen=True)
class Grown:
    """A tree, and the share of each row's weight that was held out of it."""

    tree: Tree
    held_out: Floats


class Growth:
    """The training rows, and each one's current curve given its interval."""

    def __init__(
        self, X: Floats, y: Intervals, subjects: Subjects, rng: np.random.Generator
    ) -> None:
        weight, owner = subjects.weight, [] if subjects.clusters is None else [subjects.owner]
        self.counted = bool((weight == np.round(weight)).all())
        # The rows are sorted and equal ones merged, so that the fit depends neither on their order
        # nor on whether repeats are given as rows or as weights.
        table = np.column_stack([*owner, X.astype(np.float32), y.lower, y.upper])
        table, row = np.unique(table, axis=0, return_inverse=True)
        self.weight = tally(row.ravel(), weight if self.counted else weight / weight.mean())
        self.X = np.ascontiguousarray(table[:, len(owner) : -2], np.float32)
        self.subjects = Subjects(self.weight, table[:, 0].astype(np.intp) if owner else None)
        y = Intervals(table[:, -2], table[:, -1])
        self.rng, self.total = rng, float(self.weight.sum())
        self.in_bag = min(_IN_BAG, _MOST_IN_BAG / len(y))
        self.scored = np.sort(rng.permutation(len(y))[:_MOST_SCORED])

        law = ExtremeValue()
        pooled = fit_transformation(np.empty((len(y), 0)), y, self.weight, law).baseline
        self.grid = Grid.of(y, self.weight, pooled.power)
        self.y = self.grid.widened(y)
        self._set_reference(law.cdf(pooled.theta(self.grid.times[1:], law)))
        self.curves = self.grid.conditional(np.tile(self.reference, (len(y), 1)), self.y)

    def _set_reference(self, cdf: Floats) -> None:
        """Smooth the pooled curve toward a Weibull's shape, the less the more rows there are."""
        weibull = np.diff(self.grid.knots)
        for bandwidth in (
            _BANDWIDTHS[-1],
            _BANDWIDTHS[-1],
            0.25 * (self.total / self.subjects.inflation) ** -0.2,
        ):
            weibull = next(smooth(cdf[None], weibull, bandwidth))[0]
        self.reference = weibull

    def leaf_sizes(self) -> list[float]:
        """Give the candidate leaf sizes, which double from a few rows up to the whole bag.

        The largest leaves a single leaf, and so ignores the covariates.
        """
        bag = self.in_bag * self.total
        least = max(5.0, round(bag / 1000))
        return [least * 2**k for k in range(max(int(np.log2(bag / least)) + 2, 1))]

    def grow(self, leaf_size: float, seed: int) -> Grown:
        rng = np.random.default_rng(seed)
        weight = self.subjects.bag(self.in_bag, rng, counted=self.counted)
        weight = weight if weight.any() else self.weight
        rows = np.flatnonzero(weight)
        tree = Tree.grow(self.X[rows], self.curves[rows], weight[rows], leaf_size, seed)
        return Grown(tree, (1 - weight / self.weight).astype(np.float16))

    def _out_of_bag(self, grown: list[Grown], sizes: list[float], rows: Ints) -> Floats:
        """Give the rows' mean curves, from the trees that held them out, for each leaf size."""
        # A trace of the pooled curve stands in for a row that no tree held out.
        pooled = 1e-6 * -np.expm1(-np.cumsum(self.reference))
        total = np.tile(pooled.astype(np.float32), (len(sizes), len(rows), 1))
        votes = np.full(len(rows), 1e-6)
        for which, nodes, roots in in_batches([item.tree for item in grown], len(rows)):
            held_out = np.array([item.held_out[rows] for item in grown[which]]).T
            row, tree = (held_out != 0).nonzero()
            share = held_out[row, tree].astype(np.float32)
            starts = row.searchsorted(np.arange(len(rows) + 1))
            leaves = nodes.leaves(self.X, rows[row], roots[tree])
            for total_for_size, size in zip(total, sizes, strict=True):
                answers = (share, nodes.stand_ins(size)[leaves], starts)
                total_for_size += (
                    sparse.csr_array(answers, (len(rows), len(nodes.size))) @ nodes.value
                )
            votes += tally(row, share, len(rows))
        return total / votes[:, None]

    def choose(self, grown: list[Grown], sizes: list[float]) -> tuple[float, float]:
        """Give the leaf size and the bandwidth with the best out-of-bag likelihood."""
        log_probability = self.grid.log_probability_of(self.y[self.scored])
        fits = {
            (size, bandwidth): self.weight[self.scored] @ log_probability(gains)
            for size, mean in zip(sizes, self._out_of_bag(grown, sizes, self.scored), strict=True)
            for bandwidth, gains in zip(
                _BANDWIDTHS, smooth(mean, self.reference, *_BANDWIDTHS), strict=True
            )
        }
        return max(fits, key=fits.__getitem__)

    def update(self, grown: list[Grown], leaf_size: float, bandwidth: float) -> None:
        for rows in np.array_split(np.arange(len(self.y)), len(self.y) // 16_384 + 1):
            (mean,) = self._out_of_bag(grown, [leaf_size], rows)
            (gains,) = smooth(mean, self.reference, bandwidth)
            self.curves[rows] = self.grid.conditional(gains, self.y[rows])
        self._set_reference(self.weight @ self.curves / self.total)
