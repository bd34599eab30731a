"""Regression trees on curves: grown by scikit-learn, then kept and walked as plain arrays."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import numpy.typing as npt
import sklearn
from sklearn.tree import ExtraTreeRegressor

from uncervals._base.arrays import Floats, Ints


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
        if not X.shape[1]:
            X = np.zeros((len(X), 1))
        grower = ExtraTreeRegressor(
            max_features=1.0,
            min_weight_fraction_leaf=min(least / weight.sum(), 0.5),
            random_state=seed,
        )
        with sklearn.config_context(skip_parameter_validation=True):
            grower.fit(np.asfortranarray(X, np.float32), curves, weight, check_input=False)
        nodes = grower.tree_
        children = np.column_stack([nodes.children_left, nodes.children_right])
        return cls(
            np.where(children < 0, np.arange(nodes.node_count)[:, None], children),
            np.maximum(nodes.feature, 0),
            nodes.threshold.copy(),
            nodes.weighted_n_node_samples.copy(),
            nodes.value[:, :, 0].astype(np.float32),
        )

    def leaves(self, X: npt.NDArray[np.float32]) -> Ints:
        """Give the leaf of each row of a C-ordered matrix."""
        node = np.zeros(len(X), dtype=np.intp)
        if len(self.feature) == 1:
            return node
        flat, start = X.ravel(), np.arange(len(X)) * X.shape[1]
        while True:
            right = flat.take(start + self.feature.take(node)) > self.threshold.take(node)
            before, node = node, self.children.take(2 * node + right)
            if np.array_equal(node, before):
                return node

    def stand_ins(self, leaf_size: float) -> Ints:
        """Give each node's nearest ancestor, itself included, that weighs at least `leaf_size`.

        Answering with those makes one deep tree serve for every leaf size.
        """
        own = np.arange(len(self.size))
        inner = self.children[:, 0] != own
        up = np.zeros_like(own)
        up[self.children[inner]] = own[inner, None]
        up = np.where(self.size >= leaf_size, own, up)
        while not np.array_equal(further := up[up], up):
            up = further
        return up

    def pruned(self, leaf_size: float) -> Self:
        """Give the tree that answers with `stand_ins`. It keeps no curve of a smaller node."""
        own = np.arange(len(self.size))
        large = self.size >= leaf_size
        splits = (self.children[:, 0] != own) & large[self.children].any(axis=1)
        kept = own == 0
        kept[self.children[splits]] = True
        children = (np.cumsum(kept) - 1)[np.where(splits[:, None], self.children, own[:, None])]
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
        own = np.arange(len(self.size))[:, None]
        if self.children.shape != (len(own), 2) or (self.children < own).any():
            raise ValueError("a tree's nodes are out of order")
        return self
