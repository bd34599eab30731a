import io

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

DATES = """a,b,l,u
2024-02-01,2024-02-03,2024-02-08,2024-02-09
2024-02-05,2024-02-07,2024-02-04,2024-02-05
"""
WINDOWS = {"origin": "a", "origin_until": "b", "lower": "l", "upper": "u"}


def read(text, **options):
    return uc.read_table(io.StringIO(text), **WINDOWS | options)[1]


@pytest.mark.parametrize(
    ("text", "cutoff", "unit", "days"),
    [
        (DATES, "2024-02-09", None, 1),
        (DATES, "2024-02-09", "weeks", 7),
        (DATES.replace("02-03", "02-03 06:00"), "2024-02-10 12:00", None, 1),
        ("a,b,l,u\n0,3,5,6\n2,4,1,7\n3,3,4,\n", 7.5, None, 1),
    ],
)
def test_a_table_gives_what_delays_gives(text, cutoff, unit, days):
    y, table = (
        read(text, cutoff=cutoff, unit=unit, growth=0.1 * days),
        pd.read_csv(io.StringIO(text)),
    )
    expected = uc.Delays((table.a, table.b), (table.l, table.u), cutoff, growth=0.1)
    np.testing.assert_allclose(np.multiply(y.pieces.ends, days), expected.pieces.ends, atol=1e-9)
    np.testing.assert_allclose(y.pieces.scaled()[0].factor, expected.pieces.scaled()[0].factor)
    np.testing.assert_allclose(y.cutoff * days, expected.cutoff)


def test_one_date_for_each_is_a_whole_day_and_the_delay_is_no_covariate():
    days = np.arange(12) % 7
    start = pd.Timestamp("2024-02-01")
    table = pd.DataFrame({"a": start, "t": start + pd.to_timedelta(days, "D"), "waited": days})
    with pytest.warns(uc.DataWarning, match="'waited' looks like the outcome"):
        X, y = uc.read_table(
            io.StringIO(table.to_csv(index=False)), origin="a", origin_until="a", time="t"
        )
    assert X.empty
    np.testing.assert_allclose([y.lower, y.upper], [np.maximum(days - 1, 0), days + 1])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DATES, {"cutoff": "2024-02-08"}, "'2024-02-09' in line 2 .*after the cutoff"),
        (DATES, {"cutoff": 30}, "must be a column or a date"),
        ("a,b,l,u\n0,1,2,3\n", {"cutoff": "2024-02-08"}, "mixed with numbers"),
        ("a,b,l,u\n0,1,2,3\n5,4,6,7\n", {}, "'b' has '4' in line 3"),
        ("a,b,l,u\n0,1,2,3\n5,6,3,4\n", {}, "'u' has '4' in line 3"),
        ("a,b,l,u\n0,1,2,3\n5,6,3,5\n", {}, "line 3 .*before its origin's begins"),
        ("a,b,l,u\n0,1,4,3\n", {}, "line 2 .*swapped"),
        (DATES, {"entry": "a"}, "--entry"),
        (DATES, {"origin_until": None, "growth": 0.1}, "--origin-until"),
    ],
)
def test_bad_windows_are_refused(text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


ONE_COLUMN_EACH = {"origin": "a", "origin_until": "a", "time": "t"}


@pytest.mark.parametrize("unit", ["days", "weeks"])
@pytest.mark.parametrize("march", ["2024-03-{}", "{}/03/2024"])
def test_each_date_is_a_whole_day_unless_it_has_a_time(noted, march, unit):
    a, t = march.format(14), march.format(17)
    rows = [(a, t), (f"{a} 12:00", t), (a, f"{t} 06:00"), (f"{a} 18:00", a), (a, f"{t} 00:00")]
    _, y, notes = noted("a,t\n" + "\n".join(map(",".join, rows)), **ONE_COLUMN_EACH, unit=unit)
    days = np.array([y.lower, y.upper]) * (7 if unit == "weeks" else 1)
    np.testing.assert_allclose(days, [[2, 2.5, 2.25, 0, 2], [4, 3.5, 3.25, 0.25, 3]], atol=1e-8)
    assert not notes


def test_a_window_may_run_from_a_time_to_the_end_of_its_day():
    y = read("a,b,l,u\n2024-03-01 18:00,2024-03-01,2024-03-03 12:00,2024-03-03")
    np.testing.assert_allclose([y.lower, y.upper], [[1.5], [2.25]])
    with pytest.raises(ValueError, match="swapped"):
        read("a,b,l,u\n2024-03-01,2024-03-01,2024-03-04,2024-03-03")


def test_midnight_is_a_whole_day_only_where_it_is_far_commoner_than_other_times(noted):
    def widths(hours):
        rows = [f"2024-03-01 {hour:02}:00:00,2024-03-05 12:30:00" for hour in hours]
        _, y, notes = noted("\n".join(["a,t", *rows]), **ONE_COLUMN_EACH)
        return (y.upper - y.lower).round(6).tolist(), "read as whole days" in notes

    assert widths([0, 0, 0, 0, 14]) == ([1, 1, 1, 1, 0], True)
    assert widths([0, 6, 12, 18, 0]) == ([0] * 5, False)


@pytest.mark.parametrize(("start", "step", "has_note"), [(45360, 1, 1), (3, 1, 1), (3, 1.1, 0)])
def test_whole_numbers_that_are_read_as_exact_get_a_note(noted, start, step, has_note):
    rows = [f"{start + k},{start + 2 * k + step}" for k in range(12)]
    assert ("whole days" in noted("\n".join(["a,t", *rows]), **ONE_COLUMN_EACH)[2]) == has_note


@pytest.mark.parametrize(("widths", "has_note"), [([1, 1, 3], 1), ([7], 1), ([0, 1, 1], 0)])
def test_last_dates_that_look_like_the_next_day_get_a_note(noted, widths, has_note):
    rows = [f"2024-03-01,2024-03-0{1 + width},2024-03-20,2024-03-20" for width in widths * 12]
    assert ("give the day before" in noted("\n".join(["a,b,l,u", *rows]), **WINDOWS)[2]) == has_note


def test_a_column_of_cutoffs_may_hold_inf_among_its_dates():
    text = "a,b,l,u,c\n2024-03-01,2024-03-01,2024-03-03,2024-03-03,"
    y = read(f"{text}inf\n2024-03-01,2024-03-01,2024-03-03,,2024-03-05", cutoff="c")
    assert y.cutoff.tolist() == [np.inf, 5]


def test_one_fraction_among_day_numbers_leaves_the_note(noted):
    rows = [f"{45360 + k},{45362 + k}" for k in range(30)]
    assert "whole days" in noted("\n".join(["a,t", "45360.58,45363", *rows]), **ONE_COLUMN_EACH)[2]
