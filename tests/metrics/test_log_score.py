"""Choosing between models: the log score, scikit-learn's tools, and the comparison."""

import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import uncervals as uc
from uncervals.metrics import log_score

UNIFORM = uc.backends.Oracle(lambda t, X: (t / 10).clip(0, 1))


def test_a_known_law_with_windows_and_weights():
    y = uc.Intervals([1, 4, 2], [3, None, 3], entry=[0, 2, 1], cutoff=[None, None, 5])
    expected = np.average(np.log([2 / 10, 6 / 8, 1 / 4]), weights=[1, 2, 3])
    assert log_score(UNIFORM, None, y, [1, 2, 3]) == pytest.approx(expected)
    assert np.isfinite(log_score(UNIFORM, None, uc.Intervals([11], [12])))


def test_a_mass_and_a_density_score_alike_in_any_unit():
    train, test = (uc.simulate("correct", 2000, "exact", seed) for seed in (0, 1))
    scores = [
        log_score(
            kind().fit(train.X, uc.Intervals(unit * train.times, unit * train.times)),
            test.X,
            uc.Intervals(unit * test.times, unit * test.times),
        )
        for kind in (uc.backends.Cox, uc.backends.Weibull, uc.backends.Turnbull)
        for unit in (1, 365)
    ]
    np.testing.assert_allclose(scores[:4], scores[0], atol=0.02)
    assert scores[4] == pytest.approx(np.log(1 / 20), abs=0.02)
    assert scores[0] > scores[4] + 0.1


def test_searches(data):
    model = uc.Uncervals("weibull", scheme="naive")
    plain = cross_val_score(model, data.X, data.y, scoring=log_score, cv=2)
    piped = cross_val_score(
        make_pipeline(StandardScaler(), model), data.X, data.y, scoring=log_score, cv=2
    )
    np.testing.assert_allclose(plain, piped, rtol=1e-6)
    with pytest.raises(ValueError, match=r"Pass scoring=uncervals\.metrics\.log_score"):
        GridSearchCV(model, {"backend": ["cox"]}, cv=2).fit(data.X, data.y)
    assert model.fit(data.X, data.y).feature_names_in_.tolist() == ["x"]
    assert not hasattr(model.fit(data.X.to_numpy(), data.y), "feature_names_in_")


def test_metadata_is_routed(data):
    labels, weight, side = np.arange(400) // 4, 1.0 + np.arange(400) % 3, (data.X.x > 0).to_numpy()
    with sklearn.config_context(enable_metadata_routing=True):
        model = uc.Uncervals("weibull", folds=2, random_state=0).set_fit_request(
            sample_weight=True, groups="side"
        )
        search = GridSearchCV(model, {"folds": [2]}, scoring=log_score, cv=GroupKFold(2))
        search.fit(data.X, data.y, groups=labels, clusters=labels, sample_weight=weight, side=side)
        piped = make_pipeline(search.best_estimator_.set_predict_request(groups=True))
        assert len(piped.predict(data.X, groups=side)) == 400
    assert "clusters:    100" in repr(search.best_estimator_)
    train, test = next(GroupKFold(2).split(data.X, groups=labels))
    alone = uc.backends.Weibull().fit(data.X.iloc[train], data.y[train], weight[train])
    assert search.cv_results_["split0_test_score"] == pytest.approx(
        log_score(alone, data.X.iloc[test], data.y[test], weight[test])
    )


def test_backends_side_by_side(data):
    backends = {"truth": uc.backends.Oracle(data.cdf), "flat": "turnbull", "weibull": "weibull"}
    settings = uc.Uncervals(folds=2, random_state=0)
    found = uc.studies.compare_backends(backends, data.X, data.y, predictor=settings).to_dataframe()
    assert found.log_score["truth"] == pytest.approx(
        log_score(backends["truth"], data.X, data.y), abs=1e-3
    )
    assert found.difference["flat"] < -3 * found.std_error["flat"] < 0
    assert found.difference["weibull"] > -3 * found.std_error["weibull"] - 1e-12
    assert ((found.at_least < 0.9) & (found.at_most > 0.9)).all()

    late = uc.Intervals(data.y.lower, data.y.upper, 0.5 * data.y.lower)
    with pytest.warns(uc.SupportWarning, match="'forest' is left out.*delayed entry"):
        found = uc.studies.compare_backends(["forest", "weibull"], data.X, late, predictor=settings)
    assert found.log_score.isnull().to_numpy().tolist() == [True, False]


@pytest.mark.parametrize("design", ["plain", "weights and clusters"])
def test_the_error_of_a_difference_is_that_of_a_paired_mean(design):
    rng, means = np.random.default_rng(0), {"right": 1, "wrong": 3}
    owner = np.repeat(np.arange(40), 1 if design == "plain" else 3)
    lower = rng.exponential(size=40)[owner].clip(max=3) * rng.uniform(0.8, 1, len(owner))
    weight = np.ones(40) if design == "plain" else rng.uniform(1, 4, len(owner))
    laws = {name: stats.expon(scale=mean) for name, mean in means.items()}
    found = uc.studies.compare_backends(
        {name: uc.backends.Oracle(lambda t, X, law=law: law.cdf(t)) for name, law in laws.items()},
        None,
        uc.Intervals(lower, lower + 0.5),
        predictor=uc.Uncervals(scheme="naive"),
        sample_weight=weight,
        clusters=None if design == "plain" else owner,
    )
    right, wrong = (np.log(law.cdf(lower + 0.5) - law.cdf(lower)) for law in laws.values())
    difference = np.average(wrong - right, weights=weight)
    # A ratio of two means over 40 subjects, linearised. On plain rows it is the usual s / √n.
    totals, sizes = (np.bincount(owner, own) for own in (weight * (wrong - right), weight))
    error = np.std(totals - difference * sizes) / sizes.mean() / np.sqrt(40)
    np.testing.assert_allclose(found.difference, [0, difference])
    np.testing.assert_allclose(found.std_error, [0, error])


@pytest.mark.parametrize("backend", [uc.backends.Cox, uc.backends.ProportionalOdds])
def test_a_baseline_is_scored_as_smoothed_on_its_own_weighted_rows(data, backend):
    weight = np.where(data.times < 0.7, 4, 1)
    fitted, X = backend().fit(data.X, data.y, weight), data.X[:30]
    lower = np.linspace(0.3, 1, 30)
    curve = fitted.smoothed(data.X, data.y, weight)
    expected = np.log(curve.cdf(lower + 0.1, X) - curve.cdf(lower, X)).mean()
    assert log_score(fitted, X, uc.Intervals(lower, lower + 0.1)) == pytest.approx(expected)


def test_a_baseline_scores_the_same_alone_and_in_a_predictor(data):
    test = uc.simulate("correct", 300, random_state=1)
    alone = log_score(uc.backends.Cox().fit(data.X, data.y), test.X, test.y)
    for settings in ({"folds": 2}, {"scheme": "naive"}):
        model = uc.Uncervals(**settings).fit(data.X, data.y)
        assert log_score(model, test.X, test.y) == pytest.approx(alone)
    # The Weibull is right too, and flat stretches would put Cox 0.05 or more behind it.
    weibull = log_score(uc.backends.Weibull().fit(data.X, data.y), test.X, test.y)
    assert alone == pytest.approx(weibull, abs=0.025)


def test_a_level_that_the_fit_never_saw_is_left_out_with_a_note(data):
    X = data.X.assign(site=["rare"] + ["a", "b", "c"] * 133)
    model = uc.Uncervals("weibull", scheme="naive").fit(X[1:], data.y[1:])
    with pytest.warns(uc.DataWarning, match="1 of 400 rows"):
        assert log_score(model, X, data.y) == log_score(model, X[1:], data.y[1:])


def test_brackets_are_scored_in_their_own_units():
    law = uc.backends.Oracle(lambda value, X: stats.norm.cdf(value, -3))
    chances = np.diff(stats.norm.cdf([-np.inf, -4, -2.5, np.inf], -3))
    y = uc.Brackets([None, -4, -2.5], [-4, -2.5, None])
    assert log_score(law, None, y) == pytest.approx(np.log(chances).mean())
