"""The onset from tests that err, against the product of the tests' chances."""

import numpy as np
import pytest

import uncervals as uc
from uncervals._outcomes.screenings import Screenings


def screened(times, results, sensitivity=0.8, specificity=0.9, **options):
    subject = np.repeat(np.arange(len(times)), [len(own) for own in times])
    time, positive = np.concatenate(times) * 1.0, np.concatenate(results) == 1
    order = np.random.default_rng(0).permutation(len(time))
    return Screenings(
        subject[order], time[order], positive[order], sensitivity, specificity, **options
    )


def test_each_gap_has_the_chance_of_all_the_results():
    pieces = screened([[1, 2, 2], [3]], [[1, 0, 1], [0]]).pieces
    assert (
        pieces.lower.tolist() == [0, 1, 2, 0, 3] and pieces.upper[[2, 4]].tolist() == [np.inf] * 2
    )
    expected = [0.8 * 0.2 * 0.8, 0.1 * 0.2 * 0.8, 0.1 * 0.9 * 0.1, 0.2, 0.9]
    np.testing.assert_allclose(pieces.factor, expected)


def test_perfect_tests_are_intervals():
    y = screened([[0, 1, 2, 3], [1, 2], [4], [0, 1]], [[0, 0, 1, 1], [0, 0], [1], [1, 1]], 1, 1)
    assert y == uc.Intervals([1, 2, 0, 0], [2, None, 4, 0])


def test_five_thousand_tests_do_not_underflow():
    rng, time = np.random.default_rng(0), np.arange(1, 5001) / 1000
    results = [(time >= onset) == (rng.random(5000) < 0.8) for onset in (1, 2, 4)]
    fit = uc.backends.LogNormal().fit(None, screened([time] * 3, results, 0.8, 0.8))
    assert fit.quantile(0.5) == pytest.approx(2, abs=0.01) and np.isfinite(fit.log_likelihood_)


@pytest.mark.parametrize(
    ("accuracy", "message"),
    [
        ((1, 1), "subject 1 are impossible"),
        ((80, 0.9), "percentage, give 0.8"),
        ((0.9, 0), "specificity must be above 0"),
        ((0.4, 0.6), "add up to more than 1"),
    ],
)
def test_what_is_refused(accuracy, message):
    with pytest.raises(ValueError, match=message):
        screened([[1], [1, 2]], [[0], [1, 0]], *accuracy)
