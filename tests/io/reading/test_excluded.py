"""Columns that aren't used as covariates."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

AGES = np.random.default_rng(0).integers(40, 80, 120)
ROW = np.arange(120)


@pytest.mark.parametrize(
    "name", ["record_id", "code", "serial", "dead", "outcome", "followed", "born"]
)
def test_columns_that_are_no_covariates_are_left_out_aloud(read, name):
    data = uc.simulate("correct", 60, "sparse", 0)
    order, ended = np.random.default_rng(0).permutation(60), ~data.y.right_censored
    column = {
        "record_id": 37 * order,
        "code": [f"P{k}" for k in order],
        "serial": order + 1000,
        "dead": 1 * ended,
        "outcome": np.where(ended, "event", "censored"),
        "followed": np.where(ended, data.y.upper, data.y.lower),
        "born": "1950-01-01",
    }[name]
    text = data.y.to_frame().assign(x=data.X.x, **{name: column}).to_csv(index=False)
    with pytest.warns(uc.DataWarning, match=f"'{name}'.*isn't used"):
        assert list(read(text)[0]) == ["x"]
    assert list(read(text, covariates=["x", name])[0]) == ["x", name]


def test_remarks_are_left_out_and_a_rare_category_can_be_kept(with_column):
    X, notes = with_column("comment", np.where(ROW % 9 == 0, "moved", ""), missing="indicator")
    assert (list(X), "mostly blank" in notes) == ([], True)
    assert list(
        with_column("grade", np.where(ROW % 9 == 0, "high", ""), missing="indicator")[0]
    ) == ["grade"]


@pytest.mark.parametrize(
    ("name", "values"), [("cow", AGES), ("tier", ROW // 4 + 1), ("tier", ROW % 30 + 101)]
)
def test_a_subjects_number_under_another_name(with_column, name, values):
    X, notes = with_column(name, values)
    assert (list(X), "--cluster" in notes, "--visit" in notes) == ([], True, True)


@pytest.mark.parametrize(
    ("name", "values"), [("x", np.sort(AGES)), ("week", ROW // 4 + 1), ("site", ROW // 20 + 1)]
)
def test_sorted_numbers_are_no_subjects(with_column, name, values):
    assert list(with_column(name, values)[0]) == [name]


def test_remarks_in_every_row(with_column):
    X, notes = with_column("Remarks", ["checked", "see file"] * 60)
    assert ("Remarks" in X, "looks like remarks" in notes) == (False, True)
    assert "Note" in with_column("Note", ["A", "B"] * 60)[0]


@pytest.mark.parametrize("per_month", [1, 30.4375, 1 / 12])
def test_the_end_of_follow_up_is_no_covariate_but_a_strong_predictor_is(noted, per_month):
    rng = np.random.default_rng(0)
    death, relapse = rng.exponential(60, (2, 300)).round() + 1
    first = np.minimum(death, relapse)
    table = pd.DataFrame({"t": first, "e": 1, "until": (death * per_month).round(2)})
    table["marker"] = (first * rng.lognormal(0.5, 0.3, 300)).round()
    X, _, notes = noted(table.to_csv(index=False), time="t", event="e")
    assert list(X) == ["marker"]
    assert "'until' looks like the end of follow-up" in notes
