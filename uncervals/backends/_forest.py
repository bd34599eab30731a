"""A recursive random forest for interval-censored times."""

from collections.abc import Iterator
from typing import Any, Self

import joblib
import numpy as np
import numpy.typing as npt

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, check_count
from uncervals._base.progress import track
from uncervals._data.covariates import note_features
from uncervals._data.design import Design
from uncervals.backends._base import (
    Fitted,
    read_rows,
    require_intervals,
    takes_brackets,
    training_data,
)
from uncervals.backends._trees.grid import Grid, smooth
from uncervals.backends._trees.growth import Growth
from uncervals.backends._trees.tree import Tree, in_batches
from uncervals.contracts import Tags


class Forest(Fitted[Design]):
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

    tags = Tags(dummy_columns=True, nonparametric=True)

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

    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Grow the forest. Whole-number weights are counts, and others are relative.

        A tree sees all of a cluster or none of it.
        """
        n_trees, rounds = check_count(self.n_trees, "n_trees"), check_count(self.rounds, "rounds")
        frame, outcome, subjects = read_rows(X, y, sample_weight, clusters)
        require_intervals(self, outcome)
        design, matrix, outcome, subjects = training_data(frame, outcome, subjects)
        note_features(self, design.schema.levels)
        if outcome.entry is not None and outcome.entry.any():
            raise ValueError("The backend 'forest' can't take delayed entry. Use 'cox' or 'aft'.")
        if outcome.cutoff is not None:
            raise ValueError("The backend 'forest' can't take cutoffs. Use 'additive' or 'cox'.")
        growth = Growth(matrix, outcome, subjects, np.random.default_rng(self.random_state))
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

    def _grow(self, growth: Growth, counts: list[int], sizes: list[float]) -> Iterator[None]:
        """Run the rounds, yielding after each tree."""
        with joblib.Parallel(self.n_jobs, prefer="threads", return_as="generator") as parallel:
            for done, count in enumerate(counts, 1):
                seeds = growth.rng.integers(2**31, size=count)
                grown = []
                for item in parallel(joblib.delayed(growth.grow)(sizes[0], seed) for seed in seeds):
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
        """Give the hazard that each row gains in each cell of the time grid.

        The latest answer is cached, because the same rows are asked about many times.
        """
        last = self._last
        if last is None or not np.array_equal(last[0], matrix):
            gains = np.empty((len(matrix), len(self._reference)))
            for start in range(0, len(matrix), 8192):
                X = np.ascontiguousarray(matrix[start : start + 8192], np.float32)
                (gains[start : start + 8192],) = smooth(
                    self._mean_curves(X), self._reference, self.bandwidth_
                )
            last = self._last = (matrix, gains)
        return last[1]

    def _mean_curves(self, X: npt.NDArray[np.float32]) -> Floats:
        total = np.zeros((len(X), len(self._reference)))
        for _, nodes, roots in in_batches(self._trees, len(X)):
            leaves = nodes.leaves(X, np.tile(np.arange(len(X)), len(roots)), roots.repeat(len(X)))
            for tree_leaves in leaves.reshape(len(roots), -1):
                total += nodes.value.take(tree_leaves, axis=0)
        return total / len(self._trees)

    def __getstate__(self) -> State:
        return {**super().__getstate__(), "_last": None}

    def get_state(self) -> State:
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

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.set_params(**state["options"])
        self._design, self._grid = Design.from_state(state["design"]), Grid(**state["grid"])
        self._reference, self._last = state["reference"], None
        self.leaf_size_, self.bandwidth_ = state["leaf_size"], state["bandwidth"]
        self._trees = [Tree(**tree).check() for tree in state["trees"]]
