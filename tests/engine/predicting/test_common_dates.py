"""A nonparametric baseline between dates that are common to everyone."""

import numpy as np
import pytest

import uncervals as uc

GRID = np.linspace(-3, 3, 25)


def on_dates(shape, dates, jitter=0.0, n=600):
    rng = np.random.default_rng(0)
    x = rng.normal(size=n)
    time = 14 * (rng.exponential(size=(n, 1)) / np.exp(x[:, None])) ** (1 / shape)
    visits = np.array(dates) + rng.uniform(-jitter, jitter, (n, len(dates)))
    lower, upper = np.where(visits < time, visits, 0), np.where(visits < time, np.inf, visits)
    return {"x": x}, uc.Intervals(lower.max(axis=1), upper.min(axis=1))


@pytest.mark.parametrize(
    ("backend", "shape", "dates", "jitter"),
    [
        ("cox", 12, (6, 12, 24), 0),
        ("cox", 12, (6, 12, 24), 0.5),
        ("cox", 20, (6, 13, 60), 0),
        ("proportional-odds", 12, (6, 12, 24), 0),
    ],
)
def test_no_subject_is_left_to_the_shape_of_an_unlimited_rise(backend, shape, dates, jitter):
    model = uc.Uncervals(backend, folds=5, random_state=0).fit(*on_dates(shape, dates, jitter))
    found = model.predict_interval({"x": GRID}, b=[1, 0.5, 0])
    left = [np.exp(-((found[end] / 14) ** shape) * np.exp(GRID)) for end in ("lower", "upper")]
    assert (left[0] - left[1]).min() > 0.75
    lowest = found.isel(alpha=0, b=0, point=0)
    assert lowest.rests_on_shape and not lowest.held_at_follow_up
    assert abs(lowest.lower - dates[1]) <= jitter and lowest.lower_max >= dates[2] - jitter


@pytest.mark.parametrize("visits", ["dense", "sparse"])
@pytest.mark.parametrize("unit", [1, 1 / 365.25])
def test_rounding_to_whole_days_is_no_gap(visits, unit):
    data = uc.simulate("correct", 600, visits, 0)
    y = uc.Intervals(unit * np.floor(20 * data.y.lower), unit * np.ceil(20 * data.y.upper))
    model = uc.Uncervals("weibull", folds=2, random_state=0).fit(data.X, y)
    assert not model.predict_interval(data.X).rests_on_shape.any()


def with_survivors(survivors, jitter, shape=12):
    """Put the last date where about so many of the 600 rows of `on_dates` outlast it."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    time = np.sort(14 * (rng.exponential(size=600) / np.exp(x)) ** (1 / shape))
    return on_dates(shape, (12, (time[-survivors - 1] + time[-survivors]) / 2), jitter)


def test_a_date_that_only_low_risks_outlast_still_gives_the_shape():
    fit = uc.backends.Cox().fit(*with_survivors(2, 0, shape=9))
    # The log hazard at 12 has a standard error of 0.09, and that at the last date of 0.4. Together
    # they give the median one of 0.17, and two are allowed. A straight line would put it at 12.1.
    assert fit.quantile(0.5, {"x": [0.0]}) == pytest.approx(14 * np.log(2) ** (1 / 9), abs=0.34)


def test_smoothing_keeps_the_odds_on_a_date_before_a_steep_rise():
    X, y = with_survivors(2, 0.5)
    fit = uc.backends.ProportionalOdds().fit(X, y)
    risk = fit.smoothed(X, y).cdf(12, X).mean()
    true = -np.expm1(-((12 / 14) ** 12) * np.exp(X["x"])).mean()
    # Three standard errors of a share among 600 rows.
    assert risk == pytest.approx(true, abs=3 * np.sqrt(true * (1 - true) / 600))


@pytest.mark.parametrize("backend", ["cox", "proportional-odds"])
@pytest.mark.parametrize(("survivors", "flagged"), [(2, True), (4, True), (100, False)])
def test_visits_that_hardly_anyone_outlasts_belong_to_the_gap(backend, survivors, flagged):
    X, y = with_survivors(survivors, 0.5)
    model = uc.Uncervals(backend, folds=2, random_state=0).fit(X, y)
    last_date = np.median(y.upper[np.isfinite(y.upper) & (y.upper > 13)])
    assert model.predict_cdf({"x": [-2.0]}, times=[last_date]).rests_on_shape.item() == flagged
    found = model.predict_interval({"x": GRID}, b=0)
    late = found.upper > last_date - 0.5
    assert (found.rests_on_shape | found.beyond_follow_up | ~late).all() == flagged
