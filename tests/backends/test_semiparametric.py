import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import uncervals as uc
from uncervals._base.warnings import withheld
from uncervals.backends import Cox, ProportionalOdds, Turnbull
from uncervals.backends._likelihood import pooled
from uncervals.backends._likelihood.innermost import innermost
from uncervals.backends._likelihood.laws import ExtremeValue
from uncervals.backends._likelihood.runs import Runs
from uncervals.backends._likelihood.smoothing import _window_means


def test_turnbull_is_kaplan_meier_on_right_censored_data():
    rng = np.random.default_rng(0)
    times, event = rng.integers(1, 30, 200).astype(float), rng.random(200) < 0.7
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~event)).cdf
    fitted = Turnbull().fit(None, uc.Intervals(times, np.where(event, times, np.inf)))
    at = np.arange(0, 32, 0.5)
    np.testing.assert_allclose(fitted.cdf(at), expected.evaluate(at), atol=1e-7)


@pytest.mark.parametrize("unit", [1, 1e12, 1e-9])
def test_an_exact_time_inside_intervals(unit):
    y = uc.Intervals(unit * np.array([2] + [3] * 5 + [1] * 5), unit * np.array([2] + [3] * 10))
    assert 1 - Turnbull().fit(None, y).cdf(2.5 * unit)[0] == pytest.approx(5 / 6, abs=1e-7)


def test_turnbull_with_entry_is_the_product_limit_estimate():
    rng = np.random.default_rng(0)
    entry = np.where(np.arange(150) < 20, 0, rng.uniform(0, 1, 150))
    times = entry + rng.exponential(size=150)
    events = np.sort(times)
    at_risk = ((entry < events[:, None]) & (events[:, None] <= times)).sum(axis=1)
    fitted = Turnbull().fit(None, uc.Intervals(times, times, entry))
    np.testing.assert_allclose(1 - fitted.cdf(events), np.cumprod(1 - 1 / at_risk), atol=1e-6)


def test_an_early_death_alone_at_risk_doesnt_end_the_curve():
    entry = np.array([0.0] + [2.0] * 20)
    times = np.array([1.0, *np.linspace(3, 9, 20)])
    fitted = Turnbull().fit(None, uc.Intervals(times, times, entry))
    gone, later = fitted.cdf([2, 6])
    assert (later - gone) / (1 - gone) == pytest.approx(0.5, abs=1e-6)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 1, 2, 5, np.inf])), max_size=25))
def test_no_time_could_raise_turnbulls_likelihood(rows):
    lower, width = np.array([(1, 1), *rows], dtype=float).T
    y = uc.Intervals(lower, lower + width)
    fitted = Turnbull().fit(None, y)
    chance = np.where(y.right_censored, 1, fitted.cdf(y.upper)) - fitted.cdf(
        y.lower - 1e-9 * y.exact
    )
    t = np.arange(0, 15, 0.5)[:, None]
    holds = np.where(y.exact, t == y.lower, (y.lower < t) & (t <= y.upper))
    assert (holds / chance).mean(axis=1).max() < 1 + 1e-4
    assert np.log(chance).sum() == pytest.approx(fitted.log_likelihood_, abs=1e-6)


@pytest.mark.parametrize("backend", [Cox, ProportionalOdds])
def test_many_exact_times_among_intervals(backend):
    """Enough distinct times for the iterative linear solver, checked against the likelihood."""
    data = uc.simulate("correct", 1500, random_state=0)
    exact = np.arange(1500) % 2 == 0
    y = uc.Intervals(
        np.where(exact, data.times, data.y.lower), np.where(exact, data.times, data.y.upper)
    )
    fitted = backend().fit(data.X, y)

    def log_likelihood(X):
        top = np.where(y.right_censored, 1, fitted.cdf(y.upper, X))
        return np.log(top - fitted.cdf(np.where(exact, np.nextafter(y.lower, 0), y.lower), X)).sum()

    assert log_likelihood(data.X) == pytest.approx(fitted.log_likelihood_)
    for moved in (data.X * 1.01, data.X * 0.99, data.X + 0.01, data.X - 0.01):
        assert log_likelihood(moved) < fitted.log_likelihood_


def test_between_common_dates_the_baseline_has_a_weibull_shape():
    data = uc.simulate("correct", 20_000, "common", 0)
    t, X = np.full(5, 0.3), data.X[:5]
    np.testing.assert_allclose(Cox().fit(data.X, data.y).cdf(t, X), data.cdf(t, X), rtol=0.1)


@pytest.mark.parametrize("backend", ["cox", "turnbull"])
def test_a_last_event_gives_no_upper_bound_to_those_who_are_left(backend):
    data = uc.simulate("correct", 300, "exact", 0)
    censored = data.times > 1
    lower, upper = np.minimum(data.times, 1), np.where(censored, np.inf, data.times)
    lower[0] = upper[0] = 1.01
    model = uc.Uncervals(backend, scheme="naive").fit(data.X, uc.Intervals(lower, upper))
    assert model.backend_.cdf(1.01, {"x": -2.0}) == 1
    assert np.isinf(model.predict_interval({"x": -2.0}, b=0.5).upper)


@pytest.mark.parametrize("visits", ["dense", "sparse", "single", "common"])
def test_turnbull_on_many_rows_is_what_the_general_solver_finds(visits, monkeypatch):
    y, weight = uc.simulate("early-risk", 8000, visits, 0).y, np.resize([0.5, 1, 3], 8000)
    assert pooled.maximise_pooled(
        Runs.of(innermost(y), np.empty((8000, 0)), weight), ExtremeValue()
    ).converged
    merged = Turnbull().fit(None, y, weight)
    monkeypatch.setattr(pooled, "_LEAST_ROWS", np.inf)
    general, t = Turnbull().fit(None, y, weight), np.linspace(0, 4, 200)
    assert merged.log_likelihood_ == pytest.approx(general.log_likelihood_, abs=1e-5)
    np.testing.assert_allclose(merged.cdf(t), general.cdf(t), atol=1e-5)


@pytest.mark.parametrize("backend", [Cox, ProportionalOdds])
@pytest.mark.parametrize("visits", ["dense", "single", "exact"])
@pytest.mark.parametrize("n", [40, 2000])
def test_the_solver_stops_where_more_steps_would_change_nothing(backend, visits, n, monkeypatch):
    data = uc.simulate("correct", n, visits, random_state=0)
    fit = backend(ridge=0.5).fit(data.X, data.y)
    monkeypatch.setattr("uncervals.backends._likelihood.npmle.GAIN_TOLERANCE", 1e-17)
    with withheld():
        longer = backend(ridge=0.5).fit(data.X, data.y)
    assert fit.log_likelihood_ == pytest.approx(longer.log_likelihood_, rel=1e-9)
    np.testing.assert_allclose(fit.cdf(0.7, data.X), longer.cdf(0.7, data.X), atol=1e-7)
    np.testing.assert_allclose(fit.coef_table().std_error, longer.coef_table().std_error, rtol=1e-4)


def test_only_equal_rows_are_merged():
    # The two kinds of row differ, though every weighted sum of their columns rounds alike.
    X = np.tile([[1.0, 0.0], [1.0, 1e-30]], (10, 1))
    runs = Runs.of(innermost(uc.Intervals(np.zeros(20), np.ones(20))), X, np.ones(20))
    assert runs.weight @ runs.X[:, 1] == pytest.approx(10e-30, rel=1e-12, abs=0)
    assert len(Runs.of(innermost(uc.Intervals([0] * 20, [1] * 20)), X[:, :1], np.ones(20)).X) == 1


def test_columns_are_matched_by_name_and_level_however_they_are_stored(data):
    X = data.X.assign(z=np.sin(np.arange(400.0)), arm=pd.Categorical(np.resize(["a", "b"], 400)))
    given, fit = X.copy(), Cox().fit(X, data.y)
    expected = fit.cdf(0.7, X)
    for arm in (X.arm.cat.reorder_categories(["b", "a"]), X.arm.astype(str)):
        np.testing.assert_array_equal(fit.cdf(0.7, X.assign(arm=arm)), expected)
    with pytest.raises(ValueError, match="'arm' is missing in row 0"):
        fit.cdf(0.7, X.assign(arm=X.arm.where(X.index > 0)))

    numbers = X.drop(columns="arm")
    fit = Cox().fit(numbers, data.y)
    np.testing.assert_array_equal(fit.cdf(0.7, numbers.iloc[:, ::-1]), fit.cdf(0.7, numbers))
    with pytest.raises(ValueError, match="'z' must hold finite numbers"):
        fit.cdf(0.7, numbers.assign(z=np.inf))
    pd.testing.assert_frame_equal(X, given)


def test_clusters_leave_the_curve_of_many_rows_without_covariates_as_it_is():
    y = uc.simulate("correct", 6000, "dense", random_state=0).y
    clustered = Turnbull().fit(None, y, clusters=np.arange(6000) // 3)
    np.testing.assert_array_equal(clustered.cdf([0.5, 1]), Turnbull().fit(None, y).cdf([0.5, 1]))


@pytest.mark.filterwarnings("ignore::uncervals.UncervalsWarning")
@pytest.mark.parametrize("seed", [42, 65, 199])
def test_narrow_windows_on_few_rows_leave_every_row_a_chance(seed):
    """Here the maximum takes all the mass from some window, or the first step in β is huge."""
    windows = {
        "entry": lambda n, rng: rng.uniform(0, 0.8, n),
        "cutoff": lambda n, rng: rng.uniform(0.9, 3, n),
    }
    data, row = uc.simulate("correct", 40, "dense", random_state=seed, **windows), np.arange(40)
    for fit in (
        Cox().fit(data.X, data.y, clusters=row // 2),
        Cox(strata="g").fit(data.X.assign(g=row % 2), data.y, clusters=row // 2),
    ):
        assert np.isfinite([fit.log_likelihood_, *fit.coef_table().std_error]).all()


def test_the_log_likelihood_leaves_the_penalty_out(data):
    fit, y = Cox(ridge=50.0).fit(data.X, data.y), data.y
    upper = np.where(y.right_censored, 1, fit.cdf(np.minimum(y.upper, 1e9), data.X))
    assert fit.log_likelihood_ == pytest.approx(np.log(upper - fit.cdf(y.lower, data.X)).sum())


def test_merged_rows_keep_their_own_weights():
    rng = np.random.default_rng(0)
    times, weight = rng.integers(1, 6, 100).astype(float), rng.lognormal(size=100)
    fit, at = Turnbull().fit(None, uc.Intervals(times, times), weight), np.arange(1.0, 6)
    np.testing.assert_allclose(fit.cdf(at), (times <= at[:, None]) @ weight / weight.sum())


def test_smoothing_windows_slide_evenly_from_the_first_visit_to_the_last():
    """The mean of a line over a window is its value at the window's middle."""
    line = (np.arange(10_000) + 0.5) / 10_000
    (means,) = _window_means([line], np.full(10_000, 1e-4), 0.1)
    middles = np.linspace(-0.05, 1.1, len(means) - 1)[:-1]
    expected = ((middles - 0.1).clip(0, 1) + (middles + 0.1).clip(0, 1)) / 2
    np.testing.assert_allclose(means, [0, *expected, 1], atol=1e-4)
