import numpy as np
import pytest
from scipy import stats

import uncervals as uc


def test_on_exact_times_the_band_is_about_binomial():
    times = np.arange(1.0, 201)
    found = uc.curves.turnbull(uc.Intervals(times, times), times=[50, 100])
    np.testing.assert_allclose(found.cdf, [0.25, 0.5], atol=1e-6)
    exact = [stats.binomtest(k, 200).proportion_ci() for k in (50, 100)]
    np.testing.assert_allclose(np.c_[found.cdf_lower, found.cdf_upper], exact, atol=0.015)


def test_between_common_dates_the_band_holds_all_that_is_open():
    y = uc.Intervals(np.repeat([0, 1, 2], 300), np.repeat([1, 2, np.inf], 300))
    found = uc.curves.turnbull(y, np.resize(["a", "b"], 900), [1.5, 3], resamples=40).sel(group="a")
    assert found.cdf_lower[0] < 1 / 3 < 2 / 3 < found.cdf_upper[0]
    assert np.isnan(found.cdf[1])


def test_copies_in_a_cluster_dont_narrow_the_band(data):
    at = np.repeat(np.arange(100), 5)
    once, copies = (
        uc.curves.turnbull(data.y[rows], times=[0.8], resamples=20, clusters=labels)
        for rows, labels in ((np.arange(100), None), (at, at))
    )
    assert copies.cdf_upper.item() == pytest.approx(once.cdf_upper.item(), abs=1e-4)


def test_few_early_visits_leave_the_early_risk_open():
    """Ten subjects were well at time 1, so a risk p by then has χ² = −20·log(1 − p)."""
    y = uc.Intervals(
        np.repeat([1, 0, 2], [10, 200, 200]), np.repeat([None, 2, None], [10, 200, 200])
    )
    found = uc.curves.turnbull(y, times=[1], resamples=19)
    assert found.cdf_upper.item() == pytest.approx(-np.expm1(-3.84 / 20), abs=0.01)
