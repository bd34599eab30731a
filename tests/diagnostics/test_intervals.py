"""The intervals of the coverage checks, against closed forms and a known law."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import uncervals as uc
from uncervals.simulation import Visits


def ends(found, name="estimate"):
    return found[f"{name}_lower"].item(), found[f"{name}_upper"].item()


@pytest.fixture(scope="module")
def wrong():
    """A model that covers the middle of x too often, and its ends too seldom."""
    data = uc.simulate("u-shape", 500, random_state=0)
    model = uc.Uncervals("weibull", scheme="naive").fit(data.X, data.y)

    def truth(x):
        X = pd.DataFrame({"x": x})
        return 1 - data.cdf(model.predict(X), X)

    return model, truth


def test_four_covered_rows_prove_little(on_pit):
    model, y = on_pit("naive", [0.5] * 9), uc.Intervals([0.5] * 4, [0.6] * 4)
    expected = pytest.approx((0.025**0.25, 1))
    assert ends(model.diagnose("coverage", None, y, resamples=19)) == expected
    grouped = model.diagnose("conditional-coverage", None, y, by=[0] * 4)
    assert ends(grouped, "coverage") == expected


def test_rows_that_say_nothing_allow_any_coverage(on_pit):
    y = uc.Intervals([0] * 200, [0.9] * 200)
    found = on_pit("naive", [0.5] * 9).diagnose("coverage", None, y, resamples=19)
    assert ends(found) == pytest.approx((0, 1), abs=1e-3)


def test_common_dates_leave_the_whole_bracket_open():
    data = uc.simulate("correct", 2000, "common", 0)
    model = uc.Uncervals("weibull", scheme="naive").fit(data.X, data.y)
    test = uc.simulate("correct", 2000, "common", 1)
    found = model.diagnose("coverage", test.X, test.y, b=[1, 0.5], resamples=19)
    assert (found.estimate_lower < found.at_least).all()
    assert (found.estimate_upper >= found.at_most).all()
    # The bracket's own limits are two standard errors out, and one is at most 0.5 / √2000.
    assert (found.estimate_lower > found.at_least - 0.025).all()


def test_one_visit_on_few_rows_holds_the_truth(wrong):
    model, truth = wrong
    mean, held = truth(np.linspace(-2, 2, 401)).mean(), []
    for seed in range(40):
        test = uc.simulate("u-shape", 43, "single", seed)
        lower, upper = ends(model.diagnose("coverage", test.X, test.y, resamples=19))
        held.append(lower <= mean <= upper)
    # 95%, less two standard errors.
    assert np.mean(held) >= 0.88


def test_dense_visits_on_many_rows_give_a_few_points(wrong):
    test = uc.simulate("u-shape", 3000, "dense", 1)
    found = wrong[0].diagnose("coverage", test.X, test.y, resamples=19)
    lower, upper = ends(found)
    binomial = stats.binomtest(round(3000 * found.estimate.item()), 3000).proportion_ci()
    assert lower <= binomial.low
    assert upper >= binomial.high
    assert upper - lower < 3 * (binomial.high - binomial.low)


@pytest.mark.parametrize("visits", ["single", Visits(dates=(1.0, 2.0))])
def test_curves_hold_the_truth_where_visits_say_little(wrong, visits):
    model, truth = wrong
    held = []
    for seed in range(5):
        test = uc.simulate("u-shape", 300, visits, seed)
        found = model.diagnose("conditional-coverage", test.X, test.y).squeeze()
        assert ((found.curve_lower <= found.curve) & (found.curve <= found.curve_upper)).all()
        true = truth(found.value.to_numpy())
        held.append((found.curve_lower <= true) & (true <= found.curve_upper))
    # 95%, less one standard error for fifteen independent windows.
    assert np.mean(held) >= 0.89


def test_a_set_that_starts_between_two_days_covers_all_of_the_later():
    # A quarter of the events fall on each of days 1 to 4, and half the rows are lost on day 1.
    backend = uc.backends.Oracle(lambda t, X: (t / 4).clip(0, 1))
    days = np.tile([1.0, 2, 3, 4], 500)
    lost = (np.arange(2000) < 1000) & (days > 1)
    y = uc.Intervals(np.where(lost, 1, days), np.where(lost, np.inf, days))
    model = uc.Uncervals(backend, scheme="naive", prefit=True).calibrate(None, y)
    # The set starts at 2.8, so it holds days 3 and 4.
    found = model.diagnose("coverage", None, y, alpha=0.7, b=1, resamples=19)
    # Nothing is random. The margin is for the cells of Φ, which are a hundredth wide.
    assert found.estimate.item() == pytest.approx(0.5, abs=0.01)
    assert ends(found)[0] < 0.5 < ends(found)[1]


def test_a_fit_that_makes_tied_times_uniform_stays_in_its_band():
    days = np.repeat([1.0, 2, 3], [30, 50, 20])
    model = uc.Uncervals("turnbull", scheme="naive", random_state=0)
    found = model.fit(None, uc.Intervals(days, days)).diagnose("pit", resamples=19)
    inside = (found.band_lower <= found.distribution) & (found.distribution <= found.band_upper)
    assert inside.all()
