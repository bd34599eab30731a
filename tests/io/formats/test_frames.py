"""Parquet files, and frames of other libraries."""

import datetime
import io

import numpy as np
import pandas as pd
import polars
import pyarrow as pa
import pytest

import uncervals as uc
from uncervals._base.arrow import from_arrow

INF = np.inf
TABLE = pd.DataFrame(
    {
        "lower": [0, 1.25, 2],
        "upper": [1.5, INF, 2],
        "age": [61.5, 70, 55],
        "site": ["Köln", "Paris", "Köln"],
    }
)


def test_parquet(read):
    X, y = read(TABLE.to_parquet())
    assert y == uc.Intervals(TABLE.lower, TABLE.upper)
    assert X.to_dict() == TABLE[["age", "site"]].to_dict()


def test_parquet_zones_index_and_categories_of_numbers(noted):
    time = pd.to_datetime(["2020-01-02", "2020-07-01"]).tz_localize("Australia/Sydney")
    table = pd.DataFrame(
        {
            "s": datetime.date(2020, 1, 1),
            "lower": time,
            "upper": time,
            "dose": pd.Categorical([20, 5]),
        }
    )
    for index in (pd.Index([7, 3], name="who"), pd.RangeIndex(7, 0, -4, name="who")):
        X, y, notes = noted(table.set_axis(index).to_parquet(), origin="s")
        assert (y.lower.tolist(), X.index.tolist(), notes) == ([1, 182], [7, 3], "")
        assert (list(X), X.dose.cat.categories.tolist()) == (["dose"], ["5", "20"])


def test_typed_durations_are_days(noted):
    waits = pd.to_timedelta([7, 14], "D")
    X, y, _ = noted(
        pd.DataFrame({"lower": waits, "upper": 2 * waits, "x": waits}).to_parquet(), unit="weeks"
    )
    assert (X.x.tolist(), y) == ([7, 14], uc.Intervals([1, 2], [2, 4]))


def test_pandas_intervals_in_parquet(noted):
    table = pd.DataFrame({"r": pd.IntervalIndex.from_breaks([0, 1.5, INF])})
    assert noted(table.to_parquet(), range="r")[1] == uc.Intervals([0, 1.5], [1.5, INF])


@pytest.mark.parametrize("limit", ["COLUMNS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(f"uncervals._base.limits.{limit}", 3)
    with pytest.raises(ValueError, match="limit"):
        read(TABLE.to_parquet())


@pytest.mark.parametrize("make", [polars.DataFrame, polars.LazyFrame, pa.table, pa.record_batch])
def test_frames_of_other_libraries_go_by_name(make, data):
    X = {"x": data.X.x.to_numpy(), "site": np.resize(["a", "b"], 400).tolist()}
    time = np.minimum(data.times, 1.5)
    y = {"event": (time < 1.5).astype(int), "time": time}
    model = uc.Uncervals("weibull", folds=2, random_state=0)
    expected = model.fit(
        pd.DataFrame(X), uc.Intervals(time, np.where(time < 1.5, time, INF))
    ).predict(X)
    found = model.fit(make(X), make(y)).predict(make(dict(reversed(X.items()))))
    np.testing.assert_array_equal(found, expected)
    assert uc.Intervals.of(make({"upper": [2.0, None], "lower": [1, 3]})) == uc.Intervals(
        [1, 3], [2, INF]
    )


def test_levels_do_not_follow_the_order_of_the_rows(read):
    words, order = ["m", "z", "a", "m"], ["z", "m", "a"]
    table = polars.DataFrame({"lower": 1.0, "upper": 2.0, "c": words, "e": words}).with_columns(
        polars.col("c").cast(polars.Categorical), polars.col("e").cast(polars.Enum(order))
    )
    table.write_parquet(file := io.BytesIO())
    for X in (from_arrow(table), from_arrow(table.to_arrow()), read(file.getvalue())[0]):
        assert (list(X.c.cat.categories), list(X.e.cat.categories)) == (sorted(order), order)
        assert X.c.tolist() == words
    for column in (table["c"], table.to_arrow()["c"]):
        assert list(from_arrow(column).cat.categories) == sorted(order)
    assert list(from_arrow(table["e"]).cat.categories) == order
    kept = pa.table(pd.DataFrame({"c": pd.Categorical(words, order)}))
    assert list(from_arrow(kept).c.cat.categories) == order
