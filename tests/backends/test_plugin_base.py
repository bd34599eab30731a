"""A subclass of `Base` gets what the built-in backends have, from a fit and a curve on a matrix."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.validation import has_fit_parameter

import uncervals as uc
from uncervals.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.DataWarning")


class Bare(uc.backends.Base):
    """A Weibull model that declares nothing, and keeps only numbers."""

    def fit_matrix(self, matrix, y):
        self.keep(uc.backends.Weibull().fit(matrix, y))

    def keep(self, fit):
        self.coef_, self.intercept_, self.scale_ = fit.coef_.to_numpy(), fit.intercept_, fit.scale_

    def cdf_matrix(self, t, matrix):
        z = (np.log(t) - self.intercept_ - matrix @ self.coef_) / self.scale_
        return -np.expm1(-np.exp(z))


class Full(Bare):
    """It takes everything. Each stratum has an intercept, so a stratum acts as a category."""

    supports_entry = supports_cutoff = supports_pieces = True

    def __init__(self, ridge=0.0, formula=None, strata=None):
        super().__init__(formula, strata)
        self.ridge = ridge

    def fit_matrix(self, matrix, y, sample_weight, clusters, stratum):
        assert np.bincount(stratum).all()
        self.count_ = int(stratum.max()) + 1
        weibull = uc.backends.Weibull(self.ridge)
        self.keep(weibull.fit(self.widened(matrix, stratum), y, sample_weight, clusters))

    def widened(self, matrix, stratum):
        return np.c_[matrix, np.eye(self.count_)[stratum, 1:]]

    def cdf_matrix(self, t, matrix, stratum):
        return super().cdf_matrix(t, self.widened(matrix, stratum))

    def quantile_matrix(self, p, matrix, stratum):
        location = self.intercept_ + self.widened(matrix, stratum) @ self.coef_
        return np.exp(location) * (-np.log1p(-p)) ** self.scale_


class Plugin:
    @uc.hookimpl
    def uncervals_backends(self):
        return {"bare": Bare, "full": Full}


@pytest.fixture(autouse=True)
def registered():
    uc.registry.register(plugin := Plugin())
    yield
    uc.registry.unregister(plugin)


@pytest.fixture(scope="module")
def rows():
    data, rng = uc.simulate("correct", 200, random_state=0), np.random.default_rng(1)
    site = rng.choice(["north", "south", "west"], 200)
    return pd.DataFrame({"age": 60 + 5 * data.X.x, "dose": rng.random(200), "site": site}), data.y


def assert_same_curves(first, second, X):
    t = np.linspace(0.2, 2, len(X))
    np.testing.assert_allclose(first.cdf(t, X), second.cdf(t, X), atol=1e-6)


@pytest.mark.parametrize("backend", [Bare(), Full(strata="site")], ids=["bare", "full"])
def test_it_keeps_the_contract(backend):
    assert uc.testing.check_backend(backend) is None


@pytest.mark.parametrize("formula", [None, "bs(age, df=4) + site * dose"])
def test_it_fits_the_columns_that_a_built_in_does_and_matches_them_by_name(rows, formula):
    X, y = rows
    ours, built_in = Bare(formula).fit(X, y), uc.backends.Weibull(formula=formula).fit(X, y)
    assert_same_curves(ours, built_in, X[["site", "dose", "age"]].assign(note="unused"))
    assert_same_curves(ours, built_in, X[X.site == "west"])
    pd.testing.assert_series_equal(
        ours.coef_ / ours.columns_.spread, built_in.coef_, check_names=False, atol=1e-5
    )


def test_strata_and_weights_reach_the_fit(rows):
    X, y = rows
    weight = np.arange(200) % 3
    built_in = uc.backends.Weibull().fit(X, y, weight)
    ours = Full(strata="site").fit(X, y, weight)
    assert list(ours.columns_.index) == ["age", "dose"]
    assert_same_curves(ours, built_in, X)
    np.testing.assert_allclose(ours.quantile(0.3, X), built_in.quantile(0.3, X), rtol=1e-5)
    np.testing.assert_array_equal(ours.cdf(1, X.to_numpy()), ours.cdf(1, X))
    np.testing.assert_allclose(ours.cdf([-1, 0, np.inf], X[:1]), [0, 0, 1], atol=1e-12)


def test_bad_covariates_are_named(rows):
    X, y = rows
    fitted = Full(strata="site").fit(X, y)
    for bad, message in (
        (X.drop(columns="dose"), "Add 'dose'"),
        (X.assign(age=np.nan), "'age' is missing"),
        (X.assign(site="east"), "level 'east'"),
    ):
        with pytest.raises(ValueError, match=message):
            fitted.cdf(1, bad)
    with pytest.raises(NotFittedError):
        Bare().cdf(1, X)


def test_what_is_not_declared_is_refused_alone_and_in_a_predictor(rows):
    X, y = rows
    for message, backend, outcome, options in (
        ("sample_weight", Bare(), y, {"sample_weight": 1 + X.dose}),
        ("strata", Bare(strata="site"), y, {}),
        ("delayed entry", Bare(), uc.Intervals(y.lower, y.upper, y.lower / 2), {}),
        ("cutoffs", Bare(), uc.Intervals(y.lower, y.upper, cutoff=y.upper + 1), {}),
    ):
        for estimator in (backend, uc.Uncervals(backend)):
            with pytest.raises(ValueError, match=f"can't take {message}"):
                estimator.fit(X, outcome, **options)
    with pytest.raises(ValueError, match="can't take clusters"):
        Bare().fit(X, y, clusters=np.arange(200) // 2)
    # Calibration allows for clusters, so a predictor doesn't need the backend to take them.
    uc.Uncervals(Bare(), folds=2).fit(X, y, clusters=np.arange(200) // 2)
    assert [has_fit_parameter(each, "sample_weight") for each in (Bare(), Full())] == [False, True]
    assert [hasattr(each, "quantile") for each in (Bare(), Full())] == [False, True]


def test_a_subclass_with_another_curve_does_not_inherit_the_quantile():
    class Halved(Full):
        def cdf_matrix(self, t, matrix, stratum):
            return super().cdf_matrix(t, matrix, stratum) / 2

    assert not hasattr(Halved(), "quantile")


def test_a_fit_that_fails_leaves_no_curves(rows):
    X, y = rows
    backend = Full().fit(X, y)
    with pytest.raises(ValueError, match="ridge"):
        backend.set_params(ridge=-1).fit(X[["dose", "age", "site"]], y)
    with pytest.raises(NotFittedError):
        backend.cdf(1, X)


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_finds_the_formula_with_the_true_covariate(rows, routing):
    assert clone(Full(2.0, "age")).get_params() == {"ridge": 2.0, "formula": "age", "strata": None}
    grid = {"formula": ["dose", "age"]}
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(Bare(), grid, scoring=uc.metrics.log_score, cv=2).fit(*rows)
    assert search.best_params_ == {"formula": "age"}


def test_a_predictor_gives_the_bounds_of_the_built_in_and_is_saved(rows, tmp_path):
    """One subject has a level of their own, which their fold's fit never sees."""
    X, y = rows
    X = X.assign(grade=np.r_[9, np.arange(199) % 2])
    ours, built_in = (
        uc.Uncervals(kind(formula="age + C(grade)"), folds=3, random_state=0).fit(X, y)
        for kind in (Bare, uc.backends.Weibull)
    )
    new = X[["grade", "age"]]
    np.testing.assert_allclose(ours.predict(new), built_in.predict(new), rtol=1e-4)
    ours.save(tmp_path / "model")
    for other in (uc.load(tmp_path / "model"), pickle.loads(pickle.dumps(ours))):
        np.testing.assert_array_equal(other.predict(new), ours.predict(new))
        assert other.backend_.get_params() == ours.backend_.get_params()


def test_a_fold_may_lack_a_stratum_and_each_stratum_has_its_follow_up(rows):
    X, y = rows
    X = X.assign(site=np.r_[["east"], X.site[1:]])
    short = (X.site == "west").to_numpy() & (y.upper > 0.8)
    y = uc.Intervals(
        np.where(short, y.lower.clip(max=0.8), y.lower), np.where(short, np.inf, y.upper)
    )
    model = uc.Uncervals(Full(strata="site"), folds=3, random_state=0).fit(X, y)
    new = pd.DataFrame({"age": 60, "dose": 0.5, "site": ["north", "west"]})
    assert model.predict_interval(new, 0.5, 0.5).beyond_follow_up.values.ravel().tolist() == [0, 1]


def test_a_prefit_one_is_calibrated_on_swapped_columns(rows):
    X, y = rows
    fitted = Bare().fit(X[:100], y[:100])
    straight, swapped = (
        uc.Uncervals(fitted, prefit=True, random_state=0).fit(table[100:], y[100:]).predict(X)
        for table in (X, X[["dose", "site", "age"]])
    )
    np.testing.assert_allclose(swapped, straight)


def test_brackets_are_answered_in_their_own_units(rows, tmp_path):
    X, y = rows
    values = uc.Brackets(np.where(y.lower > 0, 10 * y.lower - 50, -np.inf), 10 * y.upper - 50)
    alone = Full(strata="site").fit(X, values)
    medians = alone.quantile(0.5, X)
    np.testing.assert_allclose(alone.cdf(medians, X), 0.5)
    assert -45 < np.median(medians) < -38
    assert list(alone.columns_.index) == ["age", "dose"]
    for model in (uc.Uncervals("bare", folds=2), uc.Uncervals(alone, prefit=True)):
        model.fit(X, values).save(tmp_path / "model")
        assert (model.predict(X) < medians).all()
        np.testing.assert_array_equal(uc.load(tmp_path / "model").predict(X), model.predict(X))
    assert_same_curves(alone.fit(X, y), Full(strata="site").fit(X, y), X)


def test_competing_causes_get_the_risks_of_the_built_in(rows, tmp_path):
    """With exact times the joint likelihood is a product over the causes."""
    X, times = rows[0], uc.simulate("correct", 200, random_state=0).times
    y = uc.Causes(times, times, np.where(np.arange(200) % 3, "relapse", "death"))
    ours, built_in = (
        uc.Competing(uc.Uncervals(backend, folds=2, random_state=0)).fit(X, y)
        for backend in (Full(strata="site"), "weibull")
    )
    ours.save(tmp_path / "model")
    found, loaded, right = (
        model.predict_cdf(X[:5], [0.5, 1]).cdf
        for model in (ours, uc.load(tmp_path / "model"), built_in)
    )
    np.testing.assert_allclose(found, right, atol=1e-3)
    np.testing.assert_array_equal(loaded, found)


def test_the_command_hands_it_a_formula_and_strata(rows, tmp_path):
    X, y = rows
    upper = np.where(y.right_censored, np.nan, y.upper)
    X.assign(lower=y.lower, upper=upper).to_csv(tmp_path / "rows.csv", index=False)
    flags = "--backend full --formula log(age) --strata site --folds 2 --option backend.ridge=1"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["fit", str(tmp_path / "rows.csv"), *flags.split(), "--output", str(tmp_path / "m")])
    assert_same_curves(uc.load(tmp_path / "m").backend_, Full(1, "log(age)", "site").fit(X, y), X)
