"""Weights and tolerance bounds, on rows simple enough to be worked out exactly."""

import numpy as np
import pytest
from scipy import stats


def rank_from_below(n, alpha, confidence):
    """The largest k for which the k-th of n uniforms is below alpha with that confidence."""
    k = np.arange(1, n + 1)
    return np.count_nonzero(stats.beta.cdf(alpha, k, n + 1 - k) >= confidence)


def test_the_bootstrap_draws_rows_by_their_weights(on_pit):
    n = 4000
    pit = (np.arange(n) + 0.5) / n
    model = on_pit("bootstrap", pit, weight=np.where(pit < 0.5, 3, 1))
    # The weighted density is 1.5 on the lower half.
    error = np.sqrt(0.3 * 0.7 / n) / 1.5
    assert model.predict(None, 0.3).item() == pytest.approx(0.3 / 1.5, abs=4 * error)


@pytest.mark.parametrize(("name", "share"), [("self-consistent", 3 / 4), ("exact", 5 / 8)])
def test_undecided_rows_are_shared_out_by_the_weighted_law(on_pit, name, share):
    # Early rows weigh 3 and late ones 1, so the likelihood is highest at 3/4. The rows that say
    # nothing weigh 4, and one step from the uniform law puts half of that early.
    lower, upper, weight = np.tile([[0, 0.5, 0], [0.5, 1, 1], [3, 1, 4]], 400)
    found = on_pit(name, lower, upper, weight=weight).predict_cdf(None, 0.5).cdf.item()
    assert found == pytest.approx(share, abs=1e-4)


def test_a_tolerance_bound_counts_weighted_rows_by_their_effective_size(on_pit):
    pit, weight = (np.arange(400) + 0.5) / 400, np.resize([1, 1, 1, 9], 400)
    size = int(weight.sum() ** 2 / (weight @ weight))
    missed = (rank_from_below(size, 0.2, 0.95) - 1) / size
    expected = pit[np.searchsorted(np.cumsum(weight) / weight.sum(), missed, side="right")]
    found = on_pit("conservative", pit, weight=weight).predict(None, 0.2, confidence=0.95)
    assert found.item() == pytest.approx(expected)


def test_a_tolerance_bound_is_never_bolder_than_wilks_order_statistic(on_pit):
    pit = (np.arange(50) + 0.5) / 50
    model = on_pit("exact", pit)
    for alpha in (0.1, 0.2, 0.3, 0.4, 0.5):
        for confidence in (0.6, 0.75, 0.9):
            wilks = pit[rank_from_below(50, alpha, confidence) - 1]
            assert 0 < model.predict(None, alpha, confidence=confidence).item() <= wilks + 1e-9


def test_wide_intervals_gain_no_confidence_from_being_alike(on_pit):
    # Every resample of these rows is the same, so resampling alone would see no error at all.
    model = on_pit("exact", np.zeros(50), np.ones(50))
    bound = model.predict(None, 0.3, confidence=0.9).item()
    assert bound == pytest.approx((rank_from_below(50, 0.3, 0.9) - 1) / 50)
