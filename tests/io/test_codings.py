"""Outcomes as the field codes them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import uncervals as uc

INF = np.inf
FOUR = uc.Intervals([5, 3, 0, 1], [INF, 3, 2, 4])


@pytest.mark.parametrize(
    "rows",
    [
        "5,NA,0\n3,NA,1\n2,NA,2\n1,4,3",
        "5,-1,0.0\n3,-1,1.0\n2,-1,2.0\n1,4,3.0",
        "5,5,right\n3,3,None\n2,2,LEFT\n1,4,interval",
        "5,,right-censored\n3,3,exact\n0,2,left censored\n1,4,interval_censored",
    ],
)
def test_codes(noted, rows):
    assert noted(f"lower,upper,c\n{rows}", code="c")[1] == FOUR


def test_codes_without_intervals_need_one_column(noted):
    assert noted("t,c\n5,0\n3,1\n2,2", lower="t", code="c")[1] == FOUR[:3]


def test_values_below_a_limit(noted):
    text, options = "conc,{}\n1,0\n2.5,1\n", {"time": "conc"}
    assert "--censoring left" in noted(text.format("detected"), event="detected", **options)[2]
    _, y, notes = noted(text.format("detected"), event="detected", censoring="left", **options)
    assert (y, notes) == (uc.Intervals([0, 2.5], [1, 2.5]), "")
    y = noted(text.format("CuCen"), event="CuCen", positive="0", censoring="left", **options)[1]
    assert y == uc.Intervals([1, 0], [1, 2.5])
    y = noted("conc,q\n1,<\n2.5,\n", event="q", censoring="left", **options)[1]
    assert y == uc.Intervals([0, 2.5], [1, 2.5])


RANGES = {
    "2": (2, 2),
    "=2": (2, 2),
    "<=0.5": (0, 0.5),
    "≤ 0,25": (0, 0.25),
    "<.06": (0, 0.06),
    ">32": (32, INF),
    "≥ 32 mg/L": (32, INF),
    "10-20": (10, 20),
    "10 – 20": (10, 20),
    "0,5—1,5": (0.5, 1.5),
    "1e-3-1e-2": (0.001, 0.01),
    "10 to 20 years": (10, 20),
    "(10, 20]": (10, 20),
    "(10,20]": (10, 20),
    "[0.5,1.5)": (0.5, 1.5),
    "]0,5; 1,5]": (0.5, 1.5),
    "(10, Inf)": (10, INF),
    "(-Inf,5]": (0, 5),
    "75000+": (75_000, INF),
    "$75,000 or more": (75_000, INF),
    "$10,000-$1,019,999": (10_000, 1_019_999),
    "10\u00a0000–20\u00a0000 €": (10_000, 20_000),
    "10.000 € - 20.000 €": (10_000, 20_000),
    "Under £5k": (0, 5000),
    "$500k-$1.5M": (500_000, 1_500_000),
    "₹1,00,000-1,20,00,000": (100_000, 12_000_000),
    "＜10": (0, 10),
    "10K-20K": (10_000, 20_000),
}


@pytest.mark.parametrize("text", RANGES)
def test_ranges(noted, text):
    y = noted(f'mic\n"{text}"\n', range="mic", delimiter=",")[1]
    assert (y.lower.item(), y.upper.item()) == RANGES[text]


@given(
    ends=st.lists(st.tuples(st.integers(1, 10**6), st.integers(1, 10**6)), min_size=1, max_size=6),
    form=st.sampled_from(
        ["{}-{}", "{} – {}", "({}; {}]", "({}, {}]", "{} to {}", "€{}−€{}", ">{} - <={}"]
    ),
    mark=st.sampled_from(".,"),
)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_written_ranges_come_back(noted, ends, form, mark):
    pairs = np.sort(ends, axis=1) / 100
    cells = (form.format(*(f"{end:.2f}".replace(".", mark) for end in pair)) for pair in pairs)
    assert noted("r\tx\n" + "\t1\n".join(cells) + "\t1", range="r")[1] == uc.Intervals(*pairs.T)


@given(st.text("0123456789.,-<>=+ ()[];ek$", min_size=1, max_size=9).filter(str.strip))
@settings(max_examples=150, derandomize=True, deadline=None)
def test_any_text_is_a_range_or_an_error_that_names_its_line(noted, text):
    try:
        y = noted(f"r\tx\n{text}\t1\n", range="r", delimiter="tab")[1]
    except ValueError as error:
        assert "line 2" in str(error)
    else:
        assert 0 <= y.lower.item() <= y.upper.item()


@given(st.lists(st.integers(0, 10**8), min_size=1, max_size=6))
@settings(max_examples=30, derandomize=True, deadline=None)
def test_durations_as_pandas_writes_them(noted, seconds):
    text = pd.DataFrame({"lower": pd.to_timedelta(seconds, "s"), "upper": pd.NaT}).to_csv(
        index=False
    )
    np.testing.assert_allclose(noted(text)[1].lower, np.divide(seconds, 86_400))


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


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lower,upper,status\n2,,2\n3,,1\n1,4,3\n5,,0", {}, "'2' in line 2.*--code"),
        ("lower,upper,how\n2,,left\n1,4,interval", {}, "'left' in line 2.*--code"),
        ("lower,upper,event\n2,2,1\n3,3,0\n4,4,0", {}, "2 rows have no event.*finite upper end"),
        ("lower,upper,status\n2,2,dead\n3,3,alive", {}, "1 rows have no event"),
        ("lower,upper,censored\n2,,0\n3,,1\n1,2,0", {}, "1 rows have an event.*no upper end"),
        ("lower,upper,event\n17,17,0\n13,17,1\n9,9,0", {}, "2 rows have no event"),
        ("lower,upper,s\n13,17,1\n2,5,1\n17,,0", {"code": "s"}, "the row has two"),
        ("t,alive\n1,1\n2,0", {"time": "t", "event": "alive"}, "--positive"),
        (
            "t,below_lod\n1,1\n2,0",
            {"time": "t", "event": "below_lod", "censoring": "left"},
            "--positive",
        ),
        ("lower,upper,c\n1,2,4", {"code": "c"}, "'4' in line 2.*3 or interval"),
        ("lower,upper,c\n1,,3", {"code": "c"}, "needs its second time"),
        (
            "t,CuCen\n1,TRUE\n2,FALSE",
            {"time": "t", "event": "CuCen"},
            "--positive.*--censoring left",
        ),
        ("t,is_censored\n1,1\n2,0", {"time": "t", "event": "is_censored"}, "could mean censored"),
        ("lower,upper\n1,2", {"censoring": "left"}, "goes with the option time"),
        ("days,died\n1,1\n2,0", {}, "--time days --event died"),
        ("id,week,pos\na,1,0\na,2,1", {}, "--visit week --status pos --id id"),
        ("mic\n<=0.5\n2", {}, "--range"),
        ("v,e\n<0.5,1\n2,1", {"time": "v", "event": "e"}, "--range"),
        ("r\n20-10", {"range": "r"}, "'20-10' in line 2.*above its second"),
        ("r\n10-20k", {"range": "r"}, "isn't a range"),
        ("r\n02-Apr", {"range": "r"}, "spreadsheet may have made"),
        ("r\n$5-$6\n€7+", {"range": "r"}, "mixes the units"),
        ('r\n"75,000+"', {"range": "r"}, "--decimal"),
        ("r\n<-2", {"range": "r"}, "logarithms"),
        ("lower,upper\n-1.2,0.3", {}, r"logarithms, give exp\(value\)"),
        ("lower,upper\n1 week,3\n2 days,4 days", {}, "has none"),
        ("s,lower,upper\n2020-01-01,2020-02-01,today", {"origin": "s"}, "'today' in line 2"),
        ("s,lower,upper\n01/13/2020,now,", {"origin": "s"}, "'now' in line 2"),
        (
            "s,lower,upper\n2020-01-01,2020-02-01,9999-12-31",
            {"origin": "s"},
            "line 2.*no real date",
        ),
        ("lower,upper\n1,2\n3,4\0\n5,6", {}, "Line 3.*NUL"),
    ],
)
def test_errors_name_the_option_or_the_line(noted, text, options, message):
    with pytest.raises(ValueError, match=message):
        noted(text, **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("lower,upper,count\n0,1,3\n1,2,40\n2,,7", "--weight count --weight-type counts"),
        ("lower,upper,nSeeds\n" + "0,1,3\n1,2,40\n2,,7\n" * 2, "--weight nSeeds"),
        ("lower,upper,entry\n1,2,0.5\n2,3,1", "--entry"),
        ("lower,upper\n-inf,2\n1,3", "log scale"),
        ("lower,upper,site\n1,2,北京医院\n".encode("gbk"), "gbk"),
    ],
)
def test_notes_name_the_option(noted, text, note):
    assert note in noted(text)[2]


def test_a_status_that_is_a_covariate_is_left_alone(noted):
    data, rng = uc.simulate("correct", 80, "sparse", 0), np.random.default_rng(0)
    table = data.y.to_frame().assign(
        status=rng.integers(2, size=80),
        stage=rng.integers(4, size=80),
        n_children=rng.integers(5, size=80),
    )
    X, y, notes = noted(table.to_csv(index=False))
    assert (list(X), y, notes) == (["status", "stage", "n_children"], data.y, "")


def test_what_may_be_a_stand_in_gets_a_note(noted):
    assert "2099-12-31 in line 2" in noted("s,lower,upper\n2020-01-01,,2099-12-31", origin="s")[2]
    assert "999 in line 4" in noted("r\n<10\n10-20\n999", range="r")[2]
