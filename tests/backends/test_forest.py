import numpy as np
import pytest

import uncervals as uc
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends import Forest
from uncervals.backends._trees.growth import Growth
from uncervals.backends._trees.tree import Tree


def error(backend, data):
    return np.sqrt(
        np.mean((backend.cdf(np.full(len(data.X), 0.7), data.X) - data.cdf(0.7, data.X)) ** 2)
    )


def test_learns_what_cox_cannot():
    data = uc.simulate("u-shape", 600, random_state=0)
    forest = Forest(n_trees=30, random_state=0).fit(data.X, data.y)
    assert error(forest, data) < 0.4 * error(uc.backends.Cox().fit(data.X, data.y), data)


def test_leaves_are_larger_where_covariates_say_nothing():
    data = uc.simulate("strong", 600, random_state=0)
    shuffled = data.X.sample(frac=1, random_state=0)
    signal, noise = (
        Forest(n_trees=30, random_state=0).fit(X, data.y).leaf_size_ for X in (data.X, shuffled)
    )
    assert noise >= 4 * signal


def test_curves_are_smooth_and_threads_change_nothing(data):
    one, two = (
        Forest(n_trees=12, n_jobs=jobs, random_state=0).fit(data.X, data.y) for jobs in (1, 2)
    )
    t = np.linspace(0, 2, 1000)
    np.testing.assert_array_equal(one.cdf(t, data.X[:1]), two.cdf(t, data.X[:1]))
    steps = np.diff(one.cdf(t, data.X[:1]))
    assert 0 < steps.min() <= steps.max() < 0.005


def test_a_long_fit_shows_progress(data, capsys, monkeypatch):
    monkeypatch.setattr("uncervals._base.progress._QUIET_SECONDS", 0)
    Forest(n_trees=3, progress=True).fit(data.X, data.y)
    assert "Growing trees" in capsys.readouterr().err


def test_refuses_delayed_entry(data):
    y = uc.Intervals(data.y.lower, data.y.upper, data.y.lower / 2)
    for model in (Forest(), uc.Uncervals("forest")):
        with pytest.raises(ValueError, match="'forest' can't take delayed entry"):
            model.fit(data.X, y)


def test_trees_walked_together_answer_as_each_alone(data, monkeypatch):
    X, rng = data.X.to_numpy(), np.random.default_rng(0)
    growth = Growth(X, data.y, Subjects(rng.lognormal(0, 2, len(X))), rng)
    # The last sizes are more than a whole tree weighs, so each tree must answer with its own root.
    sizes, rows = [*growth.leaf_sizes(), 1e9], np.arange(len(growth.X))
    grown = [growth.grow(sizes[0], seed) for seed in range(12)]
    forest = Forest(n_trees=12, random_state=0).fit(X, data.y)
    together = growth._out_of_bag(grown, sizes, rows), forest.cdf(0.7, X)[:50]
    monkeypatch.setattr("uncervals.backends._trees.tree._WALKS_AT_ONCE", 1)
    np.testing.assert_allclose(growth._out_of_bag(grown, sizes, rows), together[0], atol=1e-6)
    np.testing.assert_allclose(forest.cdf(0.7, X[:50]), together[1], rtol=1e-12)


@pytest.mark.parametrize("first", [[1, 0], [1, 3], [-1, 2]])
def test_a_damaged_tree_is_refused_before_it_is_walked(first):
    tree = Tree(np.array([[1, 2], [1, 1], [2, 2]]), *np.zeros((4, 3), int)).check()
    tree.children[0] = first
    with pytest.raises(ValueError, match="out of order"):
        tree.check()


def test_a_node_holds_the_weighted_mean_of_its_rows_curves():
    rng = np.random.default_rng(0)
    X, curves, weight = rng.random((50, 2)), rng.random((50, 3)), rng.lognormal(size=50)
    tree = Tree.grow(X, curves, weight, 5.0, seed=0)
    np.testing.assert_allclose(tree.value[0], weight @ curves / weight.sum(), rtol=1e-6)


def test_out_of_bag_a_row_gets_the_mean_of_the_trees_that_held_it_out(data):
    growth = Growth(data.X.to_numpy(), data.y, Subjects(np.ones(400)), np.random.default_rng(0))
    grown = [growth.grow(5.0, seed) for seed in range(40)]
    held_out = np.array([item.held_out for item in grown], dtype=float).T
    roots = np.array([item.tree.value[0] for item in grown])
    (found,) = growth._out_of_bag(grown, [1e9], np.arange(400))
    np.testing.assert_allclose(found, held_out @ roots / held_out.sum(axis=1)[:, None], atol=1e-5)
