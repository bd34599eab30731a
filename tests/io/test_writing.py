import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc
from uncervals.io import write_bounds
from uncervals.io._csv import csv_blocks

IDS = ["=1+1", "-5", "Zoë, A"]


@pytest.fixture
def result(model, data):
    return model.predict_interval(data.X[:3].set_axis(IDS), alpha=[0.1, 0.2])


def test_csv_defuses_formulas(result, tmp_path):
    with pytest.warns(uc.DataWarning, match="formulas"):
        write_bounds(result, tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table) == ["point", "alpha", "b", "lower", "upper"]
    assert table.point[::2].tolist() == ["'=1+1", *IDS[1:]]
    np.testing.assert_allclose(table.lower[table.alpha == 0.2], result.lower.sel(alpha=0.2, b=1))


def test_other_formats_keep_text_as_it_is(result, tmp_path):
    for ending in ("xlsx", "json", "nc"):
        write_bounds(result, tmp_path / f"out.{ending}")
    first = [IDS[0], 0.1, 1, pytest.approx(result.lower[0, 0, 0].item()), "inf"]
    row = openpyxl.load_workbook(tmp_path / "out.xlsx")["bounds"][2]
    assert ([cell.value for cell in row], row[0].data_type) == (first, "s")
    assert list(json.loads((tmp_path / "out.json").read_text())[0].values()) == first
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out.nc"), result)


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    def half(self, path, **_):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "out.nc").write_text("old")
    monkeypatch.setattr(xr.Dataset, "to_netcdf", half)
    with pytest.raises(OSError, match="disk full"):
        write_bounds(result, tmp_path / "out.nc")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_the_cause_is_a_further_column(tmp_path):
    risks = xr.Dataset(
        {"cdf": (("point", "time", "cause"), [[[0.1, 0.2], [0.3, 0.4]]])},
        {"point": [7], "time": [1.0, 2.0], "cause": ["=a", "b"]},
    )
    uc.io.write_bounds(risks, tmp_path / "risks.csv")
    lines = (tmp_path / "risks.csv").read_text().splitlines()
    assert lines[:3] == ["point,time,cdf,cause", "7,1.0,0.1,'=a", "7,1.0,0.2,b"]


@pytest.mark.parametrize("ending", ["csv", "json", "xlsx"])
def test_open_ends_keep_their_sign(tmp_path, ending):
    dims, path = ("point", "alpha", "b"), tmp_path / f"bounds.{ending}"
    ends = {"lower": (dims, [[[-np.inf]], [[-2.5]]]), "upper": (dims, [[[-1.0]], [[np.inf]]])}
    write_bounds(xr.Dataset(ends, {"point": [0, 1], "alpha": [0.1], "b": [0.5]}), path)
    table = {"csv": pd.read_csv, "json": pd.read_json, "xlsx": pd.read_excel}[ending](path)
    assert table[["lower", "upper"]].astype(float).to_numpy().tolist() == [
        [-np.inf, -1],
        [-2.5, np.inf],
    ]


def test_csv_text_is_what_pandas_writes(monkeypatch):
    monkeypatch.setattr("uncervals.io._csv._ROWS_AT_ONCE", 700)
    rng, n = np.random.default_rng(0), 3000
    edges = [0.0, -0.0, 1.0, 1e-4, 9.99e-5, 1e9, 1e15, 1e16, 1e22, 5e-324, np.inf, -np.inf, np.nan]
    words = ["plain", "a,b", 'say "x"', "two\nlines", " Zoë ", "", None]
    days = pd.Series(pd.to_datetime("2020-01-01") + pd.to_timedelta(np.arange(n), "D"))
    table = pd.DataFrame(
        {
            "any size": rng.normal(size=n) * 10.0 ** rng.integers(-12, 20, n),
            "few digits": rng.integers(-(10**6), 10**6, n) / 10.0 ** rng.integers(9, size=n),
            "edges": np.resize(edges, n),
            "whole, signed": rng.integers(-(2**62), 2**62, n),
            "single": rng.random(n).astype(np.float32),
            "flag": rng.random(n) < 0.5,
            "words": np.resize(np.array(words, dtype=object), n),
            "dates": days.where(rng.random(n) < 0.9),
            "hours": days + pd.to_timedelta(np.arange(n) // 2000, "h"),
        }
    )
    for rows in (table, table[:0]):
        assert "".join(csv_blocks(rows)) == rows.to_csv(index=False, lineterminator="\n")


@pytest.mark.parametrize(
    "ids",
    [
        [1.5, None],
        ["a", None],
        pd.array(["a", None], "string"),
        pd.array([1, None], "Int64"),
        pd.to_datetime(["2024-03-01", None]),
    ],
    ids=["float", "text", "string", "integer", "date"],
)
def test_a_missing_id_is_written_as_missing(model, data, tmp_path, ids):
    result = model.predict_interval(data.X[:2].set_axis(pd.Index(ids)))
    for ending in ("json", "csv", "xlsx", "nc"):
        write_bounds(result, tmp_path / f"out.{ending}")
    assert json.loads((tmp_path / "out.json").read_text())[1]["point"] is None
    assert pd.read_csv(tmp_path / "out.csv", keep_default_na=False).point[1] == ""
    assert openpyxl.load_workbook(tmp_path / "out.xlsx")["bounds"]["A3"].value is None
