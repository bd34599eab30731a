"""Delays between two windows, against published fits, integrals and known laws."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import uncervals as uc
from uncervals._outcomes.piecewise import Fineness
from uncervals._stats.calibration.level import information_kept
from uncervals.studies._unsure import UnsureOrigins

LAW, SHORT = stats.lognorm(0.5), stats.lognorm(0.4, scale=1.4)


def outbreak(n, seed=0, width=2.0, growth=0.0, cutoff=None):
    """Origins from 0 to 8, in windows whose place says nothing of where they are within."""
    rng, many = np.random.default_rng(seed), 8 * n
    origin = (
        np.log1p(rng.random(many) * np.expm1(8 * growth)) / growth
        if growth
        else rng.random(many) * 8
    )
    x = rng.uniform(-1, 1, many)
    event = origin + LAW.rvs(many, rng) * np.exp(0.3 * x)
    kept = np.flatnonzero(event <= (cutoff or np.inf))[:n]
    first, day = np.floor(origin[kept] / width) * width, np.floor(event[kept] * 4) / 4
    return pd.DataFrame({"x": x[kept]}), uc.Delays(
        (first, first + width), (day, day + 0.25), cutoff, growth
    )


def coverage(backend, X, y):
    found = uc.Uncervals(backend, folds=3, random_state=0).fit(X, y).predict_interval(X, b=[1, 0])
    low, high = (LAW.cdf(found[end][0] * np.exp(-0.3 * X.x.values)) for end in ("lower", "upper"))
    return (high - low).mean(axis=1)


def test_influenza_equals_coarsedatatools(shared_data):
    table = pd.read_csv(shared_data / "flua_incubation.csv")
    fit = uc.backends.LogNormal().fit(None, uc.Delays((table.EL, table.ER), (table.SL, table.SR)))
    np.testing.assert_allclose([fit.intercept_, fit.scale_], [0.380, 0.424], atol=0.001)


def test_ebola_equals_epidist(shared_data):
    table = pd.read_csv(shared_data / "ebola.csv").dropna().query("tested <= '2015-01-31'")
    y = uc.Delays(table.onset, table.tested, cutoff="2015-01-31")
    fit = uc.backends.LogNormal().fit(None, y)
    np.testing.assert_allclose([fit.intercept_, np.log(fit.scale_)], [1.6518, -0.5633], atol=3e-4)


@pytest.mark.parametrize("growth", [0, 0.8, -0.5])
@pytest.mark.parametrize(
    ("origin", "event"),
    [
        ((0, 0.3), (1, 2)),
        ((0, 2), (2.5, 2.6)),
        ((0, 3), (1, 1.5)),
        ((0, 1), (0, 1)),
        ((0, 1), (1.2, np.inf)),
        ((0, 2), (1.5, 1.5)),
    ],
)
def test_the_pieces_give_the_integral_over_the_origin(origin, event, growth):
    y = uc.Delays(([origin[0]], [origin[1]]), ([event[0]], [event[1]]), growth=growth)

    def chance(e):
        return (
            LAW.pdf(event[0] - e)
            if event[0] == event[1]
            else np.diff(LAW.cdf(np.subtract(event, e)))[0]
        )

    expected = integrate.quad(lambda e: np.exp(growth * e) * chance(e), *origin)[0]
    expected /= integrate.quad(lambda e: np.exp(growth * e), *origin)[0]
    found = y.pieces.factor @ (LAW.cdf(y.pieces.upper) - LAW.cdf(y.pieces.lower))
    assert found == pytest.approx(expected, rel=0.005 if growth else 1e-4)
    assert (y.lower, y.upper) == (max(event[0] - origin[1], 0), event[1] - origin[0])


def test_origins_of_no_width_are_intervals():
    data = uc.simulate("correct", 200, random_state=0, cutoff=lambda n, rng: rng.uniform(0, 6, n))
    start = np.arange(200.0) % 2 * 64
    y = uc.Delays(start, (start + data.y.lower, start + data.y.upper), start + data.y.cutoff)
    found, expected = (
        uc.Uncervals(folds=2, random_state=0).fit(data.X, own) for own in (y, data.y)
    )
    xr.testing.assert_allclose(found.predict_interval(data.X), expected.predict_interval(data.X))


def test_a_date_is_its_whole_day_unless_it_has_a_time():
    days = uc.Delays(("2024-03-01", "2024-03-02"), [pd.Timestamp("2024-03-05")], "2024-03-05")
    assert days == uc.Delays(([0], [2]), ([4], [5]), 5)
    timed = uc.Delays(["2024-03-01 06:00"], pd.to_datetime(["2024-03-02 18:00"]))
    assert timed == uc.Intervals([1.5], [1.5])


@pytest.mark.parametrize(
    "backend", ["weibull", "cox", uc.backends.Forest(3, 1)], ids=["w", "c", "f"]
)
def test_both_bounds_are_calibrated(backend):
    found = [coverage(backend, *outbreak(1200, seed)) for seed in range(3)]
    # One data set's coverage has a deviation of about 0.017.
    np.testing.assert_allclose(np.mean(found, axis=0), 0.9, atol=0.03)


@pytest.mark.parametrize("backend", ["weibull", "cox"])
def test_an_outbreak_that_is_cut_off_while_it_grows(backend):
    found = [coverage(backend, *outbreak(1200, seed, 1.0, 0.5, cutoff=8.0)) for seed in range(3)]
    np.testing.assert_allclose(np.mean(found, axis=0), 0.9, atol=0.03)


def test_a_model_file_keeps_the_pieces_and_the_windows(tmp_path):
    X, y = outbreak(100, growth=0.5, cutoff=8.0)
    model = uc.Uncervals("weibull", random_state=0).fit(X, y)
    model.save(tmp_path / "model")
    again = uc.load(tmp_path / "model")
    xr.testing.assert_identical(again.predict_interval(X, b=0), model.predict_interval(X, b=0))
    assert "grows at the rate 0.5" in repr(again)


def test_conservative_takes_the_span_of_the_windows():
    X, y = outbreak(200, width=0.5)
    backend = uc.backends.LogNormal().fit(*outbreak(100, 1))
    model = uc.Uncervals(backend, scheme="conservative", prefit=True)
    found, expected = (
        model.calibrate(X, own).predict_interval(X, 0.2, 0)
        for own in (y, uc.Intervals(y.lower, y.upper))
    )
    xr.testing.assert_equal(found.upper, expected.upper)
    assert found.guarantee == "finite-sample"


def test_a_fit_on_drawn_pieces_gives_no_ratios_and_says_why(tmp_path):
    uc.Uncervals("cox", folds=2).fit(*outbreak(100)).save(tmp_path / "model")
    with pytest.raises(ValueError, match="errors would be too small"):
        uc.load(tmp_path / "model").backend_.coef_table()


@pytest.mark.parametrize(
    ("origin", "event", "message"),
    [
        (
            ([0, 5], [1, 6]),
            ([2, 3], [3, 4]),
            "before its origin's begins, but row 1 has origin_from=5",
        ),
        (
            ([0, 7], [1, 6]),
            ([8, 8], [9, 9]),
            "origin's window can't end before it begins, but row 1",
        ),
        (([0], [1]), ([9], [8]), "event's window can't end before it begins, but row 0"),
        (["2024-03-02"], ["2024-03-01"], "before its origin's begins.*=2024-03-02"),
        (["2024-03-01"], [4], "mixed with numbers.*row 0 of event_from is 4"),
        (["2024-03-01", 3], ["2024-03-04"] * 2, "only dates.*row 1 is 3"),
        (([None], [1]), [4], "needs both ends"),
    ],
)
def test_bad_rows_are_named(origin, event, message):
    with pytest.raises(ValueError, match=message):
        uc.Delays(origin, event)


@pytest.mark.parametrize("growth", [0, 0.7])
def test_the_study_draws_origins_as_it_says(growth):
    """With the right law of the origins, the right model finds its own shape and effect."""
    trial = UnsureOrigins("correct", 2.0, growth)(6000, np.random.default_rng(0))
    fit = uc.backends.Weibull().fit(trial.X, trial.y)
    # About three standard errors. Midpoints give an intercept and a scale that are far off.
    np.testing.assert_allclose([fit.intercept_, fit.scale_], [0, 0.5], atol=0.06)


def test_pieces_that_start_with_no_delay_start_at_exactly_zero():
    first, event = np.random.default_rng(0).random((2, 200)) * [[-1], [1]]
    lower = uc.Delays((first, first + 3), (event, event + 0.1)).pieces.lower
    assert (lower == 0).all()


def test_the_summary_speaks_of_no_visits():
    start = np.random.default_rng(0).gamma(4, 1, 60) + 2
    y = uc.Delays((np.zeros(60), np.ones(60)), (start, start + 1))
    summary = str(uc.Uncervals("weibull", folds=2, random_state=0).fit(None, y))
    assert "timing of the records" in summary and "visits" not in summary


def in_whole_days(n, seed=0):
    """Delays of about a day and a half, between two dates without a time of day."""
    rng = np.random.default_rng(seed)
    origin = rng.uniform(0, 30, n)
    first, last = np.floor([origin, origin + SHORT.rvs(n, rng)])
    return uc.Delays((first, first + 1), (last, last + 1))


def test_whole_days_leave_a_right_fit_right():
    model = uc.Uncervals("lognormal", random_state=0).fit(None, in_whole_days(10_000))
    # Over seeds, each of these has a deviation of about 0.005.
    assert SHORT.sf(model.predict()) == pytest.approx(0.9, abs=0.02)
    times = [0.8, 1, 1.5, 2, 3]
    np.testing.assert_allclose(
        model.predict_cdf(None, times).cdf[:, 0], SHORT.cdf(times), atol=0.02
    )


def at_each_time(pieces, times):
    """Give the tilted factors over (row, time)."""
    along = (times - pieces.lower[:, None]) / (pieces.upper - pieces.lower)[:, None]
    factor = pieces.factor[:, None] * (1 + pieces.tilt[:, None] * (2 * along - 1))
    return pieces.per_row(((along > 0) & (along <= 1)).T * factor.T).T


@pytest.mark.parametrize(("growth", "tolerance"), [(0, 1e-12), (0.8, 0.004), (-0.5, 0.004)])
@pytest.mark.parametrize("width", [0.4, 1, 2.5])
def test_all_the_records_that_a_delay_may_leave_add_up_to_its_window(growth, tolerance, width):
    days, times = np.arange(6.0), np.linspace(0.01, 5.99, 200)
    y = uc.Delays((0 * days, 0 * days + width), (days, days + 1), cutoff=6, growth=growth)
    rows = y._outlined(Fineness(typical=1.0, subjects=100))
    seen = np.expm1(growth * (6 - times).clip(max=width)) if growth else (6 - times).clip(max=width)
    for found in (
        at_each_time(rows.pieces, times).sum(axis=0),
        at_each_time(rows._window_pieces(), times)[0],
    ):
        np.testing.assert_allclose(found / found[0], seen / seen[0], atol=tolerance)


def test_five_rows_give_a_trivial_upper_bound():
    """Each row's chance of being covered is 1, which rounding once put above 1."""
    rng = np.random.default_rng(7)
    first = rng.integers(0, 3, 5)
    day = first + rng.integers(1, 9, 5)
    y = uc.Delays((first, first + rng.integers(1, 4, 5)), (day, day + 1))
    X = pd.DataFrame({"x": rng.normal(size=5)})
    model = uc.Uncervals("weibull", folds=5, random_state=0).fit(X, y)
    assert model.predict_interval(X, b=0).trivial.all()
    assert information_kept(np.full(5, np.nextafter(1, 2)), np.ones(5)) == 1


@pytest.mark.parametrize("cutoff", [None, 30])
def test_the_curve_without_a_model_is_right_in_whole_days(cutoff):
    rng, times = np.random.default_rng(0), [0.8, 1, 1.5, 2, 3]
    origin = rng.uniform(20, 30, 10_000)
    first, last = np.floor([origin, origin + SHORT.rvs(10_000, rng)])
    first, last = (day[last < (cutoff or np.inf)] for day in (first, last))
    y = uc.Delays((first, first + 1), (last, last + 1), cutoff)
    found = uc.curves.turnbull(y, times=times, confidence=None).cdf
    # Three standard errors, and a point for the shape within a day, which the rows don't fix.
    np.testing.assert_allclose(found, SHORT.cdf(times), atol=0.025)


def test_a_nonparametric_backend_is_right_in_whole_days():
    rng, law = np.random.default_rng(0), stats.lognorm(0.5, scale=5)
    origin = rng.uniform(0, 30, 8000)
    first, last = np.floor([origin, origin + law.rvs(8000, rng)])
    model = uc.Uncervals("cox", folds=2, random_state=0)
    found = model.fit(None, uc.Delays((first, first + 1), (last, last + 1))).predict_cdf(
        None, [3, 5]
    )
    # Three and a half standard errors.
    np.testing.assert_allclose(found.cdf[:, 0], law.cdf([3, 5]), atol=0.02)


def test_a_whole_number_of_days_is_flagged_where_a_day_holds_many_events():
    """Two dates fix only the mean of the curve over each day, and not its value at midnight."""
    model = uc.Uncervals("lognormal", folds=2, random_state=0).fit(None, in_whole_days(1000))
    assert model.predict_cdf(None, [1, 1.5, 2]).rests_on_shape.all()
