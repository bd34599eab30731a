"""Missing covariates, with missing="indicator"."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc
from uncervals._model.predictor import model_of

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.DataWarning")


def predictor(backend="weibull", **settings):
    settings = {"folds": 2} | settings if not settings.get("prefit") else settings
    return uc.Uncervals(backend, random_state=0, missing="indicator", **settings)


def filled(model, X):
    return model_of(model).first.conform(X)


@pytest.fixture(scope="module")
def X(data):
    row = np.arange(400)
    site = pd.Series(np.resize(["a", "b", "b"], 400)).mask(row % 7 == 0)
    return pd.DataFrame({"x": data.X.x.mask(row % 5 == 0), "site": site, "z": row % 11})


@pytest.fixture(scope="module")
def fitted(X, data):
    return predictor().fit(X, data.y)


def test_a_gap_becomes_the_median_and_a_flag_or_a_level(fitted, X):
    frame = filled(fitted, X)
    assert list(frame) == ["x", "site", "z", "x (missing)"]
    assert frame.x.equals(X.x.fillna(X.x.median()))
    assert (frame["x (missing)"] == X.x.isna()).all()
    assert frame.site.tolist() == X.site.fillna("(missing)").tolist()
    assert fitted.n_features_in_ == 3
    assert "filled in x, site" in repr(fitted)
    pd.testing.assert_frame_equal(filled(fitted, frame), frame)
    gaps = model_of(fitted).first.filling
    pd.testing.assert_frame_equal(gaps.conform(gaps.reopen(frame)), frame)
    assert gaps.reopen(frame).isna().equals(X.isna())


def test_coverage_holds_when_large_values_go_missing():
    """Over 20 data sets. The tolerance is 4 standard errors of their mean."""
    rng = np.random.default_rng(0)

    def draw(n):
        data = uc.simulate("correct", n, random_state=rng)
        return data, data.X.mask((data.X > 0.5) & (rng.random((n, 1)) < 0.8))

    test, new = draw(3000)
    rates = []
    for _ in range(20):
        data, X = draw(1000)
        covered = 1 - test.cdf(predictor().fit(X, data.y).predict(new), test.X)
        rates.append([covered.mean(), covered[new.x.isna()].mean(), covered[new.x.notna()].mean()])
    error = np.std(rates, axis=0, ddof=1) / np.sqrt(20)
    assert (np.abs(np.mean(rates, axis=0) - 0.9) < 4 * error).all()


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([1, 2, 7, None], object, 2),
        ([1, 2, 7, pd.NA], object, 2),
        ([1, 2, 7, None], "Int64", 2),
        ([1, 2, 7, None], "Float32", 2),
        ([1, 2, 7, None], "float64[pyarrow]", 2),
        ([True, True, False, None], "boolean", 1),
        ([True, True, False, np.nan], object, 1),
        (["a", "b", "b", None], "string", "(missing)"),
        ([1, 2, 7, None], "category", "(missing)"),
        ([True, True, False, None], "category", "(missing)"),
        (["a", "b", "(missing)", None], object, "(missing 2)"),
    ],
)
def test_every_spelling_of_a_gap(data, values, dtype, expected):
    X = pd.DataFrame({"v": pd.Series(values * 25, dtype=dtype)}).set_axis([7] * 100)
    model = predictor(scheme="naive", folds=None).fit(X, data.y[:100])
    frame = filled(model, X)
    assert frame.v.tolist()[:4] == [*values[:3], expected]
    pd.testing.assert_frame_equal(filled(model, frame), frame)
    for gap in (None, np.nan, pd.NA):
        assert model.predict({"v": [gap]}) == pytest.approx(model.predict(X)[3])


def test_arrays_and_a_column_named_like_a_flag(X, data):
    numbers = X[["x", "z"]]
    expected = predictor().fit(numbers, data.y).predict(numbers)
    array, clash = numbers.to_numpy(), numbers.rename(columns={"z": "x (missing)"})
    for table in (array, clash):
        assert predictor().fit(table, data.y).predict(table) == pytest.approx(expected)
    assert predictor().fit(numbers, data.y).predict(array) == pytest.approx(expected)


def test_complete_data_gives_what_it_did(data):
    plain = predictor().set_params(missing="error").fit(data.X, data.y)
    assert (predictor().fit(data.X, data.y).predict(data.X) == plain.predict(data.X)).all()


def test_a_gap_that_the_fit_never_saw_is_filled_and_flagged(X, data):
    model = predictor().fit(X.assign(site=X.site.fillna("b")), data.y)
    new = pd.DataFrame(
        {"x": [None, 1, 1], "site": ["a", None, "a"], "z": [1, 1, None]}, ["al", "bo", "cy"]
    )
    with pytest.warns(uc.SupportWarning) as caught:
        result = model.predict_interval(new)
    said = " ".join(str(w.message) for w in caught)
    assert "'site' is missing in row bo" in said
    assert "'z' is missing in row cy" in said
    assert result.unseen_gap.to_numpy().tolist() == [False, True, True]
    assert model.predict_cdf(new, 1).unseen_gap.equals(result.unseen_gap)
    assert (model.predict(new) == model.predict(new.fillna({"site": "b", "z": 5}))).all()
    with pytest.warns(uc.SupportWarning, match="'site' is missing in row 0"):
        model.diagnose("importance", X, data.y, repeats=1)
    with pytest.warns(uc.SupportWarning, match="'site' is missing in row 0"):
        model.calibrate(X, data.y)


@pytest.mark.parametrize(
    "backend", ["cox", "turnbull", uc.backends.Forest(n_trees=3)], ids=["cox", "turnbull", "forest"]
)
def test_model_files(X, data, backend, tmp_path):
    model = predictor(backend).fit(X, data.y)
    model.save(tmp_path / "model")
    loaded, new = uc.load(tmp_path / "model"), X.assign(z=X.z.mask(X.z == 3))
    assert loaded.missing == "indicator"
    assert loaded.predict_interval(new).equals(model.predict_interval(new))


def test_calibrate_and_diagnose_keep_the_filling_of_the_fit(X, data):
    model = predictor().fit(X[:200], data.y[:200])
    before = filled(model, X)
    pd.testing.assert_frame_equal(filled(model.calibrate(X[200:], data.y[200:]), X), before)
    raw, again = (model.diagnose("coverage", t[:99], data.y[:99], resamples=0) for t in (X, before))
    assert raw.equals(again)


def test_a_prefit_backend_gets_the_columns_that_it_knows(fitted, X, data):
    complete = X.fillna({"x": X.x.median(), "site": "b"})
    backend = uc.backends.Weibull().fit(complete, data.y)
    with pytest.warns(uc.DataWarning, match="'x', 'site': the backend is already fitted"):
        model = predictor(backend, prefit=True).calibrate(X, data.y)
    expected = predictor(backend, prefit=True).calibrate(complete, data.y).predict(complete)
    assert (model.predict(X) == expected).all()
    with warnings.catch_warnings(action="error", category=uc.DataWarning):
        flagged = predictor(fitted.backend_, prefit=True).calibrate(X, data.y)
    pd.testing.assert_frame_equal(filled(flagged, X), filled(fitted, X))


def test_a_target_with_gaps(X, data):
    """The target has each row without x thrice, so those rows' likelihood ratio is 3."""
    target = pd.concat([X, X[X.x.isna()], X[X.x.isna()]])
    model = predictor(scheme=uc.schemes.Weighted(target=target)).fit(X, data.y)
    weight = model_of(model).first.calibration.groups[0].sample.weight
    assert weight[X.x.isna()].mean() / weight[X.x.notna()].mean() == pytest.approx(3, rel=0.05)


def test_a_study_on_a_table_with_gaps(X, data):
    method = {"backend": "weibull", "scheme": "exact"}
    found = uc.studies.compare_on_table([method | {"missing": "indicator"}], X, data.y, 1)
    assert not found.failed.any()
    with pytest.raises(ValueError, match=r"'x' is missing in row 0.*missing='indicator'"):
        uc.studies.compare_on_table([method], X, data.y, 1)


@pytest.mark.parametrize(
    ("missing", "column", "message"),
    [
        ("error", 1.0, r"'x' is missing in row 0 .*Uncervals\(missing='indicator'\)"),
        ("median", 1.0, "missing must be 'error' or 'indicator', not 'median'"),
        ("indicator", None, "'z' is missing in every row.*Leave it out"),
        ("indicator", [None, 1, np.inf, 2] * 100, "'z' must hold finite numbers, but row 2"),
    ],
)
def test_errors(X, data, missing, column, message):
    with pytest.raises(ValueError, match=message):
        uc.Uncervals(missing=missing).fit(X.assign(z=column), data.y)


def test_filling_hides_no_bad_value(fitted):
    with pytest.raises(ValueError, match="row 1 is 'high'"):
        fitted.predict({"x": [None, "high"], "site": ["a", "a"], "z": [1, 1]})
    with pytest.raises(ValueError, match="the level 'c' in row 1"):
        fitted.predict({"x": [1, 1], "site": [None, "c"], "z": [1, 1]})
