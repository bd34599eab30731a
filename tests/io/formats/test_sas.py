"""The rows and the tables of SAS's files."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import uncervals as uc
from uncervals.io._formats.source import read_cells
from uncervals.io._layout import Layout

FIRST = pd.DataFrame({"lower": [0.0, 1, 2], "upper": [1.0, 2, 3]})


@pytest.fixture(params=[5, 8])
def transport(request, tmp_path):
    def write(table, name="DATA"):
        options = {"table_name": name, "file_format_version": request.param}
        pyreadstat.write_xport(table, tmp_path / "f", **options)
        return (tmp_path / "f").read_bytes()

    return write


@pytest.mark.parametrize("rows", range(97, 102))
def test_blanks_in_the_last_row_are_no_padding(transport, read, rows):
    arm = ["a name of twenty signs"] * 50 + ["short"] * (rows - 50)
    lower = np.arange(float(rows))
    X, y = read(transport(pd.DataFrame({"lower": lower, "upper": lower + 1, "arm": arm})))
    assert (X.arm.tolist(), y) == (arm, uc.Intervals(lower, lower + 1))


def test_a_file_that_ends_within_a_row_is_damaged(transport, read):
    raw = transport(pd.concat([FIRST.assign(x=1.0)] * 10))
    with pytest.raises(ValueError, match=r"damaged.*middle of row 27"):
        read(raw[:-80])


def test_numbers_of_two_bytes(transport, read):
    raw = bytearray(transport(FIRST.assign(x=[-2.5, np.nan, 0])))
    # The third column's description states its width, and each row then ends six bytes sooner.
    raw[640 + 2 * 140 + 5] = 2
    rows = b"".join(raw[-80:][start : start + 18] for start in (0, 24, 48))
    X, _ = read(bytes(raw[:-80]) + rows.ljust(80), missing="indicator", covariates="x")
    np.testing.assert_array_equal(X.x, [-2.5, np.nan, 0])


@pytest.mark.parametrize("skipped", [240, 0], ids=["one library", "joined files"])
def test_a_choice_of_table(transport, read, skipped):
    first, later = transport(FIRST, "FIRST"), transport(FIRST + 5, "LATER")
    other = transport(pd.DataFrame({"z": [1.0]}), "OTHER")
    for raw in (first + other[skipped:], other + first[skipped:]):
        assert read(raw)[1] == uc.Intervals(FIRST.lower, FIRST.upper)
    raw = first + other[skipped:] + later[skipped:]
    assert read(raw, sheet="later")[1].lower.tolist() == [5, 6, 7]
    with pytest.raises(ValueError, match=r"'FIRST', 'OTHER', 'LATER'\. Choose .*--sheet"):
        read(raw)
    with pytest.raises(ValueError, match="and not 'last'"):
        read(raw, sheet="last")


def test_a_wide_file_is_read_in_batches_of_columns(transport, read, monkeypatch):
    monkeypatch.setattr("uncervals.io._formats.sas_and_spss._COLUMNS_AT_ONCE", 2)
    covariates = {"c": [5.0, 3, 9], "b": list("xyx"), "a": [7.0, 2, 4]}
    X, _ = read(transport(FIRST.assign(**covariates)))
    assert list(X.to_dict("list").items()) == list(covariates.items())


@pytest.mark.parametrize(
    ("name", "rows"), [("all_rand_normal_with_deleted2", 32), ("comp_deleted", 3)]
)
def test_deleted_rows_are_no_subjects(shared_data, name, rows):
    assert len(read_cells(shared_data / f"{name}.sas7bdat", Layout(), []).rows) == rows


@pytest.mark.parametrize("code", [0, 28], ids=["unstated", "US-ASCII"])
def test_encodings_that_only_sas_names(shared_data, tmp_path, code):
    raw = bytearray((shared_data / "comp_deleted.sas7bdat").read_bytes())
    # This byte of the header holds SAS's code for the encoding.
    raw[70] = code
    (tmp_path / "f").write_bytes(raw)
    assert len(read_cells(tmp_path / "f", Layout(), []).rows) == 3


def test_a_version_of_sas_that_pyreadstat_refuses(shared_data, tmp_path):
    raw = (shared_data / "all_rand_normal_with_deleted2.sas7bdat").read_bytes()
    (tmp_path / "f").write_bytes(re.sub(rb"\d\.\d{4}M\d", b"unusual ", raw, count=1))
    with pytest.warns(uc.DataWarning, match="deleted rows can't be told.*37 rows"):
        assert len(read_cells(tmp_path / "f", Layout(), []).names) == 8
    (tmp_path / "f").write_bytes(raw[:-2000])
    with pytest.raises(ValueError, match="damaged"):
        read_cells(tmp_path / "f", Layout(), [])
