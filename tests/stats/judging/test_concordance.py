"""The count of pairs, against a look at every pair."""

import numpy as np
import pytest

from uncervals._stats.judging.concordance import count_pairs


@pytest.mark.parametrize("n, ranks", [(1, 1), (2, 2), (60, 1), (200, 5), (300, 1000)])
def test_the_count_is_that_of_every_pair(n, ranks):
    rng = np.random.default_rng(n)
    lower = rng.choice([*range(8), np.inf], n)
    upper = lower + rng.choice([0, 0, 1, 3, np.inf], n)
    rank, weight = rng.integers(ranks, size=n), rng.uniform(0.1, 3, n)
    concordant = comparable = 0
    for i, j in np.ndindex(n, n):
        touch = upper[i] == lower[j] < upper[j]
        if upper[i] < lower[j] or touch:
            comparable += weight[i] * weight[j]
            concordant += weight[i] * weight[j] * (1 + np.sign(rank[j] - rank[i])) / 2
    assert count_pairs(lower, upper, rank, weight) == pytest.approx([concordant, comparable])
