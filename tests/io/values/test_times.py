"""Times as numbers, durations and dates."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uncervals as uc

INF = np.inf
CLEAN = "lower,upper,age,site\n0,1.5,61.5,Köln\n1.25,Inf,70,Paris\n2,2,55,Köln\n"
DATES = {"origin": "start", "unit": "weeks"}


@pytest.mark.parametrize(
    ("text", "options", "ends"),
    [
        ("lower,upper\n1 week,10 days", {}, (7, 10)),
        ("lower,upper\n0,3 Months", {}, (0, 3)),
        ("lower,upper\n7 days,14 days", {"unit": "weeks"}, (1, 2)),
        ("lower,upper\n0.30000000000000004,0.3", {}, (0.3, 0.3)),
        ("s,lower,upper\n40858,41827,42184", {"origin": "s"}, (969, 1326)),
        ("s,lower,upper\n40858,40865,", {"origin": "s", "unit": "weeks"}, (1, INF)),
        ("s,lower,upper\n50,60,65", {"origin": "s", "unit": "years"}, (10, 15)),
        ("s,lower,upper\n2020-01-01,43832,2020-01-09", {"origin": "s"}, (1, 8)),
        ("s,lower,upper\n20200101,20200201,", {"origin": "s"}, (31, INF)),
        ("s,lower,upper\n2020-01-01   00:00:00,2020-01-02  12:00:00,", {"origin": "s"}, (1.5, INF)),
        ("s,lower,upper\n2020-01-01,2020-01-02T00:00+11:00,", {"origin": "s"}, (1, INF)),
        ("s,lower,upper\n2020-01-01T00:00Z,2020-01-02T00:00+12:00,", {"origin": "s"}, (0.5, INF)),
        ("lower,upper,bmi\n(months),(months),kg/m2\n1,2,30", {}, (1, 2)),
    ],
)
def test_times(noted, text, options, ends):
    assert noted(text, **options)[1] == uc.Intervals(*np.reshape(ends, (2, 1)))


@given(st.lists(st.integers(0, 10**8), min_size=1, max_size=6))
@settings(max_examples=30, derandomize=True, deadline=None)
def test_durations_as_pandas_writes_them(noted, seconds):
    text = pd.DataFrame({"lower": pd.to_timedelta(seconds, "s"), "upper": pd.NaT}).to_csv(
        index=False
    )
    np.testing.assert_allclose(noted(text)[1].lower, np.divide(seconds, 86_400))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%Y-%m-%d %H:%M:%S"]
)
def test_dates(read, form):
    start, second, third = pd.to_datetime(["2020-02-01", "2020-02-15", "2020-03-07"]).strftime(form)
    y = read(f"start,lower,upper\n{start},{second},{third}\n{start},{third},NA\n", **DATES)[1]
    assert y == uc.Intervals([2, 5], [5, INF])


def test_what_may_be_no_real_time_gets_a_note(noted):
    assert "'2099-12-31' in line 2" in noted("s,lower,upper\n2020-01-01,,2099-12-31", origin="s")[2]
    assert "--any-sign" in noted("lower,upper\n-inf,2\n1,3")[2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("v,e\n<0.5,1\n2,1", {"time": "v", "event": "e"}, "--range"),
        ("lower,upper\n-1.2,0.3", {}, r"logarithms, use .*--any-sign"),
        ("lower,upper\n1 week,3\n2 days,4 days", {}, "has none"),
        ("s,lower,upper\n2020-01-01,2020-02-01,today", {"origin": "s"}, "'today' in line 2"),
        ("s,lower,upper\n01/13/2020,now,", {"origin": "s"}, "'now' in line 2"),
        (
            "s,lower,upper\n2020-01-01,2020-02-01,9999-12-31",
            {"origin": "s"},
            "line 2.*no real date",
        ),
        (CLEAN.replace("Inf", "never"), {}, "'upper' has 'never' in line 3"),
        (CLEAN.replace("Inf", "-99"), {}, "negative"),
        (CLEAN.replace("Inf", "#N/A"), {}, "formula's error"),
        ("lower,upper\n2020-01-01,2020-02-01\n", {}, "--origin"),
        ("start,lower,upper\n01/02/2020,03/04/2020,\n", DATES, "--date-format"),
        ("start,lower,upper\n13/02/20,14/04/20,\n", DATES, "--date-format"),
        ("start,lower,upper\n2020-02-01,2020-01-01,\n", DATES, "before the origin"),
        ("start,lower,upper\n2020-02-01,2020-02-31,\n", DATES, "'2020-02-31'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@pytest.mark.parametrize("date_format", [None, "%d/%m/%Y", "%d/%m/%Y %H:%M"])
def test_any_cell_may_add_a_time_of_day(read, date_format):
    text = "s,lower,upper\n13/02/2020,14/02/2020 12:00,16/02/2020"
    assert read(text, origin="s", date_format=date_format)[1] == uc.Intervals([1.5], [3])
