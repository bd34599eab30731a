"""The additive backend against known laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import uncervals as uc
from uncervals._stats.sampling.subjects import Subjects
from uncervals.backends import Additive
from uncervals.backends._smooth import (
    likelihood,
    model,
    noise,
    penalties,
    selection,
    terms,
    weights,
)
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.simulation import SCHEDULES, Visits

pytestmark = pytest.mark.filterwarnings("error::uncervals.ConvergenceWarning")


def level_error(fitted, cdf, X, level=0.1):
    """The root mean square, over subjects, of the true level of the fitted quantile."""
    return np.sqrt(np.mean((cdf(fitted.quantile(level, X), X) - level) ** 2))


def uniform(n, names, rng):
    return pd.DataFrame(rng.uniform(-2, 2, (n, len(names))), columns=list(names))


@pytest.mark.parametrize("scenario", ["early-risk", "spread", "u-shape", "strong"])
def test_each_subjects_quantile_is_near_the_true_one(scenario):
    data = uc.simulate(scenario, 3000, random_state=0)
    # Twice the error that this many rows leave; a Cox fit's is 0.07 or more on the last three.
    assert level_error(Additive().fit(data.X, data.y), data.cdf, data.X) < 0.03


def test_the_gradient_is_that_of_the_likelihood():
    rng = np.random.default_rng(0)
    data, weight = uc.simulate("strong", 60, "sparse", 0), rng.uniform(0.5, 2, 60)
    exact = np.arange(60) % 4 == 0
    lower, upper = (np.where(exact, data.times, end) for end in (data.y.lower, data.y.upper))
    scale, pieces = model._standard_pieces(
        uc.Intervals(lower, upper, lower * rng.random(60), upper + rng.random(60)), weight
    )
    axes = [terms.Axis.of(column, weight, None) for column in data.X.to_numpy().T[:2]]
    rows = AdditiveRows(
        terms.positions_among([a.nodes for a in axes], data.X.to_numpy()[:, :2]), pieces, weight
    )
    own = [*selection._main_effects(axes, "location"), *selection._main_effects(axes, "spread")]
    shapes = [part for kind in selection._shapes(scale) for part in kind]
    problem = penalties._likelihood(rows, scale, [*map(penalties.Part.of_term, own), *shapes])
    coef = rng.normal(0, 0.2, 2 + sum(term.width for term in own) + problem.shapes.shape[1])
    steps = 1e-5 * np.eye(len(coef))
    expected = [(problem.value(coef + step) - problem.value(coef - step)) / 2e-5 for step in steps]
    np.testing.assert_allclose(problem.sums(coef).gradient, expected, rtol=1e-4, atol=1e-3)


def test_an_interaction_and_categories_are_found():
    rng = np.random.default_rng(0)
    X = uniform(3000, "ab", rng).assign(arm=rng.choice(["x", "y", "z"], 3000))

    def location(X):
        return (
            0.3 * X.a.to_numpy() * np.where(X.arm == "x", 1, -1) + 0.4 * (X.arm == "z").to_numpy()
        )

    times = np.exp(location(X) + 0.2 * rng.logistic(size=3000))
    fitted = Additive().fit(X, SCHEDULES["dense"].censor(times, rng))
    assert (
        level_error(fitted, lambda t, X: special.expit((np.log(t) - location(X)) / 0.2), X) < 0.03
    )


def test_effects_that_add_up_on_time_itself():
    rng = np.random.default_rng(0)
    X = uniform(2000, "ab", rng)
    times = 12 + 2 * X.a + 2 * X.b + 0.4 * rng.logistic(size=2000)
    fitted = Additive().fit(X, Visits(40, 1.5).censor(times.to_numpy(), rng))
    assert (
        level_error(fitted, lambda t, X: special.expit((t - 12 - 2 * X.a - 2 * X.b) / 0.4), X)
        < 0.04
    )


def test_a_cured_fraction_gets_lower_bounds_and_no_upper_ones():
    rng = np.random.default_rng(0)
    X = uniform(1500, "a", rng)
    prone = special.expit(X.a.to_numpy() / 2)
    times = np.where(rng.random(1500) < prone, rng.weibull(2, 1500), 1e9)
    fitted = uc.Uncervals("additive", folds=3, random_state=0).fit(
        X, Visits(12, 1.0).censor(times, rng)
    )
    sets = fitted.predict_interval(X, b=[1, 0.5]).squeeze()
    # Four standard errors for the worst subject.
    np.testing.assert_allclose(prone * -np.expm1(-(sets.lower[0] ** 2)), 0.1, atol=0.06)
    assert np.isinf(sets.upper).all()
    assert fitted.backend_.effects().late.isna().all()
    uncured = uc.simulate("spread", 500, "single", 0)
    assert np.isinf(Additive().fit(uncured.X, uncured.y).horizon_)


def test_delayed_entry_recovers_the_law():
    data = uc.simulate("correct", 6000, "exact", 0)
    entry = np.random.default_rng(1).uniform(-0.3, 1.2, 6000).clip(0)
    kept = data.times > entry
    y = uc.Intervals(data.times[kept], data.times[kept], entry[kept])
    # Ignoring entry, it is 0.12.
    assert level_error(Additive().fit(data.X[kept], y), data.cdf, data.X, 0.3) < 0.04


def test_whole_days_give_the_risk_by_each_day():
    days = np.random.default_rng(0).geometric(0.3, 3000) - 1.0
    risk = Additive().fit(None, uc.Intervals(days, days)).cdf([1, 2, 5])
    # Four standard errors; half a day's jump is 0.1.
    np.testing.assert_allclose(risk, 1 - 0.7 ** np.array([2, 3, 6]), atol=0.036)


def test_whole_number_weights_are_repeated_rows(data):
    counts = np.resize([1, 3, 0, 2], 400)
    at = np.repeat(np.arange(400), counts)
    weighted, repeated = (
        Additive().fit(data.X, data.y, counts),
        Additive().fit(data.X.iloc[at], data.y[at]),
    )
    np.testing.assert_allclose(
        weighted.quantile(0.1, data.X), repeated.quantile(0.1, data.X), rtol=1e-6
    )


def test_more_columns_than_rows():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(580, 150)))
    times = np.exp(0.8 * X[0].to_numpy() + 0.25 * rng.logistic(size=580))
    fitted = Additive().fit(X[:80], uc.Intervals(times[:80], times[:80]))
    assert np.corrcoef(np.log(fitted.quantile(0.5, X[80:])), X[0][80:])[0, 1] > 0.9


def test_a_skewed_covariate_with_an_outlier_and_values_beyond_the_range():
    rng = np.random.default_rng(0)
    dose = np.append(1e9, rng.lognormal(0, 2, 1499))
    times = dose.clip(max=1e3) ** 0.2 * np.exp(0.2 * rng.logistic(size=1500))
    fitted = Additive().fit({"dose": dose}, uc.Intervals(times, times))
    at = np.array([0.1, 1, 10])
    np.testing.assert_allclose(fitted.quantile(0.5, {"dose": at}), at**0.2, rtol=0.08)
    assert np.ptp(fitted.quantile(0.5, {"dose": [-5, 0, dose.min()]})) == 0


@pytest.mark.parametrize("seed", range(30))
def test_small_and_odd_data_gives_rising_curves_that_invert(seed):
    rng = np.random.default_rng(seed)
    n, visits = rng.choice([3, 8, 20, 50]), rng.choice(list(SCHEDULES))
    data = uc.simulate(rng.choice(["spread", "strong"]), int(n), str(visits), rng)
    X = data.X.assign(same=1.0, site=rng.choice(list("abc"), n), count=rng.poisson(1, n))
    lower, upper = data.y.lower.copy(), data.y.upper.copy()
    lower[0] = upper[0] = 1.0
    fitted = Additive().fit(X, uc.Intervals(lower, upper, lower * rng.random(n) * (seed % 2)))
    levels = rng.uniform(0.02, 0.98, n)
    np.testing.assert_allclose(fitted.cdf(fitted.quantile(levels, X), X), levels, atol=1e-6)


def test_on_many_rows_the_terms_are_chosen_on_some_and_fitted_on_all(monkeypatch):
    monkeypatch.setattr(selection, "_MOST_ROWS", 400)
    monkeypatch.setattr(likelihood, "_KEPT_CELLS", 0)
    data = uc.simulate("u-shape", 10_000, random_state=0)
    # A fit on 400 rows alone has an error of 0.025.
    assert level_error(Additive().fit(data.X, data.y), data.cdf, data.X) < 0.015


def test_effects_trace_the_true_quantiles_and_noise_has_none():
    data = uc.simulate("spread", 4000, "exact", 0)
    X = data.X.assign(site=np.resize(["a", "b"], 4000))
    table = Additive().fit(X, data.y).effects()
    along, site = table[table.covariate == "x"], table[table.covariate == "site"]
    at = pd.DataFrame({"x": along.value.astype(float)})
    for column, level in (("early", 0.1), ("median", 0.5), ("late", 0.9)):
        assert np.nanmean(np.abs(data.cdf(along[column].to_numpy(), at) - level)) < 0.025
    assert site.value.tolist() == ["a", "b"]
    assert site["median"].iloc[0] == pytest.approx(site["median"].iloc[1], rel=0.04)


def test_the_plot_draws_those_quantiles(data):
    fitted = uc.Uncervals("additive", scheme="naive").fit(data.X, data.y)
    drawn = uc.plots.effect(fitted).lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, fitted.backend_.effects()["median"])
    with pytest.raises(ValueError, match="covariates are 'x', not 'age'"):
        uc.plots.effect(fitted, "age")
    with pytest.raises(ValueError, match="no effects to draw"):
        uc.plots.effect(uc.backends.Cox().fit(data.X, data.y))


def test_a_power_of_a_very_skewed_covariate_doesnt_run_away_in_its_tail():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x = rng.lognormal(0, 3, 600)
        fitted = Additive().fit(
            {"x": x}, Visits(10, 0.8).censor(x**0.2 * rng.lognormal(0, 0.5, 600), rng)
        )
        assert 0.4 < fitted.quantile(0.1, {"x": x.max()})[0] / (0.527 * x.max() ** 0.2) < 2.5


def test_one_common_date_cant_show_the_spread_which_then_errs_wide():
    rng = np.random.default_rng(0)
    X = uniform(600, "x", rng)
    location = np.sin(1.5 * X.x.to_numpy())
    y = Visits(dates=(1.0,)).censor(np.exp(location + 0.5 * rng.normal(size=600)), rng)
    early = Additive().fit(X, y).quantile(0.1, X)
    assert special.ndtr((np.log(early) - location) / 0.5).mean() < 0.12


def early_windows(seed, n, entry):
    """Rows whose windows hold only the first few percent of the law."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, 400 * n)
    times = 2 * np.exp(0.3 * np.tanh(2 * x)) * rng.weibull(2.2, len(x))
    closes = rng.exponential(0.25, len(x)).clip(0, 1.2)
    opens = closes * rng.uniform(0, 0.7, len(x)) * entry
    seen = np.flatnonzero((opens < times) & (times < closes))[:n]
    return x[seen, None], uc.Intervals(times[seen], times[seen], opens[seen], closes[seen])


@pytest.mark.parametrize(("n", "entry"), [(40, False), (250, True)])
@pytest.mark.slow
def test_in_narrow_windows_another_optimiser_gains_nothing(n, entry, monkeypatch):
    fits = []
    monkeypatch.setattr(model, "_kept", lambda found, *_: fits.append(found[0]))
    for seed in range(16):
        x, y = early_windows(seed, n, entry)
        assert model.fit_model(x, [None], y, Subjects(np.ones(len(y))))[1]
    for fit in fits:
        ridge = np.concatenate([np.full(len(part.coef), part.penalty) for part in fit.parts])
        of_location = [part.target == "location" for part in fit.parts]
        log_spread = sum(len(part.coef) for part in fit.parts if part.target == "location")
        pull = penalties._COST["location"] * fit.freedom[of_location][1:].sum()

        def loss(scaled, fit=fit, ridge=ridge, pull=pull, log_spread=log_spread):
            coef = fit.coef + scaled / np.sqrt(1 + ridge)
            return ridge @ coef**2 / 2 - fit.likelihood.value(coef) - pull * coef[log_spread]

        best = optimize.minimize(loss, 0 * ridge, method="L-BFGS-B", options={"ftol": 1e-6})
        # A gain of ½ is a move of one standard error.
        assert loss(0 * ridge) - best.fun < 0.1


@pytest.mark.filterwarnings("ignore::uncervals.SupportWarning")
def test_the_transfusion_data_converges_in_every_fold(shared_data):
    table = pd.read_csv(shared_data / "aids_transfusion.csv")
    X, y = table[["age"]], uc.Intervals(table.lower, table.upper, table.entry, table.cutoff)
    fitted = uc.Uncervals("additive", random_state=0).fit(X, y).backend_
    # Within its window each time is uniform under the right law. The bound is Kolmogorov's at 1%.
    within = np.sort(fitted.cdf(y.upper, X) / fitted.cdf(y.cutoff, X))
    assert np.abs(within - np.linspace(0, 1, len(y))).max() < 1.63 / np.sqrt(len(y))


@pytest.mark.parametrize("location", [-2000.0, 0.3, 2000.0])
def test_a_window_far_in_a_tail_keeps_its_likelihood(location):
    y = uc.Intervals([1.0, 2.0], [1.5, 3.0], [0.5, 1.0], [2.0, 4.0])
    scale, pieces = model._standard_pieces(y, np.ones(2))
    problem = penalties._likelihood(AdditiveRows(np.empty((2, 0)), pieces, np.ones(2)), scale, [])
    event, window = (
        special.log_expit(own.upper - location)
        + special.log_expit(location - own.lower)
        + np.log(-np.expm1(own.lower - own.upper))
        for own in pieces
    )
    assert problem.value(np.array([location, 0])) == pytest.approx(np.sum(event - window))


def test_the_quick_noise_is_the_noise():
    slopes, z = np.random.default_rng(0).normal(0, 0.5, 8), np.sinh(np.linspace(-7, 7, 99))
    found = []
    for own in (noise.Noise(0.4, slopes), noise.QuickNoise(0.4, slopes)):
        moves = own.slopes(z, own.skewed(z), np.eye(noise.PARAMETERS))
        found.append(np.column_stack([own.log_odds(z), *moves]))
    np.testing.assert_allclose(*found, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize("clusters", [None, np.arange(20_000) // 10])
def test_terms_are_chosen_on_rows_drawn_by_weight(clusters):
    weight = np.resize([0.7, 0.21] + [0.09 / 8] * 8, 20_000)
    rows, drawn = weights.sample(Subjects(weight, clusters), 1000)
    assert drawn.sum() == pytest.approx(1000)
    # Three standard errors.
    assert drawn[rows % 10 == 0].sum() == pytest.approx(700, abs=44)


def test_rows_of_next_to_no_weight_change_nothing():
    rng = np.random.default_rng(0)
    days, x = rng.geometric(0.3, 400) * 1.0, np.append(rng.normal(size=400), np.full(900, 50))
    times = np.append(days, rng.uniform(0, 99, 900))
    y, weight = uc.Intervals(times, times), np.repeat([1, 1e-12], [400, 900])
    alone, beside = Additive().fit({"x": x[:400]}, y[:400]), Additive().fit({"x": x}, y, weight)
    np.testing.assert_array_equal(*(own.cdf(times, {"x": x}) for own in (alone, beside)))
    light = weights.ties_of(y, weight.clip(1e-3))
    np.testing.assert_array_equal(light.opens, light.closes - 1)
    assert len(light.closes) > 5


def test_shares_of_one_subject_are_no_tie():
    times = np.repeat([1.0, 2.0, 3.5], 3)
    y, shares = uc.Intervals(times, times), np.resize([0.5, 0.3, 0.2], 9)
    assert not len(weights.ties_of(y, shares).closes)
    twice = np.tile(np.arange(9), 2)
    assert weights.ties_of(y[twice], shares[twice]).closes.tolist() == [1, 2, 3.5]


def test_the_horizon_follows_the_weights():
    rng = np.random.default_rng(0)
    times = rng.weibull(2, 1000)
    # As many are cured as not, but they are one row.
    y = uc.Intervals(np.append(times, 8), np.append(times, np.inf))
    assert Additive().fit(None, y, np.append(np.ones(1000), 1000)).horizon_ == 4
