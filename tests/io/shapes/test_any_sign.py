"""Outcomes of any sign, in every shape of table that can hold them."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

INF = np.inf
RANGES = {
    "-3": (-3, -3),
    "0": (0, 0),
    "< 5": (-INF, 5),
    "< -1": (-INF, -1),
    "≥ −3": (-3, INF),
    "≤ –0,25": (-INF, -0.25),
    "-3+": (-3, INF),
    "-3 or less": (-INF, -3),
    "0-5": (0, 5),
    "-20 to -5": (-20, -5),
    "-20--5": (-20, -5),
    "-20 - -5": (-20, -5),
    "−20–−5": (-20, -5),
    "-20-5": (-20, 5),
    "-5 - 5": (-5, 5),
    "-5 to +5 kg": (-5, 5),
    "between -2 and -1": (-2, -1),
    "-1e-2--1e-3": (-0.01, -0.001),
    "(-inf, -2]": (-INF, -2),
    "(−∞; −2,5]": (-INF, -2.5),
    "(-20,-5]": (-20, -5),
    "[-1.5,Inf)": (-1.5, INF),
    "$-1,000 to $0": (-1000, 0),
    "-$20,000 - -$5,000": (-20_000, -5000),
    "-20k to -5k": (-20_000, -5000),
    "Under -£1.5M": (-INF, -1_500_000),
}


@pytest.mark.parametrize("text", RANGES)
def test_ranges(read, text):
    y = read(f'r\n"{text}"\n', range="r", delimiter=",", any_sign=True)[1]
    assert (y.lower.item(), y.upper.item()) == RANGES[text]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lower,upper\n,0\n0,\n−2,-2", {}),
        ("lower;upper\n-Inf;0\n0;Inf\n-2,0;-2", {}),
        ("lower,upper\n,0 days\n0 days,\n−2 days,-2 days", {}),
        ("r\n<=0\n>0\n-2", {"range": "r"}),
        ("v,c\n0,2\n0,0\n-2,1", {"time": "v", "code": "c"}),
        ("lower,upper,c\n0,1,2\n0,1,0\n-2,1,1", {"code": "c"}),
        ("lower,upper,s\n,0,1\n0,9,0\n-2,-2,1", {"status": "s", "lower": "lower"}),
    ],
)
def test_an_open_lower_end_is_no_limit_and_0_is_a_value(noted, content, options):
    _, y, notes = noted(content, any_sign=True, **options)
    assert (y, notes) == (uc.Brackets([-INF, 0, -2], [0, INF, -2]), "")


@pytest.mark.parametrize(
    ("options", "lower", "upper"),
    [
        ({"time": "v", "event": "s"}, [-2, 0], [-2, INF]),
        ({"time": "v", "event": "s", "censoring": "left"}, [-2, -INF], [-2, 0]),
        ({"inspection": "v", "status": "s"}, [-INF, 0], [-2, INF]),
        ({"inspection": "v", "n_positive": "s", "n_tested": "n"}, [-INF, 0], [-2, INF]),
    ],
)
def test_one_value_and_a_flag(noted, options, lower, upper):
    y = noted("v,s,n\n-2,1,1\n0,0,1", any_sign=True, **options)[1]
    assert y == uc.Brackets(lower, upper)


def test_copies_of_the_outcome_are_no_covariates(noted):
    rng = np.random.default_rng(0)
    x, value = rng.normal(size=(2, 100))
    table = pd.DataFrame({"lower": np.where(value < -1, np.nan, value), "upper": value.clip(-1)})
    table = table.assign(x=x, again=table.upper, below=1 * (value < -1))
    X, _, notes = noted(table.to_csv(index=False), any_sign=True)
    assert list(X) == ["x"]
    assert notes.count("looks like the outcome again") == 2


def test_a_likely_code_gets_a_note(noted):
    assert "-999 in 1 rows" in noted("lower,upper\n-999,-999\n-3,2", any_sign=True)[2]
    assert "far below its ranges" in noted("r\n< -1\n-1 to 2\n-77", range="r", any_sign=True)[2]
    assert not noted("r\n< -20\n-20 to -5\n1", range="r", any_sign=True)[2]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("lower,upper\n-1,2", {}),
        ("v,s\n-1,1", {"time": "v", "event": "s"}),
        *((f"r\n{text}", {"range": "r"}) for text in ("≥ −3", "-20--5", "below -1", "(-3; 1]")),
    ],
)
def test_the_refusal_of_a_negative_time_names_the_option(read, content, options):
    with pytest.raises(ValueError, match=r"line 2.*can't be negative.*any_sign \(--any-sign\)"):
        read(content, **options)


@pytest.mark.parametrize(
    "name", ["entry", "cutoff", "origin", "cause", "end", "dead", "visit", "sensitivity"]
)
def test_what_only_times_have_is_refused(read, name):
    with pytest.raises(ValueError, match=f"option {name} .* no meaning beside the option any_sign"):
        read("lower,upper,z\n-1,2,0", any_sign=True, **{name: "z"})


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("r\n-5--20", {"range": "r"}, "first end is above its second"),
        ("r\n-10 to 20k", {"range": "r"}, "both ends in full"),
        ("lower;upper\n−1,000;2", {}, "--decimal"),
        ("lower,upper\n,-inf", {}, "upper end can't be"),
        ("lower,upper\n2020-01-01,2020-02-01", {}, "that is a date.*is a number"),
        ("lower,upper\n-20 to -5,1", {}, "that is a range"),
        ("w,x\n-20 to -5,1", {}, "holds ranges"),
        ("v,s\n,1", {"time": "v", "event": "s"}, "this value must be known"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, any_sign=True, **options)
