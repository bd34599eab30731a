"""The estimate for several causes, and for rows of several pieces."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise
from uncervals._stats.model_free.masses import Cells


def test_menopause(shared_data):
    table = pd.read_csv(shared_data / "menopause.csv")
    y = uc.Causes(table.lower, table.upper, table.cause)
    found = uc.curves.incidence(y, times=[40.5, 45.5, 50.5, 55.5], confidence=None)
    assert found.log_likelihood == pytest.approx(-1270.459, abs=0.01)
    expected = [[0.114, 0.202, 0.237, 0.310], [0.018, 0.121, 0.452, 0.663]]
    np.testing.assert_allclose(found.cdf.sel(cause=["operative", "natural"]).T, expected, atol=6e-4)


@pytest.mark.parametrize(
    ("delayed", "exact", "n"), [(0, 0, 600), (0, 0.2, 600), (1, 0, 600), (1, 0.5, 2000)]
)
def test_no_other_time_or_cause_would_raise_the_likelihood(delayed, exact, n):
    rng = np.random.default_rng(0)
    entry = delayed * rng.uniform(-1, 1, n).clip(0)
    time, weight = entry + rng.exponential(size=n), rng.uniform(0.5, 2, n)
    visits = entry[:, None] + np.c_[np.zeros(n), rng.uniform(0, 1, (n, 3)).cumsum(1), [np.inf] * n]
    j = (visits < time[:, None]).sum(axis=1)
    lower, upper = np.where(rng.random(n) < exact, time, visits[np.arange(n), [j - 1, j]])
    possible = np.eye(3, dtype=bool)[rng.integers(3, size=n)]
    possible[np.isinf(upper) | (rng.random(n) < 0.2)] = True
    windows = Pieces.one_each(entry, np.full(n, np.inf))
    law = Cells(Pieces.one_each(lower, upper), windows, possible).estimate(weight)

    def holds(t):
        return ((lower[:, None] < t) & (t <= upper[:, None])) | (upper[:, None] == t)

    chance = (holds(law.right) & possible[:, law.cause]) @ law.mass
    window = (entry[:, None] < law.right) @ law.mass
    assert law.converged
    assert law.log_likelihood == pytest.approx(weight @ np.log(chance / window))
    # Each stretch between two ends is held by the same rows as its later end.
    t = np.setdiff1d([lower, upper, entry], 0)
    pull = (possible.T * weight / chance) @ holds(t)
    assert (pull / (weight / window @ (entry[:, None] < t))).max() == pytest.approx(1, abs=1e-6)


def screened(age, positive, sensitivity, specificity):
    lower, upper = np.c_[0 * age, age].ravel(), np.c_[age, np.inf * age].ravel()
    chances = np.array([sensitivity, 1 - specificity])
    factor = np.where(positive[:, None], chances, 1 - chances).ravel()
    return Piecewise(Pieces(lower, upper, np.log(factor), np.full(len(age), 2)))


def test_tests_that_err_give_rogan_and_gladens_prevalence():
    age, rank = np.repeat([1.0, 2, 3], 100), np.tile(np.arange(100), 3)
    y = screened(age, rank < np.repeat([24, 45, 66], 100), 0.8, 0.9)
    found = uc.curves.turnbull(y, times=[1, 2, 3, 4], resamples=19)
    np.testing.assert_allclose(found.cdf, [0.2, 0.5, 0.8, np.nan], atol=1e-6)
    # The share of positives has an error of 0.05 at age 2, and the prevalence of 0.05 / 0.7.
    assert 0.5 - 4 * 0.071 < found.cdf_lower[1] < 0.5 - 1.8 * 0.071
    assert 0.5 + 4 * 0.071 > found.cdf_upper[1] > 0.5 + 1.8 * 0.071


def test_an_interval_cut_in_two_gives_turnbulls_estimate_within_windows():
    rng, n = np.random.default_rng(0), 400
    time, entry = rng.uniform(0, 6, n), rng.choice([0.0, 0, 1, 2], n)
    cutoff = rng.choice([4.0, 5, 6, 6], n)
    lower, entry, cutoff = (v[(entry < time) & (time < cutoff)] for v in (time // 1, entry, cutoff))
    upper = np.minimum(lower + rng.integers(1, 3, len(lower)), cutoff)
    middle, two = (lower + upper) / 2, np.full(len(lower), 2)
    ends = np.c_[lower, middle].ravel(), np.c_[middle, upper].ravel()
    halves = Piecewise(Pieces(*ends, np.full(two.sum(), -900.0), two), entry, cutoff)
    whole, cut = (
        uc.curves.turnbull(y, times=np.arange(7), confidence=None).cdf
        for y in (uc.Intervals(lower, upper, entry, cutoff), halves)
    )
    np.testing.assert_allclose(cut, whole, atol=1e-4)


def test_a_window_of_several_pieces_divides_the_chance():
    # An event in the second year is recorded half as often, so 1 in 3 stands for 1 in 2.
    rows = Pieces.one_each(np.array([0.0, 0, 1]), np.array([1.0, 1, 2]))
    ends = np.tile([0.0, 1], 3), np.tile([1.0, 2], 3)
    windows = Pieces(*ends, np.log(np.tile([1, 0.5], 3)), np.full(3, 2))
    assert Cells(rows, windows).estimate(np.ones(3)).cdf(np.ones(1)).item() == pytest.approx(0.5)
