"""On small data the default's bounds must come from the data, and not from the seed."""

import itertools

import numpy as np
import pytest

import uncervals as uc
from uncervals._model.predictor import model_of


def over_seeds(X, y, seeds=4):
    return np.array([uc.Uncervals(random_state=s).fit(X, y).predict(X) for s in range(seeds)])


def assert_steady(bounds):
    assert (bounds > 0).all()
    assert np.median(bounds.std(axis=0, ddof=1) / bounds.mean(axis=0)) <= 0.05


@pytest.mark.parametrize("name", ["mice", pytest.param("bcos", marks=pytest.mark.slow)])
def test_public_data(shared_data, name):
    assert_steady(over_seeds(*uc.read_table(shared_data / f"{name}.csv")))


def test_one_visit_each():
    data = uc.simulate("correct", 100, "single", 0)
    assert_steady(over_seeds(data.X, data.y))


def test_fourteen_exact_times_give_about_the_least_and_the_greatest():
    """From nine rows on, the least time is a valid 90% lower bound, and the greatest an upper."""
    times = np.arange(10.0, 24)
    for seed in range(3):
        model = uc.Uncervals(random_state=seed).fit(None, uc.Intervals(times, times))
        sets = model.predict_interval(b=[1, 0]).squeeze()
        assert 8.5 < sets.lower.sel(b=1) <= 10
        assert sets.upper.sel(b=0) >= 23
        assert not sets.trivial.any()


def test_one_event_gives_the_end_of_follow_up_and_a_flag():
    y = uc.Intervals([50] + [100] * 59, [100] + [np.inf] * 59)
    result = uc.Uncervals(random_state=0).fit(None, y).predict_interval()
    assert (result.lower.item(), result.beyond_follow_up.item()) == (100, True)


def test_the_backend_stays_the_maximum_likelihood_fit(model, data):
    t = np.linspace(0.01, 3, len(data.X))
    expected = uc.backends.Cox().fit(data.X, data.y).cdf(t, data.X)
    np.testing.assert_allclose(model.backend_.cdf(t, data.X), expected, atol=1e-9)


def test_smoothing_brings_the_curve_nearer_the_truth():
    t, errors = np.linspace(0.1, 1.5, 200), []
    for seed in range(40):
        data = uc.simulate("correct", 200, "single", seed)
        fitted = uc.backends.Cox().fit(data.X, data.y)
        curves = (fitted, fitted.smoothed(data.X, data.y))
        errors.append([np.abs(c.cdf(t, data.X) - data.cdf(t, data.X)).mean() for c in curves])
        assert (np.diff(curves[1].cdf(t, data.X[:1])) > 0).all()
    gains = -np.diff(errors).ravel()
    assert gains.mean() > 3 * gains.std(ddof=1) / np.sqrt(40)


def test_smoothing_keeps_the_risk_by_a_date_common_to_all():
    data = uc.simulate("early-risk", 8000, "common", 0)
    fitted, dates = uc.backends.Turnbull().fit(None, data.y), [0.6, 1.2, 1.8]
    # The share of a Weibull that is mixed in is 0.05 here.
    np.testing.assert_allclose(
        fitted.smoothed(None, data.y).cdf(dates), fitted.cdf(dates), rtol=0.05
    )


def test_only_quick_backends_repeat_and_the_summary_says_so(data, model):
    class Slow(uc.backends.Weibull):
        most_repeats = 1

    assert f"repeated {model.predict_interval(data.X).repeats} times" in repr(model)
    assert "not repeated" in repr(uc.Uncervals(Slow()).fit(data.X, data.y))
    assert model_of(uc.Uncervals(folds=5).fit(data.X, data.y)).first.facts.repeats == 1


def test_every_repeat_sees_each_row_out_of_sample(rows, scheme):
    class Remembering:
        most_repeats = 6

        def fit(self, X, y):
            self.seen = X["id"]
            return self

        def cdf(self, t, X):
            return np.where(X["id"].isin(self.seen), 1.0, t.clip(0, 1))

    scheme.default_folds = 5
    model = uc.Uncervals(Remembering(), scheme=scheme, random_state=0).fit(*rows)
    assert model_of(model).first.facts.repeats > 1
    np.testing.assert_allclose(scheme.samples[0].lower_pit, rows[1].lower)


@pytest.mark.parametrize("n", [12, 20])
def test_one_exact_event_among_few_rows_gives_about_its_time(n):
    y = uc.Intervals([4.0] + [10.0] * (n - 1), [4.0] + [np.inf] * (n - 1))
    assert 2 < uc.Uncervals(random_state=0).fit(None, y).predict()[0] <= 10


def test_averaging_the_repeats_doesnt_hide_how_much_one_fit_errs(rows, scheme):
    class Noisy:
        """Each fit is off by its own factor for each row, which a mean over fits would cancel."""

        most_repeats = 20

        def __init__(self):
            self.random_state = None

        def fit(self, X, y):
            self.power = np.exp(np.random.default_rng(self.random_state).normal(size=600))
            return self

        def cdf(self, t, X):
            return t.clip(0, 1) ** self.power[X["id"].to_numpy(dtype=int)]

    scheme.default_folds, times = 5, np.full(600, 0.5) + np.arange(600) * 1e-9
    uc.Uncervals(Noisy(), scheme=scheme, random_state=0).fit(
        {"id": np.arange(600)}, uc.Intervals(times, times)
    )
    # One fit's tenth percentile is 0.5^exp(1.28) = 0.082, give or take 0.006. A mean's is over 0.3.
    assert np.quantile(scheme.samples[0].upper_pit, 0.1) == pytest.approx(0.082, abs=0.025)


def test_smoothing_keeps_the_early_risk_under_a_strong_effect():
    # The baseline hazard spans eight powers of ten.
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 1))
    times = np.exp(0.5 * X[:, 0]) * rng.weibull(8, 2000)
    y = uc.simulation.Visits(10, 0.5).censor(times, rng)
    bounds = uc.backends.Cox().fit(X, y).smoothed(X, y).quantile(np.full(2000, 0.1), X)
    missed = -np.expm1(-((bounds / np.exp(0.5 * X[:, 0])) ** 8))
    for third in np.array_split(missed[np.argsort(X[:, 0])], 3):
        assert third.mean() == pytest.approx(0.1, abs=0.05)


def test_smoothing_keeps_a_right_shape_before_the_first_common_date():
    data = uc.simulate("correct", 8000, "common", 0)
    smoothed = uc.backends.Cox().fit(data.X, data.y).smoothed(data.X, data.y)
    bounds = smoothed.quantile(np.full(8000, 0.1), data.X)
    assert data.cdf(bounds, data.X).mean() == pytest.approx(0.1, abs=0.015)


def repeats_when_swinging(swing, scheme):
    """All curves of one repeat are too high by the share `swing`, and those of the next too low.

    After an even number r of repeats, the mean level has the relative error swing / √(r − 1).
    """
    fits, times = itertools.count(-1), np.linspace(0.5, 0.7, 400)

    class Swinging:
        most_repeats = 10

        def fit(self, X, y):
            self.factor = 1 + swing * (-1) ** (next(fits) // 5)
            return self

        def cdf(self, t, X):
            return (self.factor * t).clip(0, 1)

    scheme.default_folds = 5
    model = uc.Uncervals(Swinging(), scheme=scheme, random_state=0)
    return model.fit(None, uc.Intervals(times, times)).predict_interval().repeats


def test_repeats_stop_at_an_error_of_one_and_a_half_percent_or_warn_of_what_is_left(scheme):
    # The error is 1.6% after six repeats, and 1.4% after seven.
    assert repeats_when_swinging(0.035, scheme) == 7
    with pytest.warns(uc.SupportWarning, match="After 10 repeats.*about 10% with the seed"):
        assert repeats_when_swinging(0.3, scheme) == 10
