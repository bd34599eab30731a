"""`Delays` reads dates as `read_table` does."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import uncervals as uc

ORIGINS, EVENTS = ["2024-03-29", "2024-03-30"], ["2024-04-02", None]
KINDS = {
    "text": list,
    "day first": lambda text: pd.to_datetime(text).strftime("%d/%m/%Y"),
    "unpadded": lambda text: [day and day.replace("-0", "-") for day in text],
    "category": pd.Categorical,
    "timestamps": pd.to_datetime,
    "numpy": lambda text: np.array(text, "M8[D]"),
    "dates": lambda text: [day and datetime.date.fromisoformat(day) for day in text],
    "periods": lambda text: pd.PeriodIndex(text, freq="D"),
    "arrow": lambda text: pa.array(text).cast(pa.date32()),
    "arrow in pandas": lambda text: pd.Series(
        pa.array(text).cast(pa.date32()), dtype=pd.ArrowDtype(pa.date32())
    ),
    "zoned": lambda text: pd.to_datetime(text).tz_localize("Asia/Tokyo"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_dates_of_every_type_are_whole_days(kind):
    origin, first, last = map(KINDS[kind], (ORIGINS, [EVENTS[0]] * 2, EVENTS))
    assert uc.Delays(origin, (first, last)) == uc.Delays(([0, 1], [1, 2]), ([4, 4], [5, None]))


def test_one_time_of_day_leaves_the_other_dates_whole_days():
    y = uc.Delays(
        ["2024-03-01", "2024-03-01 12:00", "2024-03-01"],
        ["2024-03-04", "2024-03-01", "2024-03-04 06:00"],
        ["2024-03-04", "2024-03-04", "2024-03-04 12:00"],
    )
    assert y == uc.Delays(([0, 0.5, 0], [1, 0.5, 1]), ([3, 0, 3.25], [4, 1, 3.25]), [4, 4, 3.5])


@pytest.mark.parametrize("convert", [lambda times: times, lambda times: times.astype(str)])
def test_times_either_side_of_a_clock_change_give_the_time_that_passed(convert):
    times = pd.to_datetime(["2024-03-30 12:00", "2024-03-31 12:00"]).tz_localize("Europe/Berlin")
    origin, event = convert(times[:1]), convert(times[1:])
    table = io.StringIO(f"a,t\n{origin[0]},{event[0]}")
    for y in (
        uc.Delays(origin, event),
        uc.read_table(table, origin="a", origin_until="a", time="t")[1],
    ):
        np.testing.assert_allclose([y.lower, y.upper], 23 / 24)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ("today", "'today' in row 0: that isn't a date"),
        ("9999-12-31", "no real date"),
        (datetime.date.max, "no real date"),
        (np.datetime64("9999-12-31"), "no real date"),
        ("04/05/2024", "could be %d/%m/%Y or %m/%d/%Y.*to_datetime"),
    ],
)
def test_what_is_no_certain_date_is_refused(event, message):
    with pytest.raises(ValueError, match=message):
        uc.Delays(["2024-03-01"], [event])


def test_months_and_last_dates_on_the_next_day_get_a_note():
    for month in pd.PeriodIndex(["2024-01"], freq="M"), ["2024-01"]:
        with pytest.warns(uc.DataWarning, match="read as its first day"):
            assert uc.Delays(month, ["2024-01-04"]) == uc.Delays(([0], [1]), ([3], [4]))
    with pytest.warns(uc.DataWarning, match="give the day before"):
        uc.Delays((["2024-01-01"] * 10, "2024-01-02"), "2024-03-01")


def test_an_infinite_end_is_open_among_dates():
    y = uc.Delays(["2024-03-01"], (["2024-03-04"], [np.inf]), cutoff=np.inf)
    assert y == uc.Delays(([0], [1]), ([3], [None]))
