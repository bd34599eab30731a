"""Files with labelled values: those of Stata, SAS, SPSS and R, and Parquet."""

import datetime
import io
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

import uncervals as uc

INF = np.inf
TABLE = pd.DataFrame({"lower": [0, 1.5, 2], "upper": [1, np.nan, 2], "arm": [2.0, 1, 2]})
Y = uc.Intervals(TABLE.lower, TABLE.upper)
LABELS = {"arm": {1: "placebo", 2: "drug"}}
LABELLED = TABLE.assign(arm=pd.Categorical(["drug", "placebo", "drug"], ["placebo", "drug"]))


def stata(version):
    return lambda path: TABLE.astype({"arm": "int8"}).to_stata(
        path, write_index=False, value_labels=LABELS, version=version
    )


WRITERS = {
    "stata 114": stata(114),
    "stata 118": stata(118),
    "spss": lambda path: pyreadstat.write_sav(
        TABLE.fillna(999), path, variable_value_labels=LABELS, missing_ranges={"upper": [999]}
    ),
    "rds": lambda path: rdata.write_rds(path, LABELLED),
    "rda": lambda path: rdata.write_rda(
        path, {"other": pd.DataFrame({"a": [1.0]}), "data": LABELLED}, compression="xz"
    ),
    "parquet": LABELLED.to_parquet,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_labels_their_order_and_missing_values(kind, tmp_path):
    WRITERS[kind](tmp_path / "data")
    X, y = uc.read_table(tmp_path / "data")
    assert y == Y
    assert (X.arm.tolist(), X.arm.cat.categories.tolist()) == (
        LABELLED.arm.tolist(),
        ["placebo", "drug"],
    )


@pytest.mark.parametrize("version", [5, 8])
def test_sas_transport_files_keep_zeros_and_dates(version, tmp_path):
    days = [datetime.date(2020, 1, day) for day in (1, 3, 9)]
    table = pd.DataFrame(
        {"START": days[:1] * 3, "ADT": days, "CNSR": [0.0, 1, 0], "SEX": list("FMF")}
    )
    pyreadstat.write_xport(table, tmp_path / "data", file_format_version=version)
    X, y = uc.read_table(
        tmp_path / "data", time="adt", event="cnsr", positive="0", origin="start", unit="hours"
    )
    assert (X.SEX.tolist(), y) == (list("FMF"), uc.Intervals([0, 48, 192], [0, INF, 192]))


def test_a_labelled_status_and_a_partly_labelled_number(noted):
    buffer, labels = io.BytesIO(), {"e": {0: "well", 1: "relapse"}, "age": {99: "unknown"}}
    pd.DataFrame({"t": [1, 2], "e": [1, 0], "age": [99, 50]}).to_stata(
        buffer, write_index=False, value_labels=labels
    )
    for positive in (None, "relapse", "1"):
        X, y, notes = noted(buffer.getvalue(), time="t", event="e", positive=positive)
        assert (X.age.tolist(), y) == ([99, 50], uc.Intervals([1, 2], [1, INF]))
        assert "99: unknown" in notes


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    WRITERS["rds"](tmp_path / "data")
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ValueError, match=r"\.\[r\]"):
        uc.read_table(tmp_path / "data")


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_and_size(kind, tmp_path, monkeypatch, noted):
    WRITERS[kind](tmp_path / "data")
    raw = (tmp_path / "data").read_bytes()
    with pytest.raises(ValueError, match="damaged"):
        noted(raw[: len(raw) // 3])
    monkeypatch.setattr("uncervals._base.limits.UNPACKED_BYTES", 20)
    with pytest.raises(ValueError, match="limit"):
        noted(raw)


def test_single_precision(read, sample):
    y = read(sample("float-and-double.dta"))[1]
    assert y.exact[:3].all()
    assert y.lower[1] == 1356 / 365.25
    table = TABLE.assign(dose=np.float32([0.1, 0.3, 123_456_792]))
    table.to_stata(buffer := io.BytesIO(), write_index=False)
    for raw in (buffer.getvalue(), table.to_parquet()):
        assert read(raw)[0].dose.tolist() == [0.1, 0.3, 123_456_792]
        assert read(raw, categorical="dose")[0].dose.tolist()[:2] == ["0.1", "0.3"]


def test_periods_and_times_of_day_in_parquet(read):
    months = pd.PeriodIndex(["2020-01", "2020-03", None], freq="M")
    table = pd.DataFrame({"o": months[[0, 0]], "lower": months[:2], "upper": months[1:]})
    X, y = read(table.assign(at=[datetime.time(6), datetime.time(12)]).to_parquet(), origin="o")
    assert (X["at"].tolist(), y) == ([0.25, 0.5], uc.Intervals([0, 60], [60, INF]))
