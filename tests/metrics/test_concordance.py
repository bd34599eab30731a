"""The concordance: the model's order, the pairs of each outcome, and where it is shown."""

import functools
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import stats
from sklearn.model_selection import GridSearchCV, cross_val_score

import uncervals as uc
from uncervals.metrics import concordance, log_score

# A higher x is a later event.
LATER = uc.backends.Oracle(lambda t, X: -np.expm1(-t * np.exp(-X.x.to_numpy())))


def every_pair(x, lower, upper):
    x, lower, upper = map(np.asarray, (x, lower, upper))
    first = (upper[:, None] < lower) | ((upper[:, None] == lower) & (lower < upper))
    return ((1 + np.sign(x - x[:, None])) / 2)[first].mean()


def draw(n=300, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.normal(size=n).round(1)})
    return X, rng.exponential(np.exp(X.x)), rng


def test_harrell_s_conventions_on_tied_times():
    # Both events at 2 precede the row censored at 2 and the event at 5, and not each other.
    X, y = pd.DataFrame({"x": [0, 3, 1, 3]}), uc.Intervals([2, 2, 2, 5], [2, 2, None, 5])
    assert concordance(LATER, X, y) == (1 + 1 + 0 + 0.5) / 4


def test_it_is_lifelines_on_right_censored_rows():
    harrell = pytest.importorskip("lifelines.utils").concordance_index
    X, t, rng = draw()
    t, event = np.ceil(3 * t), rng.random(len(t)) < 0.6
    y = uc.Intervals(t, np.where(event, t, np.inf))
    assert concordance(LATER, X, y) == pytest.approx(harrell(t, X.x, event))


@pytest.mark.parametrize("backend", ["cox", "weibull", "lognormal"])
@pytest.mark.parametrize("design", ["plain", "few events", "entry", "cutoff"])
def test_a_regression_s_order_is_its_covariate_s(backend, design):
    X, t, rng = draw()
    lower, upper = np.floor(4 * t) / 4, np.floor(4 * t) / 4 + 0.25
    window = {
        "entry": {"entry": lower * rng.random(len(t))},
        "cutoff": {"cutoff": upper + rng.exponential(9, len(t))},
    }.get(design, {})
    if design == "few events":
        lower, upper = np.minimum(t, 0.1), np.where(t < 0.1, t, np.inf)
    y = uc.Intervals(lower, upper, **window)
    model = uc.Uncervals(backend, scheme="naive", random_state=0).fit(X, y)
    assert concordance(model, X, y) == pytest.approx(every_pair(X.x, lower, upper))


def test_risks_that_round_to_0_or_1_keep_their_order():
    X, t, _ = draw()
    y = uc.Intervals(t, t)
    weibull = uc.backends.Weibull().fit(X, y)
    sharp = uc.backends.Oracle(lambda t, X: stats.norm.cdf(np.log(t), X.x, 1e-4))
    expected = every_pair(X.x, t, t)
    assert concordance(weibull, 40 * X, y) == pytest.approx(expected)
    assert concordance(sharp, X, y) == pytest.approx(expected)


def test_weights_count_as_repeated_rows():
    X, t, rng = draw()
    y, weight = uc.Intervals(np.floor(t), np.ceil(t)), rng.integers(4, size=len(t))
    at = np.repeat(np.arange(len(t)), weight)
    expected = every_pair(X.x[at], y.lower[at], y.upper[at])
    assert concordance(LATER, X, y, weight) == pytest.approx(expected)


def test_without_a_comparable_pair_it_is_nan():
    with pytest.warns(uc.DataWarning, match="no pair to order"):
        assert np.isnan(concordance(LATER, pd.DataFrame({"x": [0, 1]}), [[0, 2], [1, 3]]))


def test_the_warning_names_the_true_reason():
    X, t, rng = draw()
    with pytest.warns(uc.DataWarning, match="No row has an event"):
        assert np.isnan(concordance(LATER, X, uc.Intervals(t, np.full(len(t), np.inf))))
    ill, naive = rng.random(len(t)) < 0.5, uc.Uncervals("exponential", scheme="naive")
    y = uc.IllnessDeath(t, np.where(ill, t + 1, np.inf), end=t + 2, died=np.ones(len(t), bool))
    model = uc.Competing(naive).fit(X, y)
    for rows, cause, reason in [
        (slice(None), "death", f"No death is surely one in health: all {(~ill).sum()} who died"),
        (ill, "death", "No row has 'death' as its first event"),
        (~ill, "illness", "No row surely has 'illness'"),
    ]:
        with pytest.warns(uc.DataWarning, match=reason):
            assert np.isnan(concordance(model, X[rows], y[rows], cause=cause))


def test_delays_count_as_all_that_their_windows_allow():
    X, t, _ = draw()
    day = np.floor(5 * t) + 2
    y = uc.Delays(origin=(0 * day, 0 * day + 2), event=(day, day + 1))
    assert concordance(LATER, X, y) == pytest.approx(every_pair(X.x, day - 2, day + 1))


def test_screenings_count_as_their_likeliest_interval():
    tests = pd.DataFrame({"who": np.repeat([0, 1, 2], 2), "t": [1, 2] * 3})
    tests = tests.assign(ill=[1, 1, 0, 1, 0, 0], x=np.repeat([0.0, 2.0, 1.0], 2))
    X, y = uc.screenings(tests, "who", "t", "ill", 0.9, 0.9, covariates=["x"])
    assert concordance(LATER, X, y) == pytest.approx(2 / 3)


def test_each_cause_has_its_own():
    X, one, rng = draw()
    other = rng.exponential(np.exp(-X.x))
    t, cause = np.minimum(one, other), np.where(one < other, "a", "b")
    y = uc.Causes(t, t, cause)
    model = uc.Competing(uc.Uncervals("exponential", scheme="naive")).fit(X, y)
    for label, x in (("a", X.x), ("b", -X.x)):
        own = np.where(cause == label, t, np.inf)
        assert concordance(model, X, y, cause=label) == pytest.approx(every_pair(x, own, own))
    assert cross_val_score(model, X, y, cv=2, scoring=partial(concordance, cause="b")).min() > 0.5
    with pytest.raises(ValueError, match="cause must be one of 'a', 'b'"):
        concordance(model, X, y)
    with pytest.raises(ValueError, match="has no causes"):
        concordance(LATER, X, uc.Intervals(t, t), cause="a")


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_weighs_both_scores_and_the_scorer_that_the_error_suggests(routing):
    if not routing:
        pytest.importorskip("sklearn", "1.7", reason="its searches give scorers no weights")
    X, t, rng = draw(200)
    y, weight = uc.Causes(t, t, rng.choice(["a", "b"], 200)), rng.integers(1, 9, 200)
    train, test = np.arange(100), np.arange(100, 200)
    model = uc.Competing(uc.Uncervals("exponential", scheme="naive"))
    fitted = sklearn.clone(model).fit(X[:100], y[train], weight[train])
    with pytest.raises(ValueError, match="As a scorer, give") as error:
        concordance(fitted, X, y)
    suggested = str(error.value).partition("As a scorer, give ")[2].rstrip(".")
    scorer = eval(suggested, {"functools": functools, "concordance": concordance})
    scoring = {"order": pickle.loads(pickle.dumps(scorer)), "log": log_score}
    with sklearn.config_context(enable_metadata_routing=routing):
        model = model.set_fit_request(sample_weight=True) if routing else model
        search = GridSearchCV(model, {}, scoring=scoring, cv=[(train, test)], refit=False)
        found = search.fit(X, y, sample_weight=weight).cv_results_
    held_out = (fitted, X[100:], y[test], weight[test])
    assert found["mean_test_order"] == pytest.approx(concordance(*held_out, cause="a"))
    assert found["mean_test_log"] == pytest.approx(log_score(*held_out))


def test_a_bare_partial_warns_that_it_gets_no_routed_weights():
    X, t, rng = draw(200)
    y, weight = uc.Causes(t, t, rng.choice(["a", "b"], 200)), rng.integers(1, 9, 200)
    with sklearn.config_context(enable_metadata_routing=True):
        model = uc.Competing(uc.Uncervals("exponential", scheme="naive"))
        model.set_fit_request(sample_weight=True)
        scorer, params = partial(concordance, cause="a"), {"sample_weight": weight}
        with pytest.warns(uc.DataWarning, match="scored without any.*update_wrapper"):
            cross_val_score(model, X, y, cv=2, scoring=scorer, params=params)


def test_a_comparison_gives_it_last_and_out_of_fold():
    _, t, rng = draw(200)
    noise = pd.DataFrame(rng.normal(size=(200, 40))).add_prefix("z")
    y, naive = uc.Intervals(t, t), uc.Uncervals(scheme="naive")
    found = uc.studies.compare_backends(["turnbull", "weibull"], noise, y, predictor=naive)
    assert list(found.data_vars)[-2:] == ["seconds", "concordance"]
    assert found.concordance[0] == 0.5
    # Kendall's tau on five folds of 40 gives a standard error of 0.025.
    assert found.concordance[1] == pytest.approx(0.5, abs=0.075)
    assert concordance(naive.set_params(backend="weibull").fit(noise, y), noise, y) > 0.6


@pytest.mark.parametrize("model", [uc.Uncervals("lognormal", folds=2), uc.backends.Cox()])
def test_a_higher_predicted_value_goes_with_a_higher_bracket(model):
    X, _, rng = draw()
    lower = np.floor(X.x + rng.normal(size=len(X))) - 1e6
    y = uc.Brackets(lower.where(lower > -1e6 - 2), lower.clip(lower=-1e6 - 2) + 1)
    expected = every_pair(X.x, y.lower, y.upper)
    assert concordance(model.fit(X, y), X, y) == pytest.approx(expected)
