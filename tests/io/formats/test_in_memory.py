"""`read_table` reads a frame as it reads the same table in a file."""

import datetime
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import uncervals as uc

pytestmark = pytest.mark.filterwarnings("ignore::uncervals.DataWarning")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("visits", {"id": "id"}),
        ("screenings", {"id": "patient", "visit": "years", "status": "result"}),
        ("deaths", {"end": "end", "died": "died"}),
        (
            "incubation",
            {"origin": "exposed_from", "origin_until": "exposed_until", "time": "onset"},
        ),
    ],
)
@pytest.mark.parametrize("convert", [pd.DataFrame, pd.DataFrame.convert_dtypes, pa.table])
def test_a_frame_gives_what_its_file_gives(request, name, options, convert):
    frame = pd.read_csv(request.config.rootpath / "examples" / f"{name}.csv", nrows=150)
    X, y = uc.read_table(convert(frame), **options)
    expected = uc.read_table(io.StringIO(frame.to_csv(index=False)), **options)
    assert y == expected[1]
    assert X.to_dict("split") == expected[0].to_dict("split")


@pytest.fixture
def typed():
    return pd.DataFrame(
        {
            "lower": pd.to_timedelta([1, 2, 36], "h"),
            "upper": pd.to_timedelta([24, None, 48], "h"),
            "stage": pd.Categorical(["low", "NA", None], ["low", "unseen", "NA"], ordered=True),
            "band": pd.cut([1, 5, 9], [0, 4, 10]),
            "count": pd.array([1, None, 3], "Int8"),
            "flag": pd.array([True, None, False], "boolean"),
            "site": pd.array(["x", None, "y"], "string"),
            "size ": np.float32([0.1, 1.234, 3]),
            7: [1, 2, 2],
        },
        index=pd.Index(["c", "a", "a"], name="who"),
    )


def test_a_frame_keeps_its_types_labels_and_index_and_is_not_changed(typed):
    before = typed.copy()
    X, y = uc.read_table(typed, missing="indicator")
    pd.testing.assert_frame_equal(X, typed.iloc[:, 2:])
    assert y == uc.Intervals([1 / 24, 2 / 24, 1.5], [1, None, 2])
    X.iloc[0, -1] = 99
    pd.testing.assert_frame_equal(typed, before)
    kept = uc.read_table(typed, drop_missing=True, categorical=[7])[0]
    assert (kept.index.tolist(), kept[7].cat.categories.tolist()) == (["c"], [1, 2])


def test_visits_keep_their_types_and_may_have_their_id_in_the_index(typed):
    visits = typed.iloc[:, 2:].assign(t=[1, 1, 2], ill=[True, False, True])
    X, y = uc.read_table(visits, id="who", visit="t", status="ill", missing="indicator")
    assert (X.index.tolist(), y) == (["c", "a"], uc.Intervals([0, 1], [1, 2]))
    pd.testing.assert_series_equal(X.dtypes, typed.dtypes.iloc[2:])
    assert "who" not in visits


def test_dates_may_be_objects_of_several_types_and_durations_become_days():
    day = datetime.date(2024, 3, 1)
    frame = pd.DataFrame({"s": day, "t": [day, datetime.datetime(2024, 3, 2, 12)], "e": 1})
    frame["wait"] = pd.Timedelta(hours=6)
    with pytest.warns(uc.DataWarning, match="'wait' holds durations"):
        X, y = uc.read_table(frame, origin="s", time="t", event="e")
    assert (X.wait.tolist(), y.lower.tolist()) == ([0.25, 0.25], [0, 1.5])


def test_decimal_commas_in_text_leave_true_numbers_alone():
    frame = pd.DataFrame({"lower": [1.234, 2.5], "upper": ["3,5", "4,25"]})
    assert uc.read_table(frame)[1] == uc.Intervals([1.234, 2.5], [3.5, 4.25])


def test_messages_name_rows_by_the_index():
    frame = pd.DataFrame({"lower": [1, None, 5], "upper": [2, None, 4]}, ["Ada", "Bo", "Cy"])
    with (
        pytest.warns(uc.DataWarning, match="missing in row Bo"),
        pytest.raises(ValueError, match="'5' in row Cy of the frame"),
    ):
        uc.read_table(frame)
    with pytest.raises(ValueError, match="or a frame, not a list"):
        uc.read_table([1, 2])
