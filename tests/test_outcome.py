import pickle

import numpy as np
import pandas as pd
import pytest

from uncervals import Intervals

INF = np.inf


def test_every_way_of_writing_an_open_end():
    y = Intervals([0, None, -INF, 1, 1, 2, np.nan, 1], [3, 3, 3, INF, None, 2, None, 2])
    assert y.lower.tolist() == [0, 0, 0, 1, 1, 2, 0, 1]
    assert y.upper.tolist() == [3, 3, 3, INF, INF, 2, INF, 2]
    assert list(y.counts().values()) == [1, 3, 1, 2, 1]


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame({"upper": [1, None], "lower": [1, 2]}),
        pd.DataFrame({"a": pd.array([1, 2], "Int64"), "b": pd.array([1, None], "Int64")}),
        np.array([[1, 1], [2, INF]]),
        [(1, 1), (2, None)],
        pd.IntervalIndex.from_tuples([(1, 1), (2, INF)]),
        np.array([(True, 1.0), (False, 2.0)], dtype=[("event", "?"), ("time", "f8")]),
        pd.DataFrame({"a": pd.to_timedelta(["24h", "2D"]), "b": pd.to_timedelta(["1D", None])}),
    ],
)
def test_other_forms_of_y(form):
    assert Intervals.of(form) == Intervals([1, 2], [1, INF])


def test_is_immutable_even_after_indexing_or_pickling():
    source = np.array([1.0, 2.0])
    y = Intervals(source, source + 1, entry=0.5)
    source[0] = 9
    assert np.asarray(y).tolist() == [[1, 2], [2, 3]]
    assert y[[False, True]] == y[1] == y[1:] == Intervals([2], [3], [0.5])
    for copy in (y, y[[0]], pickle.loads(pickle.dumps(y))):
        with pytest.raises(ValueError, match="read-only"):
            copy.lower[0] = 0
    with pytest.raises(AttributeError):
        y.lower = source


def test_a_missing_lower_end_starts_at_entry():
    assert Intervals([None], [5], [2]).lower[0] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 5], [2, 4]), "lower can't exceed upper, but row 1 has lower=5, upper=4"),
        ((pd.Series([-1], index=["ann"]), [2]), "negative, but row ann"),
        (([INF], [INF]), "lower must be finite"),
        (([1, 2], [3]), "length 1, but there are 2"),
        ((["soon"], [1]), "'soon'"),
        (([1], [2], [1.5]), "entry can't exceed lower"),
        (([1], [2], [np.nan]), "entry must be finite"),
        ((pd.to_datetime(["2020-01-01"]), [1]), "dates"),
    ],
)
def test_bad_outcomes(arguments, message):
    with pytest.raises(ValueError, match=message):
        Intervals(*arguments)


def test_one_column_is_no_outcome():
    with pytest.raises(ValueError, match=r"Intervals\(t, t\)"):
        Intervals.of([1, 2, 3])
