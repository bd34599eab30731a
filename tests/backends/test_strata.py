import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import uncervals as uc


@pytest.fixture(scope="module")
def sites(data):
    """The second site has the first one's subjects again, on a clock that is ten times slower."""
    X = pd.concat([data.X.assign(site=1), data.X.assign(site=2)], ignore_index=True)
    return X, uc.Intervals(
        np.r_[data.y.lower, 10 * data.y.lower], np.r_[data.y.upper, 10 * data.y.upper]
    )


@pytest.mark.parametrize("kind", [uc.backends.Cox, uc.backends.ProportionalOdds])
def test_two_copies_have_the_coefficient_of_one_and_twice_its_information(kind, sites, data):
    both, one = kind(strata="site").fit(*sites), kind().fit(data.X, data.y)
    assert both.log_likelihood_ == pytest.approx(2 * one.log_likelihood_, abs=1e-4)
    table, expected = both.coef_table(), one.coef_table()
    np.testing.assert_allclose(
        [table.coef, table.std_error], [expected.coef, expected.std_error / 2**0.5], rtol=1e-3
    )
    np.testing.assert_allclose(
        both.quantile(0.4, {"x": [1, 1], "site": [1, 2]}),
        one.quantile(0.4, {"x": [1]}) * [1, 10],
        rtol=1e-3,
    )
    robust = kind(strata="site").fit(*sites, clusters=np.tile(np.arange(400), 2)).coef_table()
    np.testing.assert_allclose(robust.std_error, expected.std_error, rtol=0.1)


def test_exact_times_come_near_the_stratified_partial_likelihood():
    rng = np.random.default_rng(0)
    site = rng.integers(3, size=900)
    x = rng.normal(site)
    times = (rng.exponential(size=900) / np.exp(0.7 * x)) ** (1 + site)

    def loss(beta):
        risks = [beta * x[site == k][np.argsort(-times[site == k])] for k in range(3)]
        return -sum((own - np.logaddexp.accumulate(own)).sum() for own in risks)

    fit = uc.backends.Cox(strata="site").fit({"x": x, "site": site}, uc.Intervals(times, times))
    # The two likelihoods differ by terms of order 1 / n, far within the standard error of 0.04.
    assert fit.coef_.item() == pytest.approx(optimize.minimize_scalar(loss).x, abs=0.015)


def test_each_stratum_has_its_own_follow_up(tmp_path):
    rng = np.random.default_rng(0)
    site, times = np.repeat(["short", "long"], 300), rng.exponential(20, 600)
    end = np.where(site == "short", 0.5, 100)
    y = uc.Intervals(np.minimum(times, end), np.where(times < end, times, np.inf))
    model = uc.Uncervals(uc.backends.Turnbull("site"), folds=3, random_state=0).fit(
        {"site": site}, y
    )
    model.save(tmp_path / "model")
    found = uc.load(tmp_path / "model").predict_interval({"site": ["short", "long"]}, 0.2).squeeze()
    assert (found.lower[0], *found.held_at_follow_up) == (0.5, True, False)
    assert found.lower[1] == pytest.approx(-20 * np.log(0.8), rel=0.35)


def test_what_strata_refuse_or_absorb(sites):
    X, y = sites
    with pytest.warns(uc.DataWarning, match="'size': collinear with earlier columns or the strata"):
        fit = uc.backends.Cox(strata="site").fit(X.assign(size=X.site * 3), y)
    with pytest.raises(ValueError, match="stratum 3 of row 0 has no baseline"):
        fit.cdf(1, {"x": [0], "site": [3], "size": [9]})
    with pytest.raises(ValueError, match="not 'centre'"):
        uc.backends.Cox(strata="centre").fit(X, y)


def test_a_stratum_with_few_events_is_named(data):
    with pytest.warns(uc.DataWarning, match="fewer than 5 events: 'rare'"):
        uc.backends.Cox(strata="site").fit(data.X.assign(site=["rare"] + ["a"] * 399), data.y)


def test_a_gap_never_joins_the_median_stratum(data):
    X = data.X.assign(site=np.resize([1, 2, 3, np.nan], 400))
    model = uc.Uncervals(uc.backends.Cox(strata="site"), scheme="naive", missing="indicator")
    with pytest.raises(ValueError, match="Make the column a category"):
        model.fit(X, data.y)
    apart = uc.backends.Cox(strata="site").fit(X.fillna(9), data.y)
    found = model.fit(X.astype({"site": "category"}), data.y).backend_
    assert found.log_likelihood_ == pytest.approx(apart.log_likelihood_)
