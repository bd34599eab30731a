"""Rare events among more subjects than calibrate: the sample is topped up with them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals._data import rows
from uncervals._data.rows import Rows

YEARS = np.arange(10.0)
RARE = np.array([12, 10, 6, 4, 2, 2, 1, 1, 1, 1])
TIMES, EVENTS_BY_THEN = [2, 5, 10], [22, 34, 40]


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    monkeypatch.setattr(rows, "_MOST_REPEATED", 10_000)
    monkeypatch.setattr(rows, "_SAMPLED", 2500)


def one_outcome(n):
    """Give a life table of n subjects, of whom 40 have the event and the rest last ten years."""
    return uc.Intervals(np.r_[YEARS, 10], np.r_[YEARS + 1, np.inf]), np.r_[RARE, n - 40]


def two_causes(n, rare=RARE):
    ends = np.r_[YEARS, YEARS, 10], np.r_[YEARS + 1, YEARS + 1, np.inf]
    y = uc.Causes(*ends, ["common"] * 10 + ["rare"] * 10 + [None])
    return y, np.r_[np.full(10, n // 40), rare, n - n // 4 - rare.sum()]


def predictor(backend="weibull", **settings):
    return uc.Uncervals(backend, weight_type="counts", random_state=0, **settings)


def messages_of_fit(model, y, counts):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(None, y, counts)
    return " ".join(str(warning.message) for warning in caught)


def test_a_cause_is_flagged_by_all_its_events():
    model = uc.Competing(predictor("exponential", scheme="naive"))
    assert "has only" not in messages_of_fit(model, *two_causes(100_000))
    assert "has only 10 events" in messages_of_fit(model, *two_causes(100_000, np.ones(10, int)))


def test_deaths_unseen_are_counted_among_all_subjects():
    y = uc.IllnessDeath(
        [1, 2, 1, 2, 3], [2, 3, None, None, None], [2, 3, 1.5, 2.7, 3], [0, 0, 1, 1, 0]
    )
    model = uc.Competing(predictor("exponential", scheme="naive"))
    said = messages_of_fit(model, y, [4000, 4000, 3000, 3001, 20_000])
    assert "6,001 died unseen" in said


@pytest.mark.parametrize("several", [False, True], ids=["one outcome", "causes"])
def test_a_rare_risk_is_the_share_of_all_subjects(several):
    """A plain sample would hold about 5 of the 40 events, which is an error of 45% of the risk."""
    n = 20_000
    if several:
        model = uc.Competing(predictor(folds=2)).fit(None, *two_causes(n))
        risk = model.predict_cdf(None, TIMES).cdf.sel(cause="rare")
    else:
        risk = predictor(folds=2).fit(None, *one_outcome(n)).predict_cdf(None, TIMES).cdf
    # A count of 40 has a standard error of 6, and this is half of one.
    np.testing.assert_allclose(n * risk.squeeze(), EVENTS_BY_THEN, atol=3)


def test_a_risk_below_one_in_ten_thousand_is_calibrated():
    n = 3_200_000
    risk = predictor().fit(None, *one_outcome(n)).predict_cdf(None, TIMES).cdf.squeeze()
    np.testing.assert_allclose(n * risk, EVENTS_BY_THEN, atol=2 * np.sqrt(40))


def test_the_weights_give_each_kind_its_share_of_each_group():
    y, counts = one_outcome(100_000)
    twice = np.tile(np.arange(11), 2)
    counts, group = np.r_[counts, 20 * RARE, 300_000], np.repeat(["a", "b"], 11)
    found = Rows.read(None, y[twice], counts, group, "counts").as_sample()
    event = ~found.y.right_censored
    assert pd.Series(event).groupby(found.groups).sum().tolist() == [25, 25]
    share = pd.Series(found.weight / len(found)).groupby([found.groups, event]).sum()
    np.testing.assert_allclose(share * counts.sum(), [99_960, 40, 300_000, 800])


def test_a_fit_without_a_fold_lacks_the_same_share_of_every_kind():
    found = Rows.read(None, *one_outcome(1_000_000), None, "counts")
    assert (found.total, found.counts()["right-censored"]) == (1_000_000, 999_960)
    event = ~found.y.right_censored
    kept = np.r_[np.flatnonzero(event)[::2], np.flatnonzero(~event)[::2]]
    half = found.take(kept).with_unsampled()
    totals = np.bincount(half.y.right_censored, half.weight)
    np.testing.assert_allclose(totals, [20, 499_980], rtol=1e-3)


def test_without_a_rare_event_the_sample_ignores_the_outcome():
    y, counts = one_outcome(100_000)
    counts[:10] *= 100
    found = Rows.read(None, y, counts, None, "counts")
    expected = np.random.default_rng(0).multivariate_hypergeometric(counts, 2500)
    np.testing.assert_array_equal(np.bincount(found.position, found.weight), expected)


def test_a_backend_that_takes_no_weights_gets_a_plain_sample():
    class Unweighted:
        def fit(self, X, y):
            self.fitted = uc.backends.Exponential().fit(X, y)
            return self

        def cdf(self, times, X):
            return self.fitted.cdf(times, X)

    y, counts = one_outcome(40_000)
    counts[:10] *= 15
    said = messages_of_fit(predictor(Unweighted(), folds=2), y, counts)
    assert "is fitted on a random 2,500 of them" in said


def test_joint_outcomes_share_their_sample_though_one_is_rare():
    y, counts = one_outcome(100_000)
    common = uc.Intervals(np.arange(11), np.arange(11) + 1)
    model = uc.Joint(predictor(folds=2)).fit(None, {"rare": y, "common": common}, counts)
    sizes = [part.predict_interval().n_calibration for part in model.predictors_.values()]
    assert sizes == [2500, 2500]
