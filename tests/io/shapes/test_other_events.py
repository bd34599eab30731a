"""Tables with several kinds of event, or with an illness and a death."""

import re

import numpy as np
import pytest

import uncervals as uc

INF = np.inf
TWO_CAUSES = uc.Causes([1, 2, 3], [1, 2, INF], ["a", "b", None])
WIDE = "ill,death,e,l,r,t\n1,1,60,70,73,79\n0,1,61,75,75,78\n0,0,62,80,80,81\n"
WIDE_OPTIONS = {"lower": "l", "upper": "r", "status": "ill", "end": "t", "died": "death"}
ILLNESS_DEATH = uc.IllnessDeath([70, 75, 80], [73, None, None], [79, 78, 81], [1, 1, 0])
LONG = """id,years,state,dose,worst
a,0,1,5,1
a,1,1,5,1
a,2,3,5,3
a,3,2,5,3
a,4.5,4,5,4
b,2.5,4,9,4
b,0,1,,1
b,1,1,,1
c,0,1,7,1
c,3,1,7,1
"""
LONG_OPTIONS = {"visit": "years", "status": "state", "id": "id", "dead": 4, "positive": [2, 3]}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lower,upper,why\n1,1,a\n2,2,b\n3,,", {}),
        ("lower,upper,why\n1,1,a\n2,2,b\n3,3,0", {}),
        ("lower,upper,why\n1,1,a\n2,2,b\n3,,well", {"censored": "Well"}),
        ("lower,upper,s,why\n1,1,1,a\n2,2,1,b\n3,9,0,", {"status": "s"}),
        ("t,why\n1,a\n2,b\n3,0", {"time": "t"}),
        ("t,why\n1,a\n2,b\n3,alive", {"time": "t", "censored": "alive"}),
        ("t,e,why\n1,1,a\n2,1,b\n3,0,", {"time": "t", "event": "e"}),
        ("r,why\n1,a\n2,b\n>3,", {"range": "r"}),
        (
            "o,t,why\n2020-01-01,2020-01-02,a\n2020-01-01,2020-01-03,b\n2020-01-01,2020-01-04,",
            {"time": "t", "origin": "o"},
        ),
    ],
)
def test_causes_go_with_every_shape_of_one_row_each(noted, text, options):
    X, y, notes = noted(text, cause="why", **options)
    assert (y, X.shape, notes) == (TWO_CAUSES, (3, 0), "")


def test_causes_keep_their_numbers_and_may_be_unknown(read):
    y = read("lower,upper,c\n0,1,10\n1,2,2.0\n1,3,\n3,,0\n1,2,2", cause="c")[1]
    assert (y.causes, y.cause.tolist()) == ([2, 10], [10, 2, None, None, 2])
    with pytest.warns(uc.DataWarning, match="'0' in line 2.*name both it and '9'"):
        y = read("age,c\n40,0\n50,1\n60,9", inspection="age", cause="c", censored=9)[1]
    assert y == uc.Causes([0, 0, 60], [40, 50, None], [0, 1, None])


def test_an_illness_and_a_death_from_one_row_each(noted):
    X, y, notes = noted(WIDE, **WIDE_OPTIONS)
    assert (y, list(X), notes) == (ILLNESS_DEATH, ["e"], "")
    assert noted(WIDE, **WIDE_OPTIONS, entry="e")[1].entry.tolist() == [60, 61, 62]
    exact = noted(WIDE, time="r", event="ill", end="t", died="death")[1]
    assert (exact.lower.tolist(), exact.upper.tolist()) == ([73, 75, 80], [73, INF, INF])
    forgotten = {name: own for name, own in WIDE_OPTIONS.items() if name != "status"}
    assert "every subject was read as ill" in noted(WIDE, **forgotten)[2]


def test_the_end_is_in_the_unit_of_the_other_dates(read):
    text = "o,lower,upper,last,dead\n2020-01-01,2020-01-08,,2020-01-22,yes\n"
    text += "2020-01-01,2020-01-08,2020-01-15,,no"
    y = read(text, origin="o", unit="weeks", end="last", died="dead")[1]
    assert y == uc.IllnessDeath([1, 1], [None, 2], [3, 2], [True, False])


def test_a_row_of_death_gives_its_time_and_no_covariate(noted):
    X, y, notes = noted(LONG, **LONG_OPTIONS, missing="indicator")
    assert y == uc.IllnessDeath([1, 1, 3], [2, None, None], [4.5, 2.5, 3], [1, 1, 0])
    np.testing.assert_array_equal(X, [[5], [np.nan], [7]])
    assert "'worst' is the same at every subject's first visit" in notes
    assert "no status" not in notes


def test_visits_may_have_their_deaths_in_columns(read):
    text = "id,v,s,t,d\na,1,0,5,1\na,2,1,5,1\nb,1,0,4,0\n"
    y = read(text, visit="v", status="s", id="id", end="t", died="d")[1]
    assert y == uc.IllnessDeath([1, 1], [2, None], [5, 4], [1, 0])


def test_a_column_that_repeats_the_cause_or_the_end_is_no_covariate(read):
    rows = [f"{k + 1},,{k + 2.5},{k % 2},{'xy'[k % 2]},{k + 2.5},{k % 3}" for k in range(30)]
    with pytest.warns(uc.DataWarning, match="the outcome again"):
        X = read("\n".join(["lower,upper,t,d,fate,span,x", *rows]), end="t", died="d")[0]
    assert list(X) == ["x"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("lower,upper,c\n1,2,a\n3,,b", {"cause": "c"}, "line 3.*without an event.*--censored"),
        ("lower,upper,c\n1,,\n1,2,a\n3,3,0", {"cause": "c"}, "line 4.*means no event"),
        ("t,c\n1,a\n2,censored", {"time": "t", "cause": "c"}, "line 3.*--censored"),
        ("t,c\n1,a\n2,b", {"time": "t", "cause": "c", "censored": "z"}, "never has 'z'"),
        (WIDE.replace("73,79", "73,72"), WIDE_OPTIONS, "line 2.*illness was found after"),
        (WIDE.replace("75,78", "75,74"), WIDE_OPTIONS, "line 3.*before the last visit"),
        (WIDE.replace("75,78", "75,"), WIDE_OPTIONS, "line 3.*a death needs its time"),
        (WIDE.replace("0,1,61", "0,2,61"), WIDE_OPTIONS, "line 3.*--died"),
        (WIDE.replace("70,73", "70,"), WIDE_OPTIONS, "line 2.*needs an upper end"),
        (LONG + "b,3,1,1,1", LONG_OPTIONS, "line 12.*after the subject's death"),
        (LONG, LONG_OPTIONS | {"positive": "3,4"}, "line 6.*both the illness and the death"),
        (LONG, LONG_OPTIONS | {"positive": None}, "line 4.*--positive"),
        (LONG, LONG_OPTIONS | {"positive": None, "dead": None}, "--dead"),
        (LONG, LONG_OPTIONS | {"dead": None, "cause": "worst"}, "one row for each subject"),
        (WIDE, {"end": "t"}, "--died"),
        (WIDE, {"dead": 1}, "one row per visit"),
        (WIDE, {"censored": 0}, "--cause"),
        (WIDE, WIDE_OPTIONS | {"cutoff": "e"}, "cutoff"),
        (WIDE, WIDE_OPTIONS | {"covariates": "t"}, "is the outcome"),
        ("t,s\n1,0\n2,1\n3,2", {"time": "t", "event": "s"}, "--cause"),
    ],
)
def test_bad_input_names_its_line_and_the_remedy(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_a_table_read_for_one_event_gets_a_note_on_the_others(noted):
    assert "--died" in noted("lower,upper,died\n1,2,0\n2,,1\n3,,0")[2]
    assert "--died" in noted(WIDE.replace("1,1,60", "1,0,60"), lower="l", upper="r")[2]
    assert "--cause" in noted("lower,upper,cause\n1,2,a\n1,3,b\n2,,none")[2]
    assert "--cause" in noted("t,s\n1,0\n2,1\n3,2", time="t", event="s", positive=1)[2]
    visits = "id,v,s\n" + "".join(f"{k},0,1\n{k},1,{(2, 4, 4, 1)[k % 4]}\n" for k in range(12))
    note = noted(visits, visit="v", status="s", id="id", positive=2)[2]
    assert "'4' looks like a death" in note


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lower,upper,dead\n1,1,1\n2,,0\n3,4,1", {}),
        ("lower,upper,father died\n1,2,0\n2,,1\n3,,0", {}),
        ("lower,upper,marital status\n1,2,a\n1,3,b\n2,,a", {}),
        ("lower,upper,status\n0,2,left\n1,3,interval\n2,,right", {}),
        ("t,s\n1,alive\n2,dead\n3,lost", {"time": "t", "event": "s", "positive": "dead"}),
        ("t,s\n1,neg\n2,pos\n3,unclear", {"inspection": "t", "status": "s", "positive": "pos"}),
    ],
)
def test_an_ordinary_table_gets_no_such_note(noted, text, options):
    notes = noted(text, **options)[2]
    assert not any(name in notes for name in ("--cause", "--died", "--dead"))


@pytest.mark.parametrize("zero", ["0E+00", "0.0e+00", "０", "00", "-0", "+0"])
def test_a_code_is_the_same_however_it_is_written(read, zero):
    text = f"t,c\n1,1\n2,１\n3,1.00E+00\n4,{zero}"
    assert read(text, time="t", cause="c")[1].cause.tolist() == [1, 1, 1, None]
    assert read(text, time="t", event="c")[1].right_censored.tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#NAME?", "#WERT!", "#N/A", "Err:502", "?", "-Inf"])
def test_an_error_in_a_cell_is_no_cause(read, cell):
    with pytest.raises(ValueError, match="in line 5"):
        read(f"t,c\n1,1\n2,2\n3,0\n4,{cell}", time="t", cause="c")


@pytest.mark.parametrize("labels", ["1 2 0 other", "rel death 0 inf"])
def test_a_label_that_may_be_a_slip_gets_a_note(noted, labels):
    text = "t,c\n" + "".join(f"1,{label}\n" for label in labels.split())
    assert "line 5 of the input, which was read as a kind" in noted(text, time="t", cause="c")[2]


def follow_up(no_event):
    """Two causes, and a fifth of the subjects censored near the study's end."""
    rng = np.random.default_rng(0)
    time, end = rng.exponential(4, 300), rng.uniform(5, 8, 300)
    label = np.where(time < end, rng.choice(["2", "3"], 300), no_event)
    return "t,c\n" + "".join(
        f"{t:.2f},{c}\n" for t, c in zip(time.clip(0, end), label, strict=True)
    )


@pytest.mark.parametrize("label", ["event-free", "No relapse", "in remission", "vivant"])
@pytest.mark.parametrize("shape", [{"time": "t"}, {"lower": "t", "upper": "t"}])
def test_a_cause_that_holds_the_longest_times_must_be_explained(noted, label, shape):
    with pytest.raises(ValueError, match=f"'{label}' in line.*--censored"):
        noted(follow_up(label), cause="c", **shape)
    assert noted(follow_up(label), cause="c", censored=label, **shape)[1].causes == [2, 3]
    assert len(noted(follow_up(label), cause="c", censored="NA", **shape)[1].causes) == 3


def test_a_table_without_a_censored_row_gets_a_note(noted):
    note = noted(follow_up("1"), time="t", cause="c")[2]
    assert re.search("No row is censored.*has '1' in line.*longest times", note)
    note = noted("t,c\n1,a\n2,b", time="t", cause="c")[2]
    assert "No row is censored" in note
    assert "longest" not in note
    assert not noted(follow_up("0"), time="t", cause="c")[2]


def table_of(labels):
    """Thirty rows of each label, whose times say nothing about it."""
    return "t,c\n" + "".join(f"{t},{label}\n" for t in range(1, 31) for label in labels)


@pytest.mark.parametrize(
    ("labels", "censored"),
    [
        (["0", "1", "2", "99"], None),
        (["0", "1", "2", "-1"], None),
        (["", "Relapse", "Death", "UNDETERMINED"], None),
        (["", "Relapse", "Death", "No relapse"], None),
        (["censored", "Relapse", "Death", "No relapse"], "censored"),
        (["censored", "Relapse", "Death", "Lost to follow-up"], "censored"),
    ],
)
def test_an_odd_cause_is_named_with_its_remedy(noted, labels, censored):
    text = table_of(labels)
    _, y, note = noted(text, time="t", cause="c", censored=censored)
    assert len(y.causes) == 3
    assert re.search(f"'{labels[3]}' in line 5.*--censored", note)
    remedy = [label for label in (labels[0], labels[3]) if label]
    _, y, note = noted(text, time="t", cause="c", censored=remedy)
    assert len(y.causes) == 2
    assert "read as a kind" not in note


@pytest.mark.parametrize(
    "labels", [list("0123456789"), ["0", "10", "50", "99"], ["", "Relapse", "Relapse-free death"]]
)
def test_ordinary_causes_get_no_note(noted, labels):
    assert not noted(table_of(labels), time="t", cause="c")[2]


@pytest.mark.parametrize("label", ["Normal wear", "Discharged alive", "Lost tooth", "No spark"])
def test_a_cause_may_have_a_word_of_censoring(noted, label):
    text = table_of([label, "Other"])
    _, y, note = noted(text, time="t", cause="c")
    assert y.cause.tolist() == [label, "Other"] * 30
    assert f"'{label}' in line 2" in note
    assert not noted(text, time="t", cause="c", censored="NA")[2]


@pytest.mark.parametrize(
    "label", ["censored", "Alive without relapse", "Lost to follow-up", "Well", "no event"]
)
def test_a_label_of_plain_censoring_is_refused(read, label):
    with pytest.raises(ValueError, match=f"'{label}' in line.*--censored"):
        read(table_of([label, "Died"]), time="t", cause="c")


@pytest.mark.parametrize("label", ["Wear-out", "Normal wear", "Bearing"])
def test_a_cause_that_comes_late_is_read_with_a_note(noted, label):
    quantiles = -np.log1p(-(np.arange(150) + 0.5) / 150)
    text = "t,c\n" + "".join(f"{q:.3f},Crack\n{10 * q**0.25:.3f},{label}\n" for q in quantiles)
    _, y, note = noted(text, time="t", cause="c")
    assert y.cause.tolist() == ["Crack", label] * 150
    assert re.search(f"'{label}' in line.*longest times", note)


@pytest.mark.parametrize("count", [15, 400])
def test_an_unheard_of_label_at_the_end_of_a_study_is_refused(read, count):
    with pytest.raises(ValueError, match=r"'blorf' in line.*--censored"):
        read(table_of("ab") + "31,blorf\n" * count, time="t", cause="c")


def test_a_few_blank_causes_may_hold_the_longest_times(noted):
    _, y, note = noted(table_of("ab" * 5) + "31,\n" * 12, time="t", cause="c")
    assert y.cause.tolist()[-13:] == ["b", *[None] * 12]
    assert not note


@pytest.mark.parametrize(
    "labels", [["1", "0", "99"], ["1", "0", "2"], ["Relapse", "No relapse", "UNDETERMINED"]]
)
def test_no_result_is_not_also_called_censoring(noted, labels):
    note = noted(table_of(labels), inspection="t", status="c", positive=labels[0])[2]
    assert f"'{labels[2].lower()}' as having no result" in note
    assert "read as censoring" not in note
    assert ("--cause" in note) == (labels[2] == "2")
