"""A recursive random forest for interval-censored times."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from joblib import Parallel, delayed

from uncervals._arrays import Floats, Ints, check_count, tally
from uncervals._design import Design
from uncervals._progress import track
from uncervals.backends._base import Fitted, training_data
from uncervals.backends._grid import Grid, smooth
from uncervals.backends._semiparametric import Turnbull
from uncervals.backends._trees import Tree
from uncervals.outcome import Intervals

# Bandwidths over time, as shares of the grid. The last is in effect proportional hazards.
_BANDWIDTHS = (0.06, 0.15, 0.35, 3.0)
_IN_BAG = 0.63
_MOST_IN_BAG = 20_000
_MOST_SCORED = 4_000


class Forest(Fitted):
    """An interval-censored recursive forest, after Cho, Jewell and Kosorok (2022).

    Each row starts with a smoothed Turnbull curve, conditioned on its interval. Extremely
    randomised trees are grown on those curves, each row's curve is updated out of bag, and the
    trees are grown again. The leaf size, and how much hazard ratios are smoothed over time, are
    chosen by out-of-bag likelihood. Curves level off at the end of follow-up.

    Parameters
    ----------
    n_trees : int
        Trees in the final forest. Each earlier round grows a third as many.
    rounds : int
        How many times the trees are grown.
    leaf_size : int, optional
        The least number of rows behind a tree's answer. By default it is chosen out of bag.
    n_jobs : int, optional
        Threads that grow trees. The fit doesn't depend on it.
    random_state : int, optional
    progress : bool, optional
        Whether long fits show a progress bar. By default they do on a terminal.

    Attributes
    ----------
    leaf_size_ : float
    bandwidth_ : float
        The smoothing over time, as a share of the time grid.
    """

    def __init__(
        self,
        n_trees: int = 120,
        rounds: int = 3,
        leaf_size: int | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        progress: bool | None = None,
    ) -> None:
        self.n_trees = n_trees
        self.rounds = rounds
        self.leaf_size = leaf_size
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.progress = progress

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Grow the forest. Whole-number weights are counts, and others are relative."""
        n_trees, rounds = check_count(self.n_trees, "n_trees"), check_count(self.rounds, "rounds")
        design, matrix, outcome, weight = training_data(X, y, sample_weight)
        if outcome.entry is not None and outcome.entry.any():
            raise ValueError("The backend 'forest' can't take delayed entry. Use 'cox' or 'aft'.")
        growth = _Growth(matrix, outcome, weight, np.random.default_rng(self.random_state))
        sizes = growth.leaf_sizes()
        if self.leaf_size is not None:
            sizes = [float(check_count(self.leaf_size, "leaf_size"))]

        counts = [min(max(n_trees // 3, 20), n_trees)] * (rounds - 1) + [n_trees]
        steps = self._grow(growth, counts, sizes)
        for _ in track(steps, sum(counts), "Growing trees", self.progress):
            pass
        self._design, self._grid, self._reference = design, growth.grid, growth.reference
        self._last: tuple[Floats, Floats] | None = None
        return self

    def _grow(self, growth: "_Growth", counts: list[int], sizes: list[float]) -> Iterator[None]:
        """Run the rounds, yielding after each tree."""
        with Parallel(self.n_jobs, prefer="threads", return_as="generator") as parallel:
            for done, count in enumerate(counts, 1):
                seeds = growth.rng.integers(2**31, size=count)
                grown = []
                for item in parallel(delayed(growth.grow)(sizes[0], seed) for seed in seeds):
                    grown.append(item)
                    yield
                self.leaf_size_, self.bandwidth_ = growth.choose(grown, sizes)
                if done < len(counts):
                    growth.update(grown, self.leaf_size_, self.bandwidth_)
        self._trees = [item.tree.pruned(self.leaf_size_) for item in grown]

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        times, matrix = self._rows(t, X, "t")
        return -np.expm1(-self._grid.hazard(self._gains(matrix), times))

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the time with F(t | X[i]) = p[i], or inf where F levels off below it."""
        levels, matrix = self._rows(p, X, "p")
        with np.errstate(divide="ignore"):
            return self._grid.time(self._gains(matrix), -np.log1p(-levels))

    def _gains(self, matrix: Floats) -> Floats:
        """Give the rows' curves. The last are kept: the same rows are asked about many times."""
        last = self._last
        if last is None or not np.array_equal(last[0], matrix):
            gains = np.empty((len(matrix), len(self._reference)))
            for start in range(0, len(matrix), 8192):
                rows = np.ascontiguousarray(matrix[start : start + 8192], np.float32)
                mean = np.zeros((len(rows), len(self._reference)))
                for tree in self._trees:
                    mean += tree.value.take(tree.leaves(rows), axis=0)
                mean /= len(self._trees)
                gains[start : start + 8192] = smooth(mean, self._reference, self.bandwidth_)
            last = self._last = (matrix, gains)
        return last[1]

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_last": None}

    def get_state(self) -> dict[str, Any]:
        """Give the fit as plain values, for a model file."""
        seed = self.random_state if isinstance(self.random_state, int) else None
        return {
            "options": self.get_params() | {"random_state": seed},
            "design": self._design.get_state(),
            "grid": dict(vars(self._grid)),
            "reference": self._reference,
            "leaf_size": self.leaf_size_,
            "bandwidth": self.bandwidth_,
            "trees": [dict(vars(tree)) for tree in self._trees],
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` gave."""
        self.set_params(**state["options"])
        self._design, self._grid = Design.from_state(state["design"]), Grid(**state["grid"])
        self._reference, self._last = state["reference"], None
        self.leaf_size_, self.bandwidth_ = state["leaf_size"], state["bandwidth"]
        self._trees = [Tree(**tree).check() for tree in state["trees"]]


@dataclass(frozen=True)
class _Grown:
    """A tree, and the share of each row's weight that it didn't see."""

    tree: Tree
    unseen: Any


class _Growth:
    """The training rows, and each one's current curve given its interval."""

    def __init__(self, X: Floats, y: Intervals, weight: Floats, rng: np.random.Generator) -> None:
        self.counted = bool((weight == np.round(weight)).all())
        # Sorted and merged, so that neither the rows' order nor how repeats are given matters.
        table = np.column_stack([X.astype(np.float32), y.lower, y.upper])
        table, row = np.unique(table, axis=0, return_inverse=True)
        self.weight = tally(row.ravel(), weight if self.counted else weight / weight.mean())
        self.X = np.ascontiguousarray(table[:, :-2], np.float32)
        y = Intervals(table[:, -2], table[:, -1])
        self.rng, self.total = rng, float(self.weight.sum())
        self.in_bag = min(_IN_BAG, _MOST_IN_BAG / len(y))
        self.scored = np.sort(rng.permutation(len(y))[:_MOST_SCORED])

        pooled = Turnbull().fit(None, y, self.weight)
        self.grid = Grid.of(y, self.weight, pooled._baseline.power)
        self.y = self.grid.widened(y)
        self._set_reference(pooled.cdf(self.grid.times[1:]))
        self.curves = self.grid.conditional(np.tile(self.reference, (len(y), 1)), self.y)

    def _set_reference(self, cdf: Floats) -> None:
        """Smooth the pooled curve toward a Weibull's shape, the less the more rows there are."""
        weibull = np.diff(self.grid.knots)
        for bandwidth in (_BANDWIDTHS[-1], _BANDWIDTHS[-1], 0.25 * self.total**-0.2):
            weibull = smooth(cdf[None], weibull, bandwidth)[0]
        self.reference = weibull

    def leaf_sizes(self) -> list[float]:
        """Give the candidates: doubling from a few rows up to all, which ignores x."""
        bag = self.in_bag * self.total
        least = max(3.0, round(bag / 1000))
        return [least * 2**k for k in range(max(int(np.log2(bag / least)) + 2, 1))]

    def grow(self, leaf_size: float, seed: int) -> _Grown:
        rng = np.random.default_rng(seed)
        if self.counted:
            weight = rng.binomial(self.weight.astype(np.int64), self.in_bag).astype(float)
        else:
            weight = self.weight * (rng.random(len(self.weight)) < self.in_bag)
        weight = weight if weight.any() else self.weight
        rows = np.flatnonzero(weight)
        tree = Tree.grow(self.X[rows], self.curves[rows], weight[rows], leaf_size, seed)
        return _Grown(tree, (1 - weight / self.weight).astype(np.float16))

    def _out_of_bag(self, grown: list[_Grown], sizes: list[float], rows: Ints) -> Floats:
        """Give the rows' mean curves, from the trees that didn't see them, for each leaf size."""
        # A trace of the pooled curve stands in for a row that every tree saw.
        pooled = 1e-6 * -np.expm1(-np.cumsum(self.reference))
        total = np.tile(pooled.astype(np.float32), (len(sizes), len(rows), 1))
        votes = np.full(len(rows), 1e-6)
        for item in grown:
            at = np.flatnonzero(item.unseen[rows])
            share = item.unseen[rows[at]].astype(np.float32)
            leaves = item.tree.leaves(self.X[rows[at]])
            nodes = np.array([item.tree.stand_ins(size)[leaves] for size in sizes])
            total[:, at] += item.tree.value[nodes] * share[:, None]
            votes[at] += share
        return total / votes[:, None]

    def choose(self, grown: list[_Grown], sizes: list[float]) -> tuple[float, float]:
        """Give the leaf size and the bandwidth with the best out-of-bag likelihood."""
        y, weight = self.y[self.scored], self.weight[self.scored]
        fits = {
            (size, bandwidth): self.grid.log_probability(smooth(mean, self.reference, bandwidth), y)
            for size, mean in zip(sizes, self._out_of_bag(grown, sizes, self.scored), strict=True)
            for bandwidth in _BANDWIDTHS
        }
        return max(fits, key=lambda choice: weight @ fits[choice])

    def update(self, grown: list[_Grown], leaf_size: float, bandwidth: float) -> None:
        for rows in np.array_split(np.arange(len(self.y)), len(self.y) // 16_384 + 1):
            gains = smooth(self._out_of_bag(grown, [leaf_size], rows)[0], self.reference, bandwidth)
            self.curves[rows] = self.grid.conditional(gains, self.y[rows])
        self._set_reference(self.weight @ self.curves / self.total)
