"""Every estimator of scikit-survival keeps the contract or is refused."""

import numpy as np
import pytest
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OrdinalEncoder, StandardScaler
from sksurv import ensemble, linear_model, meta, svm, tree
from sksurv.linear_model import CoxPHSurvivalAnalysis as Cox
from sksurv.preprocessing import OneHotEncoder
from sksurv.util import Surv
from uncervals_sksurv import SkSurv

import uncervals as uc
from uncervals.testing import check_backend

BOOSTERS = [
    ensemble.GradientBoostingSurvivalAnalysis(n_estimators=5),
    ensemble.ComponentwiseGradientBoostingSurvivalAnalysis(n_estimators=5),
]
ACCEPTED = [
    *BOOSTERS,
    Cox(),
    linear_model.CoxnetSurvivalAnalysis(n_alphas=5),
    ensemble.RandomSurvivalForest(3),
    ensemble.ExtraSurvivalTrees(3),
    tree.SurvivalTree(),
    tree.ExtraSurvivalTree(),
    meta.Stacking(Cox(), [("first", Cox())], probabilities=False),
    make_pipeline(OneHotEncoder(), Cox()),
    make_pipeline(StandardScaler(), tree.SurvivalTree()),
    make_pipeline(
        make_column_transformer((OrdinalEncoder(), ["site"]), remainder="passthrough"), Cox()
    ),
]
REFUSED = [
    linear_model.IPCRidge(),
    *(getattr(svm, name)() for name in dir(svm) if name.endswith(("SVM", "Analysis"))),
    meta.EnsembleSelection([("first", Cox())], scorer=print),
    meta.EnsembleSelectionRegressor([("first", Cox())], scorer=print),
    meta.MeanEstimator(),
]


def name_of(estimator):
    return type(estimator).__name__


def test_no_estimator_is_left_out():
    modules = (ensemble, linear_model, meta, svm, tree)
    known = {name for own in modules for name, kind in vars(own).items() if hasattr(kind, "fit")}
    assert known <= set(map(name_of, ACCEPTED + REFUSED))


@pytest.mark.parametrize("estimator", ACCEPTED, ids=name_of)
def test_keeps_the_contract(estimator):
    check_backend(SkSurv(estimator, imputations=1, burn_in=0))


@pytest.mark.parametrize("estimator", REFUSED, ids=name_of)
def test_is_refused(estimator):
    with pytest.raises(ValueError, match="no survival curves"):
        SkSurv(estimator).fit(None, uc.Intervals([1, 2], [1, 2]))


@pytest.mark.parametrize("booster", BOOSTERS, ids=name_of)
def test_a_booster_takes_counts_as_repeated_rows_and_refuses_other_weights(booster):
    data = uc.simulate("correct", 80, "exact", 0)
    counts = 1 + 4 * (data.times < 0.6)
    rows, backend = np.repeat(np.arange(80), counts), SkSurv(booster, random_state=0)
    weighted = backend.fit(data.X, data.y, counts).cdf(data.times, data.X)
    repeated = backend.fit(data.X.iloc[rows], data.y[rows]).cdf(data.times, data.X)
    np.testing.assert_allclose(weighted, repeated)
    with pytest.raises(ValueError, match="can't honour sample_weight"):
        backend.fit(data.X, data.y, counts / 3)


@pytest.mark.parametrize("estimator", [None, make_pipeline(OneHotEncoder(), Cox()), *BOOSTERS[1:]])
def test_a_calendar_year_fits_as_the_years_since(estimator):
    data = uc.simulate("correct", 100, "exact", 0)
    X = data.X.assign(site=np.resize(["a", "b"], 100)).astype({"site": "category"})
    since, year = (
        SkSurv(estimator).fit(own, data.y).cdf(data.times, own)
        for own in (X, X.assign(x=X.x + 2015))
    )
    np.testing.assert_allclose(year, since, atol=1e-6)


def test_a_fitted_pipeline_reads_its_own_categories():
    data = uc.simulate("correct", 100, "exact", 0)
    X = data.X.assign(site=np.resize(["a", "b"], 100)).astype({"site": "category"})
    fitted = make_pipeline(OneHotEncoder(), Cox()).fit(
        X, Surv.from_arrays([True] * 100, data.times)
    )
    own = [1 - f(t) for f, t in zip(fitted.predict_survival_function(X), data.times, strict=True)]
    model = uc.Uncervals(SkSurv(fitted), prefit=True).calibrate(X, data.y)
    np.testing.assert_allclose(model.backend_.cdf(data.times, X), own, atol=1e-9)
