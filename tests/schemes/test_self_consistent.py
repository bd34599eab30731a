import numpy as np
import pytest

import uncervals as uc
from uncervals import studies


@pytest.mark.parametrize("scenario", ["early-risk", "lognormal", "spread"])
def test_covers_with_a_wrong_model_and_sparse_visits(few_repeats, scenario):
    methods = {
        scheme: {"backend": "weibull", "scheme": scheme} for scheme in ("self-consistent", "e=*")
    }
    found = studies.compare(methods, scenario, 4000, 12, visits="sparse").coverage.mean("replicate")
    # Three standard errors, for a spread over data sets of 1.1 points.
    assert found.sel(predictor="self-consistent").item() == pytest.approx(0.9, abs=0.01)
    if scenario != "spread":
        assert abs(found.sel(predictor="e=*").item() - 0.9) > 0.025


def test_tolerance_bounds_are_lower_and_repeatable(model, data):
    plain, sure, surer = (model.predict(data.X, confidence=c) for c in (None, 0.8, 0.95))
    assert (surer < sure).all()
    assert (sure < plain).all()
    np.testing.assert_array_equal(sure, model.predict(data.X, confidence=0.8))


@pytest.mark.slow
def test_tolerance_bounds_reach_their_coverage():
    found = studies.compare(
        {"split": {"backend": "weibull", "calibration_size": 0.5}},
        n=300,
        replicates=40,
        confidence=0.9,
    )
    # Three standard errors below 90%; without confidence it would be 50%.
    assert (found.coverage >= 0.9).mean() > 0.75


def test_each_group_has_its_own_coverage():
    data = uc.simulate("spread", 8000, random_state=0)
    side = np.where(data.X.x > 0, "wide", "narrow")

    def coverage(groups):
        model = uc.Uncervals("weibull", random_state=0).fit(data.X, data.y, groups=groups)
        return 1 - data.cdf(model.predict(data.X, groups=groups), data.X)

    pooled, apart = coverage(None), coverage(side)
    for group in ("wide", "narrow"):
        assert apart[side == group].mean() == pytest.approx(0.9, abs=0.02)
        assert abs(pooled[side == group].mean() - 0.9) > 0.05


def test_the_distribution_function_is_calibrated():
    data = uc.simulate("early-risk", 6000, random_state=0)
    model = uc.Uncervals("weibull", random_state=0).fit(data.X, data.y)
    risk = model.predict_cdf(data.X, [0, 0.4, 1.0]).cdf
    truth = data.cdf(0.4, data.X).mean()
    assert risk.dims == ("time", "point")
    assert (risk.sel(time=0) == 0).all()
    assert risk.sel(time=0.4).mean() == pytest.approx(truth, abs=0.015)
    assert model.predict_cdf(data.X[:1], model.predict(data.X[:1])).cdf.item() == pytest.approx(
        0.1, abs=0.001
    )


def test_the_allowance_for_censoring_is_that_of_the_information_kept(on_pit):
    """Half of the rows are exact and half say nothing, so it is as with half as many rows."""
    times = (np.arange(500) + 0.5) / 500
    mixed = on_pit("self-consistent", np.append(times, 0 * times), np.append(times, 1 + 0 * times))
    assert mixed.predict(alpha=0.3)[0] == pytest.approx(1 - 0.7 * (1 + 1 / 500), abs=0.00035)


def test_sets_are_nested_over_a_fine_grid_of_alpha():
    data = uc.simulate("early-risk", 80, "single", 0)
    model = uc.Uncervals(folds=5, random_state=0).fit(data.X, data.y)
    found = model.predict_interval(data.X[:1], np.linspace(0.005, 0.6, 120), [1, 0.5]).threshold
    assert (found.diff("alpha") <= 1e-12).all()


def test_a_tolerance_bound_counts_only_the_rows_that_say_something(on_pit):
    """With 200 exact rows among 800, the margin is twice what 800 exact ones would need."""
    times, unseen = (np.arange(200) + 0.5) / 200, np.zeros(600)
    model = on_pit("self-consistent", np.append(times, unseen), np.append(times, unseen + 1))
    error = np.sqrt(0.3 * 0.7 / 200)
    # The 95th percentile of 200 resamples has a standard error of 0.15 of those. Three are allowed.
    found = model.predict(alpha=0.3, confidence=0.95).item()
    assert found == pytest.approx(0.3 - 1.645 * error, abs=0.45 * error)


def test_a_level_that_falls_in_a_gap_of_the_law_gives_about_its_middle(on_pit):
    """Nobody lies between 0.2 and 0.6, so noise in the level would send a quantile to either."""
    times = np.append(np.linspace(0, 0.2, 3000), np.linspace(0.6, 1, 7000))
    model = on_pit("self-consistent", np.append(times, 0 * times), np.append(times, 1 + 0 * times))
    # The average is over 21 levels, one of which may tip it either way.
    assert model.predict(alpha=0.3).item() == pytest.approx(0.4, abs=0.4 / 21)
