"""Groups, levels and strata of any type give what the same labels do as text."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc

DAYS = pd.to_datetime(["2021-01-01", "2021-10-31"])
LABELS = {
    "dates": DAYS,
    "plain dates": DAYS.date,
    "numpy days": DAYS.to_numpy().astype("datetime64[D]"),
    "zoned": pd.to_datetime(["2021-10-31 00:30Z", "2021-10-31 01:30Z"]).tz_convert("Europe/Oslo"),
    "times": [datetime.time(8), datetime.time(9, 30)],
    "durations": pd.to_timedelta([1, 36], unit="h"),
    "periods": DAYS.to_period("Q"),
    "intervals": pd.interval_range(0, 2),
    "cut": pd.cut([0.5, 70], [0, 60.5, np.inf]),
    "cut dates": pd.cut(DAYS, pd.to_datetime(["2020-01-01", "2021-06-01", "2022-01-01"])),
    "tuples": [("f", 1), ("m", np.int64(2))],
    "booleans": [False, True],
    "decimals": [Decimal("0.1"), Decimal("0.2")],
    "numpy scalars": pd.Series([np.int8(1), np.int64(2)], dtype=object),
    "ordered": pd.Categorical(["low", "mid"], ["low", "mid"], ordered=True),
}
pytestmark = pytest.mark.filterwarnings("ignore::uncervals.SupportWarning")


def column(labels):
    return pd.Series(labels).take(np.arange(400) % 2).reset_index(drop=True)


def fit_with(labels, data):
    X = data.X.assign(level=labels.astype("category"))
    X["stratum"] = X.level.array[np.arange(400) // 2 % 2]
    backend = uc.backends.Cox(formula="x + level", strata="stratum")
    model = uc.Uncervals(backend, scheme="conservative", random_state=0)
    return model.fit(X, data.y, groups=labels), X[:6]


@pytest.fixture(scope="module")
def expected(data):
    labels = column(["a", "b"])
    model, X = fit_with(labels, data)
    return model.predict_interval(X, 0.3, groups=labels[:6]).lower


@pytest.mark.parametrize("kind", LABELS)
def test_labels_are_fitted_saved_and_written(kind, data, expected, tmp_path):
    labels = column(LABELS[kind])
    model, X = fit_with(labels, data)
    model.save(tmp_path / "model")
    found = model.predict_interval(X, 0.3, groups=labels[:6])
    np.testing.assert_array_equal(found.lower, expected)
    loaded = uc.load(tmp_path / "model")
    xr.testing.assert_identical(loaded.predict_interval(X, 0.3, groups=labels[:6].tolist()), found)
    one = loaded.predict_interval(X[1:2], 0.3, groups=labels[1])
    assert one.lower.item() == pytest.approx(expected[..., 1].item())
    found.to_netcdf(tmp_path / "bounds.nc")
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "bounds.nc").group, found.group)


@pytest.mark.parametrize("kind", LABELS)
def test_strata_of_any_type_have_their_own_curves(kind, data):
    X = pd.DataFrame({"s": column(LABELS[kind]), "t": np.arange(400) // 200})
    found = uc.backends.Turnbull(strata=["s", "t"]).fit(X, data.y).cdf(1.0, X[1:2])
    assert found == pytest.approx(uc.backends.Turnbull().fit(None, data.y[1:200:2]).cdf(1.0))


def test_a_date_is_found_by_its_text_and_another_is_refused(data, expected):
    model, X = fit_with(column(DAYS), data)
    for groups in (["2021-01-01", "2021-10-31"] * 3, list(DAYS.date) * 3):
        np.testing.assert_array_equal(model.predict_interval(X, 0.3, groups=groups).lower, expected)
    with pytest.raises(ValueError, match=r"2021-01-02.*wasn't calibrated"):
        model.predict_interval(X, groups=pd.Timestamp("2021-01-02"))
