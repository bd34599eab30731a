"""Diagnostics under the law F(t) = t, where what they should find can be worked out exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uncervals as uc


def halves(early, late):
    """The ends of so many rows in (0, ½] and so many in (½, 1]."""
    lower = np.repeat([0, 0.5], [early, late])
    return lower, lower + 0.5


def grid(n):
    return (np.arange(n) + 0.5) / n


def test_ks_finds_a_misfit_that_only_the_weights_show(on_pit):
    model = on_pit("exact", *halves(200, 200), weight=np.repeat([3, 1], 200))
    found = model.diagnose("ks", resamples=19)
    # Three quarters of the weight lies below ½. The margin is for the grid of levels.
    assert found.statistic.item() == pytest.approx(0.25, abs=0.01)
    # That is over ten standard errors, so no resample comes near, and p is the least possible.
    assert found.p_value.item() == pytest.approx(1 / 20)


def test_ks_accepts_a_lopsided_sample_that_the_weights_put_right(on_pit):
    model = on_pit("exact", *halves(300, 100), weight=np.repeat([1, 3], [300, 100]))
    found = model.diagnose("ks", resamples=19)
    assert found.statistic.item() == pytest.approx(0, abs=1e-6)
    assert found.p_value.item() == 1


def test_pit_gives_the_weighted_interval_distribution(on_pit):
    model = on_pit("exact", *halves(200, 200), weight=np.repeat([3, 1], 200))
    found = model.diagnose("pit", resamples=19)
    expected = np.interp(found.level, [0, 0.5, 1], [0, 0.75, 1])
    np.testing.assert_allclose(found.distribution, expected, atol=1e-9)
    np.testing.assert_allclose(found.measure.sel(level=[0.25, 0.75]), [1.5, 0.5])


def test_coverage_of_exact_times_has_the_binomial_interval(on_pit):
    n, resamples, times = 200, 399, grid(200)
    found = on_pit("naive", times).diagnose(
        "coverage", None, uc.Intervals(times, times), alpha=0.3, confidence=0.6, resamples=resamples
    )
    assert found.estimate.item() == pytest.approx(0.7)
    exact = stats.binomtest(140, n).proportion_ci(0.6)
    assert found.estimate_lower <= exact.low + 1e-12
    assert found.estimate_upper >= exact.high - 1e-12
    law = stats.norm(0.7, np.sqrt(0.7 * 0.3 / n))
    ends = law.interval(0.6)
    # The standard error of the 20% or 80% quantile of that many resamples.
    error = np.sqrt(0.2 * 0.8 / resamples) / law.pdf(ends[0])
    interval = found.estimate_lower.item(), found.estimate_upper.item()
    assert interval == pytest.approx(ends, abs=3.5 * error)


def test_a_groups_interval_rests_on_its_effective_size(on_pit):
    times, weight = np.repeat(grid(200), 4), np.resize([1, 1, 1, 9], 800)
    found = on_pit("naive", times).diagnose(
        "conditional-coverage",
        None,
        uc.Intervals(times, times),
        sample_weight=weight,
        alpha=0.3,
        by=np.zeros(800, dtype=int),
    )
    size = weight.sum() ** 2 / (weight @ weight)
    held, missed = 0.7 * size, 0.3 * size
    exact = stats.beta.ppf([0.025, 0.975], [held, held + 1], [missed + 1, missed])
    assert (found.coverage_lower.item(), found.coverage_upper.item()) == pytest.approx(exact)


def test_a_covariate_that_only_helps_to_memorise_has_no_importance():
    class Memoriser:
        def fit(self, X, y):
            self.ends = dict(zip(X["id"], y.upper, strict=True))
            return self

        def cdf(self, t, X):
            end = X["id"].map(self.ends).to_numpy(dtype=float)
            return np.where(np.isnan(end), t.clip(0, 1), t >= end)

    X, y = pd.DataFrame({"id": np.arange(60.0)}), uc.Intervals(*halves(30, 30))
    model = uc.Uncervals(Memoriser(), folds=2, random_state=0).fit(X, y)
    assert model.diagnose("importance", repeats=1).importance.item() == 0
    # Passed off as held out, the same rows show what memorising would gain.
    assert model.diagnose("importance", X, y, repeats=1).importance.item() > 0
