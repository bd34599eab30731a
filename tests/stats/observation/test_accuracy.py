import numpy as np
import pytest

from uncervals._stats.observation import accuracy


def results(seed, true, stated, n=1500, each=4, late=0):
    rng = np.random.default_rng(seed)
    onset, entry = 4 * rng.weibull(1.5, n), rng.uniform(0, late, n)
    onset, entry = onset[onset > entry], entry[onset > entry]
    time = entry[:, None] + rng.uniform(0.3, 2, (len(onset), each)).cumsum(axis=1)
    positive = rng.random(time.shape) < np.where(time >= onset[:, None], true[0], 1 - true[1])
    subject, own = np.nonzero(time)[0], np.outer(stated, np.ones(time.size))
    return accuracy.Tests(subject, time.ravel(), positive.ravel(), own, entry, np.ones(len(onset)))


@pytest.mark.parametrize("design", [{}, {"each": 1}, {"late": 3}])
def test_right_accuracies_pass(design):
    assert not accuracy.contradicted(results(0, (0.8, 0.97), (0.8, 0.97), 600, **design))


@pytest.mark.parametrize(
    ("true", "stated", "k"), [((0.7, 0.97), (0.8, 0.97), 0), ((0.8, 0.9), (0.8, 0.98), 1)]
)
def test_the_wrong_accuracy_is_named_with_its_true_value(true, stated, k):
    name = ("sensitivity", "specificity")[k]
    found = accuracy.contradicted(results(0, true, stated))
    assert found == {name: pytest.approx((stated[k], true[k]), abs=0.03)}
