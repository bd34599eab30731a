"""Constraints hold for every quantile, even where the data speaks against them."""

import numpy as np
import pandas as pd
import pytest
from uncervals_xgboost import XGBoost

import uncervals as uc

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(400, 2)), columns=["a", "b"])
X.insert(0, "site", pd.Categorical(RNG.choice(["p", "q", "r"], 400)))
# The time falls with a and rises with b. They act together, and the scale grows with both.
TIMES = np.exp(X.b - X.a + X.a * X.b / 2 + np.exp((X.a + X.b) / 2) * RNG.normal(size=400) / 2)
Y = uc.Intervals(TIMES, TIMES)
GRID = pd.DataFrame([("p", a, b) for a in range(-2, 3) for b in range(-2, 3)], columns=X.columns)


def log_quantiles(**params):
    """Give an array over (level, a, b)."""
    fitted = XGBoost(most_rounds=20, params=params, random_state=0).fit(X, Y)
    quantiles = [fitted.quantile(np.full(25, level), GRID) for level in (0.01, 0.5, 0.99)]
    return np.log(quantiles).reshape(3, 5, 5)


@pytest.mark.parametrize("given", [{"a": 1}, (0, 1, 0), [0, 1], "(0,1,0)", np.array([0, 1, 0])])
def test_a_rising_constraint(given):
    found = log_quantiles(monotone_constraints=given)
    assert np.diff(found, axis=1).min() > -1e-6
    assert (found[1, :, -1] > found[1, :, 0] + 1).all()


def test_a_falling_constraint_and_one_that_the_data_bears_out():
    found = log_quantiles(monotone_constraints={"a": -1, "b": -1})
    assert max(np.diff(found, axis=1).max(), np.diff(found, axis=2).max()) < 1e-6
    assert (found[1, 0] > found[1, -1] + 1).all()


@pytest.mark.parametrize("given", [[["a", "site"], ["b"]], [[0, 1], [2]], "[[0, 1]]"])
def test_covariates_of_different_groups_add_up(given):
    found = log_quantiles(interaction_constraints=given)
    assert np.abs(np.diff(np.diff(found, axis=1), axis=2)).max() < 1e-5


def test_covariates_of_one_group_act_together():
    found = log_quantiles(interaction_constraints=[["a", "b"]])
    assert np.abs(np.diff(np.diff(found[1], axis=0), axis=1)).max() > 0.1


@pytest.mark.filterwarnings("ignore::uncervals.DataWarning")
def test_bounds_keep_a_constraint_through_a_model_file(tmp_path):
    backend = XGBoost(most_rounds=10, params={"monotone_constraints": {"a": 1}})
    uc.Uncervals(backend, folds=2, random_state=0).fit(X, Y).save(tmp_path / "model")
    bounds = uc.load(tmp_path / "model").predict(GRID).reshape(5, 5)
    assert np.diff(np.log(bounds), axis=0).min() > -1e-6


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("monotone", {"age": 1}, r"'age', but the columns of X are \['site', 'a', 'b'\]"),
        ("monotone", {"site": 1}, "no order from a category"),
        ("monotone", {"a": 2}, "2 for 'a'"),
        ("monotone", (0, 1, 0, 1), "4 entries"),
        ("monotone", "up", "must be like"),
        ("interaction", [[0, 3]], "has 3, but"),
        ("interaction", ["a", "b"], "must be like"),
    ],
)
def test_a_faulty_constraint_is_named(name, given, message):
    with pytest.raises(ValueError, match=message):
        XGBoost(params={f"{name}_constraints": given}).fit(X, Y)
