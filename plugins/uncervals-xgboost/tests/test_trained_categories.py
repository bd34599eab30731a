"""The categories of a booster that the user trained."""

import numpy as np
import pandas as pd
import pytest
import xgboost
from uncervals_xgboost import XGBoost

import uncervals as uc

CODES = np.arange(90) % 3
TIMES = np.exp(CODES + np.random.default_rng(0).normal(size=90) / 4)
Y = uc.Intervals(TIMES, TIMES)
SLICING_KEEPS_LEVELS = tuple(map(int, xgboost.__version__.split(".")[:2])) >= (3, 4)


def table(levels):
    return pd.DataFrame({"site": pd.Categorical.from_codes(CODES, levels), "x": 0.0})


def train(X, feature_types=None, params=None, **options):
    """Give a booster, and its median for the codes 0, 1 and 2."""
    rows = xgboost.DMatrix(X, feature_types=feature_types, enable_categorical=True, nthread=1)
    rows.set_info(label_lower_bound=TIMES, label_upper_bound=TIMES)
    params = {"objective": "survival:aft", "nthread": 1} | (params or {})
    booster = xgboost.train(params, rows, 8, evals=[(rows, "all")], verbose_eval=False, **options)
    return booster, booster.predict(rows)[:3]


def medians(backend, X):
    """Ask about one row at a time, so that no row's code can come from the others."""
    return [backend.quantile([0.5], X[k : k + 1])[0] for k in range(3)]


@pytest.mark.parametrize(
    "levels",
    [
        ["z", "a", "mm"],
        *(pd.Index([30, 10, 20], dtype=kind) for kind in ("int8", "int32", "int64")),
    ],
    ids=["text", "int8", "int32", "int64"],
)
@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.filterwarnings("ignore::uncervals.DataWarning")
def test_stored_levels_are_matched_by_value(levels, plain, tmp_path):
    booster, expected = train(X := table(levels))
    X = X.assign(site=X.site.tolist()) if plain else X
    model = uc.Uncervals(XGBoost(booster), prefit=True).calibrate(X, Y)
    model.save(tmp_path / "model")
    loaded = uc.load(tmp_path / "model")
    np.testing.assert_allclose(medians(loaded.backend_, X), expected, rtol=1e-5)
    np.testing.assert_array_equal(loaded.predict(X[2:3]), model.predict(X)[2:3])


def test_a_level_that_the_booster_does_not_know():
    backend = XGBoost(train(table([30, 10, 20]))[0])
    with pytest.raises(ValueError, match="'site' by the levels 30, 10, 20, and not 7"):
        medians(backend, table([30, 10, 7]))
    with pytest.warns(uc.DataWarning, match=r"and not 7\. That value was taken as missing"):
        medians(backend, table([30, 10, 7]).astype(int))
    with pytest.raises(ValueError, match="'z', 'a', 'mm', and not 0"):
        medians(XGBoost(train(table(["z", "a", "mm"]))[0]), table([0, 1, 2]).astype(int))


def test_a_dart_booster_stores_its_levels_too():
    booster, expected = train(X := table(["z", "a", "mm"]), params={"booster": "dart"})
    np.testing.assert_allclose(medians(XGBoost(booster), X), expected, rtol=1e-5)


def test_levels_that_are_not_ascii():
    booster, expected = train(X := table(["Zürich", "Genève", "Basel"]))
    np.testing.assert_allclose(medians(XGBoost(booster), X), expected, rtol=1e-5)


@pytest.mark.parametrize("as_array", [False, True])
def test_a_booster_that_was_trained_on_codes_takes_codes(as_array):
    X = pd.DataFrame({"site": CODES, "x": 0.0})
    booster, expected = train(X.to_numpy() if as_array else X, ["c", "q"])
    np.testing.assert_allclose(medians(XGBoost(booster), X), expected, rtol=1e-5)
    for wrong in (table(["z", "a", "mm"]), X.assign(site=0.5)):
        with pytest.raises(ValueError, match="stores no levels"):
            medians(XGBoost(booster), wrong)


@pytest.mark.parametrize("columns", [["site"], ["site", "x"]])
def test_a_sliced_booster_is_right_or_refused(columns):
    X = table([3, 1, 2])[columns]
    stop = xgboost.callback.EarlyStopping(rounds=2, save_best=True)
    booster, expected = train(X, callbacks=[stop])
    if not SLICING_KEEPS_LEVELS:
        with pytest.raises(ValueError, match=r"'site'.*doesn't store its levels.*feature_names"):
            uc.Uncervals(XGBoost(booster), prefit=True).calibrate(X.astype(int), Y)
        booster.feature_names, X = None, X.assign(site=CODES)
    np.testing.assert_allclose(medians(XGBoost(booster), X), expected, rtol=1e-5)


def test_a_state_of_version_1_keeps_its_numbers_and_warns():
    booster, expected = train(pd.DataFrame({"site": CODES, "x": 0.0}), ["c", "q"])
    backend = XGBoost()
    with pytest.warns(uc.DataWarning, match="Calibrate the booster again"):
        backend.set_state(XGBoost(booster).get_state() | {"version": 1})
    np.testing.assert_allclose(medians(backend, table(["z", "a", "mm"])), expected, rtol=1e-5)
    assert backend.get_state()["version"] == 1
