"""Regression trees on curves: grown by scikit-learn, then kept and walked as plain arrays."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import numpy.typing as npt
import sklearn

from uncervals._base.arrays import Floats, Ints

# Rows go down this many levels of a tree between checks for which of them have reached a leaf.
_STEPS_BETWEEN_CHECKS = 4
# Several trees are walked at once, as long as rows times trees is at most this. More would outgrow
# the processor's cache.
_WALKS_AT_ONCE = 32_768


class _Randomness(threading.local):
    """A generator takes as long to make as a small tree, so each thread keeps one."""

    def __init__(self) -> None:
        self.state = np.random.RandomState()


_randomness = _Randomness()


@dataclass(frozen=True)
class Tree:
    """Node j sends x to `children[j, 1]` if x[feature[j]] > threshold[j], else `children[j, 0]`.

    A leaf is its own child. `value` is the mean curve of a node's rows, and `size` their weight.
    Parents come before their children.
    """

    children: Ints
    feature: Ints
    threshold: Floats
    size: Floats
    value: npt.NDArray[np.float32]

    @classmethod
    def grow(cls, X: Floats, curves: Floats, weight: Floats, least: float, seed: int) -> Self:
        """Grow an extremely randomised tree whose leaves weigh at least `least`."""
        from sklearn.tree import ExtraTreeRegressor

        if not X.shape[1]:
            X = np.zeros((len(X), 1))
        _randomness.state.seed(seed)
        grower = ExtraTreeRegressor(
            max_features=1.0,
            min_weight_fraction_leaf=min(least / weight.sum(), 0.5),
            random_state=_randomness.state,
        )
        with sklearn.config_context(skip_parameter_validation=True):
            unequal = None if (weight == 1).all() else weight
            grower.fit(np.asfortranarray(X, np.float32), curves, unequal, check_input=False)
        nodes = grower.tree_
        children = np.column_stack([nodes.children_left, nodes.children_right])
        return cls(
            np.where(children < 0, np.arange(nodes.node_count)[:, None], children),
            np.maximum(nodes.feature, 0),
            nodes.threshold.copy(),
            nodes.weighted_n_node_samples.copy(),
            nodes.value[:, :, 0].astype(np.float32),
        )

    def leaves(self, X: npt.NDArray[np.float32], rows: Ints, node: Ints) -> Ints:
        """Give the leaf that each of these rows of a C-ordered matrix reaches from its `node`."""
        found, flat, start = node.copy(), X.ravel(), rows * X.shape[1]
        walking = np.arange(len(node) if X.size else 0)
        while len(walking):
            for _ in range(_STEPS_BETWEEN_CHECKS):
                right = flat.take(start + self.feature.take(node)) > self.threshold.take(node)
                node = self.children.take(2 * node + right)
            found[walking] = node
            inner = (self.children.take(2 * node) != node).nonzero()[0]
            walking, start, node = walking[inner], start[inner], node[inner]
        return found

    def stand_ins(self, leaf_size: float) -> Ints:
        """Give each node's nearest ancestor, itself included, that weighs at least `leaf_size`.

        Where none does, it is the node's root. Answering with those makes one deep tree serve for
        every leaf size.
        """
        index = np.arange(len(self.size))
        inner = self.children[:, 0] != index
        up = index.copy()
        up[self.children[inner]] = index[inner, None]
        up = np.where(self.size >= leaf_size, index, up)
        while not np.array_equal(further := up[up], up):
            up = further
        return up

    def pruned(self, leaf_size: float) -> Self:
        """Give the tree that answers with `stand_ins`. It keeps no curve of a smaller node."""
        index = np.arange(len(self.size))
        large = self.size >= leaf_size
        splits = (self.children[:, 0] != index) & large[self.children].any(axis=1)
        kept = index == 0
        kept[self.children[splits]] = True
        children = (np.cumsum(kept) - 1)[np.where(splits[:, None], self.children, index[:, None])]
        source = self.stand_ins(leaf_size)[kept]
        return type(self)(
            children[kept],
            np.where(splits, self.feature, 0)[kept],
            np.where(splits, self.threshold, 0.0)[kept],
            self.size[source],
            self.value[source],
        )

    def check(self) -> Self:
        """Refuse arrays, as from a damaged file, on which `leaves` would never end."""
        index = np.arange(len(self.size))[:, None]
        if self.children.shape == (len(index), 2):
            later = (self.children > index) & (self.children < len(index))
            if (later.all(axis=1) | (self.children == index).all(axis=1)).all():
                return self
        raise ValueError("a tree's nodes are out of order")


def in_batches(trees: Sequence[Tree], rows: int) -> Iterator[tuple[slice, Tree, Ints]]:
    """Give some trees at a time: which they are, all their nodes in one table, and their roots."""
    step = max(_WALKS_AT_ONCE // rows, 1)
    for start in range(0, len(trees), step):
        which = slice(start, start + step)
        columns = zip(*(vars(tree).values() for tree in trees[which]), strict=True)
        children, *others = map(np.concatenate, columns)
        sizes = np.array([len(tree.size) for tree in trees[which]])
        roots = sizes.cumsum() - sizes
        yield which, Tree(children + roots.repeat(sizes)[:, None], *others), roots
