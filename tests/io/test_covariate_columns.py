"""Covariates as people type them."""

import numpy as np
import pytest

import uncervals as uc

AGES = np.random.default_rng(0).integers(40, 80, 120)
ROW = np.arange(120)


@pytest.fixture
def read(noted):
    ends = uc.simulate("correct", 120, random_state=0).y.to_frame()
    return lambda name, values, **options: noted(
        ends.assign(**{name: values}).to_csv(index=False), **options
    )[::2]


@pytest.mark.parametrize(
    ("values", "code"), [(AGES, -99), (AGES, 999), (AGES, -1), (AGES % 2, 9), (AGES % 5 + 1, 99)]
)
def test_codes_for_missing(read, values, code):
    assert f"has {code} in 6 rows" in read("x", np.where(ROW % 20 == 0, code, values))[1]


@pytest.mark.parametrize(
    "values", [np.where(ROW == 0, 99, AGES), AGES % 3 - 1, AGES % 10, AGES % 19 - 9]
)
def test_real_values_are_no_codes(read, values):
    assert read("x", values)[1] == ""


@pytest.mark.parametrize("form", ["{} mg/dL", "{}kg", "${}", "{} %", "{} °C", "{} kg/m2"])
def test_numbers_with_a_unit(read, form):
    X, notes = read("x", [form.format(age) for age in AGES])
    assert X.x.tolist() == AGES.tolist()
    assert form.format("").strip() in notes


@pytest.mark.parametrize(
    "values", [["10 mg", "20 mg"], ["1a", "2b", "3a"], [f"{k}B" for k in range(12)]]
)
def test_labels_that_start_with_a_number_stay_labels(read, values):
    assert set(read("x", np.resize(values, 120))[0].x) == set(values)


def test_money_is_grouped(read):
    assert read("x", [f"${age},000" for age in AGES])[0].x.tolist() == (1000 * AGES).tolist()


def test_what_cant_be_a_number(read):
    with pytest.raises(ValueError, match="mixes the units 'kg', 'lb'"):
        read("x", [f"{age} {'lb' if k % 9 == 1 else 'kg'}" for k, age in enumerate(AGES)])
    with pytest.raises(ValueError, match=r"'<40' in line 2.*--categorical"):
        read("x", np.where(ROW % 3 < 2, "<40", AGES.astype(str)))


def test_remarks_are_left_out_and_a_rare_category_can_be_kept(read):
    X, notes = read("comment", np.where(ROW % 9 == 0, "moved", ""), missing="indicator")
    assert (list(X), "mostly blank" in notes) == ([], True)
    assert list(read("grade", np.where(ROW % 9 == 0, "high", ""), missing="indicator")[0]) == [
        "grade"
    ]


@pytest.mark.parametrize(
    ("name", "values"), [("cow", AGES), ("tier", ROW // 4 + 1), ("tier", ROW % 30 + 101)]
)
def test_a_subjects_number_under_another_name(read, name, values):
    X, notes = read(name, values)
    assert (list(X), "--cluster" in notes, "--visit" in notes) == ([], True, True)


@pytest.mark.parametrize(
    ("name", "values"), [("x", np.sort(AGES)), ("week", ROW // 4 + 1), ("site", ROW // 20 + 1)]
)
def test_sorted_numbers_are_no_subjects(read, name, values):
    assert list(read(name, values)[0]) == [name]
