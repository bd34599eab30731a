"""One row per visit."""

import warnings

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

INF = np.inf


def test_one_row_per_visit(read):
    text = "who,t,sick,age\nb,2,0,\na,3,0,40\na,2,1,40\nb,1,0,50\na,1,0,40\nc,4,1,60\nb,5,,\n"
    with warnings.catch_warnings(record=True, action="always") as notes:
        found, y = read(text, id="who", visit="t", status="sick")
    assert y == uc.Intervals([2, 1, 0], [INF, 2, 4])
    assert found.age.to_dict() == {"b": 50, "a": 40, "c": 60}
    assert [str(note.message)[:22] for note in notes] == [
        "1 visits have no statu",
        "1 subjects tested nega",
    ]


def test_transplant_visits_give_the_published_intervals(shared_data):
    with pytest.warns(uc.DataWarning, match="46 subjects tested negative after a positive"):
        found, y = uc.read_table(
            shared_data / "cav_visits.csv", visit="years", status="cav", id="patient"
        )
    expected = uc.read_table(shared_data / "cav.csv")
    assert y == expected[1]
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected[0])


@pytest.mark.parametrize(
    "values",
    [
        "NEGATIVE UNDETERMINED POSITIVE",
        "negativ unklar positiv",
        "healthy alive ill",
        "- ? +",
        "1 99 2",
        "0 -9 1",
        "0 2 1",
        "2 9 1",
        "0 unsure 1",
    ],
)
def test_a_third_value_is_no_result(noted, values):
    no, third, yes = values.split()
    text = f"who,t,s\na,1,{no}\na,2,{third}\na,3,{yes}\n"
    _, y, notes = noted(text, id="who", visit="t", status="s", positive=yes)
    assert y == uc.Intervals([1], [3])
    assert f"'{third.lower()}' as having no result" in notes
    y = noted(text, inspection="t", status="s", positive=yes)[1]
    assert y == uc.Intervals([1, 0, 0], [INF, INF, 3])
    y = noted(text, inspection="t", status="s", positive=yes, sensitivity=0.9)[1]
    assert len(y) == 3


def test_the_negative_values_can_be_named_and_must_be_if_unclear(noted):
    text, roles = "who,t,s\na,1,A\na,2,B\na,3,C\n", {"id": "who", "visit": "t", "status": "s"}
    with pytest.raises(ValueError, match=r"which of 'a', 'b' mean no event.*--censored"):
        noted(text, **roles, positive="C")
    assert noted(text, **roles, positive="C", censored="A,B")[1:] == (uc.Intervals([2], [3]), "")
    states = "who,t,s\na,1,1\na,2,2\na,3,3\n"
    _, y, notes = noted(states, **roles, positive=3)
    assert y == uc.Intervals([2], [3])
    assert "each of '1', '2' counts as no event" in notes


@pytest.mark.parametrize("unknown", ["99", ""])
def test_a_visit_in_an_unknown_state_shows_only_that_the_subject_lived(noted, unknown):
    text = f"who,t,s\na,1,1\na,9,{unknown}\nb,1,1\nb,2,2\nb,8,{unknown}\nc,1,1\nc,4,3"
    y = noted(text, id="who", visit="t", status="s", positive=2, dead=3)[1]
    assert y == uc.IllnessDeath([1, 1, 1], [None, 2, None], [9, 8, 4], [0, 0, 1])


@pytest.mark.parametrize(
    ("start", "entry", "has_note"), [(65, None, True), (65, "first", False), (1, None, False)]
)
def test_first_visits_long_after_time_0_get_a_note(noted, start, entry, has_note):
    rows = [
        f"{k},{start + k % 2 + j},{start},{int(j > k % 4)}" for k in range(12) for j in range(3)
    ]
    text = "\n".join(["who,t,first,s", *rows])
    assert ("--entry" in noted(text, id="who", visit="t", status="s", entry=entry)[2]) == has_note
