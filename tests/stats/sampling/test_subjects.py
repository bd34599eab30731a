import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uncervals._stats.sampling.subjects import Subjects


@given(st.lists(st.integers(0, 12), min_size=4, max_size=40).filter(lambda c: len(set(c)) > 1))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_no_split_or_resample_parts_a_cluster(labels):
    clusters, rng = np.array(labels), np.random.default_rng(0)
    n = len(clusters)
    subjects = Subjects(np.ones(n), clusters)
    per_row = [
        subjects.folds(2, rng.random(n) < 0.5, rng),
        subjects.random_share(0.4, rng, rng.integers(2, size=n)),
        subjects.reweigh(rng),
        subjects.bag(0.5, rng, counted=True),
        *(np.bincount(rows, minlength=n) for rows in subjects.halves(rng)),
        np.bincount(subjects.resample(rng), minlength=n),
        np.bincount(subjects.draw(rng)[0], minlength=n),
    ]
    for values in per_row:
        assert len(set(zip(labels, values.tolist(), strict=True))) == len(set(labels))
    assert clusters[subjects.one_each(rng)].tolist() == sorted(set(labels))


def test_sizes_count_clusters():
    subjects = Subjects(np.ones(6), np.array([7, 7, 7, 2, 2, 4]))
    assert len(subjects) == 3
    assert subjects.effective_size == pytest.approx(36 / 14)
    assert subjects.own_weight == subjects.inflation == pytest.approx(14 / 6)
    assert subjects.per_cluster().totals == pytest.approx([2, 2, 2])
