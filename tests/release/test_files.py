"""Model files, results and checkpoints of the first release still serve.

Everything in `data/` was written by commit 80cb1ed, through `record.py`.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc

DATA = Path(__file__).parent / "data"
PREDICTIONS = json.loads((DATA / "predictions.json").read_text())


@pytest.mark.parametrize("name", PREDICTIONS)
def test_a_model_file_predicts_what_it_did(record, name):
    found = record.answers(name, uc.load(DATA / f"{name}.model"))
    for question, expected in PREDICTIONS[name].items():
        np.testing.assert_allclose(
            found[question], expected, rtol=1e-8, atol=1e-11, err_msg=question
        )


@pytest.mark.parametrize("name", PREDICTIONS)
def test_a_model_file_can_be_saved_again(record, tmp_path, name):
    uc.load(DATA / f"{name}.model").save(tmp_path / "model")
    found = uc.load(tmp_path / "model").predict_interval(
        record.NEW, [0.1, 0.3], [1, 0.5], **record.about_subjects(name)
    )
    for end in ("lower", "upper"):
        np.testing.assert_allclose(found[end], PREDICTIONS[name][end], rtol=1e-8, atol=1e-11)


def test_a_stored_result_is_what_its_model_still_gives(record):
    stored, now = xr.load_dataset(DATA / "bounds.nc"), record.stored_result(DATA)
    xr.testing.assert_allclose(now[list(stored)], stored, rtol=1e-8)
    lasting = {key: value for key, value in stored.attrs.items() if not key.endswith("_version")}
    assert {key: now.attrs[key] for key in lasting} == pytest.approx(lasting)


def test_a_stored_result_is_still_written_and_drawn(tmp_path):
    from matplotlib.figure import Figure

    stored = xr.load_dataset(DATA / "bounds.nc")
    uc.io.write_bounds(stored, tmp_path / "bounds.csv")
    expected = np.transpose(PREDICTIONS["groups"]["lower"], (2, 0, 1)).ravel()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "bounds.csv").lower, expected)
    assert uc.plots.bounds(stored, ax=Figure().subplots()).has_data()


@pytest.mark.parametrize("name", ["components", "scenarios", "table", "shift", "shortest"])
def test_a_checkpoint_resumes_without_computing_anything(record, tmp_path, name):
    stored = DATA / f"{name}.checkpoint"
    path = shutil.copy(stored, tmp_path / "checkpoint")
    found = record.run_study(name, DATA, path)
    assert path.read_bytes() == stored.read_bytes()
    _, *lines = map(json.loads, stored.read_text().splitlines())
    fits = [fit for line in lines for fit in line["methods"].values()]
    # No second run would take the same time to the last digit.
    for measure in ("time", "coverage"):
        expected = np.sort([fit[measure] for fit in fits], axis=None)
        np.testing.assert_array_equal(np.sort(found[measure].to_numpy(), axis=None), expected)
