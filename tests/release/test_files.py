"""The model files, results and checkpoints that each release wrote still serve."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc


def released_answers(model_file):
    return json.loads(model_file.with_name("predictions.json").read_text())[model_file.stem]


def test_a_model_file_predicts_what_it_did_and_can_be_saved_again(record, tmp_path, model_file):
    model, released = uc.load(model_file), released_answers(model_file)
    found = record.answers(model_file.stem, model)
    for question, expected in released.items():
        np.testing.assert_allclose(
            found[question], expected, rtol=1e-8, atol=1e-11, err_msg=question
        )
    model.save(tmp_path / "model")
    again = record.bounds(model_file.stem, uc.load(tmp_path / "model"))
    for end in ("lower", "upper"):
        np.testing.assert_allclose(again[end], released[end], rtol=1e-8, atol=1e-11)


def test_a_model_of_landmarks_reads_visits_as_it_did(record, landmarks_file):
    expected, found = pd.read_csv(landmarks_file), record.landmark_bounds(landmarks_file.parent)
    pd.testing.assert_frame_equal(found.iloc[:, : expected.shape[1]], expected, rtol=1e-8)


def test_a_stored_result_is_what_its_model_still_gives(record, result_file):
    stored = xr.load_dataset(result_file)
    now = record.stored_result(result_file.parent, result_file.stem)
    xr.testing.assert_allclose(now[list(stored)], stored, rtol=1e-8)
    lasting = {key: value for key, value in stored.attrs.items() if not key.endswith("_version")}
    assert {key: now.attrs[key] for key in lasting} == pytest.approx(lasting)


def test_a_stored_result_is_still_written_and_drawn(tmp_path, result_file):
    from matplotlib.figure import Figure

    stored = xr.load_dataset(result_file)
    uc.io.write_bounds(stored, tmp_path / "bounds.csv")
    expected = stored.lower.transpose("point", "alpha", "b", ...).to_numpy().ravel()
    np.testing.assert_allclose(pd.read_csv(tmp_path / "bounds.csv").lower, expected)
    draw = uc.plots.regions if "outcome" in stored.dims else uc.plots.bounds
    one_cause = stored.isel(cause=0, missing_dims="ignore")
    assert draw(one_cause, ax=Figure().subplots()).has_data()


def test_a_checkpoint_resumes_without_computing_anything(record, tmp_path, checkpoint_file):
    path = shutil.copy(checkpoint_file, tmp_path / "checkpoint")
    found = record.run_study(checkpoint_file.stem, checkpoint_file.parent, path)
    assert path.read_bytes() == checkpoint_file.read_bytes()
    _, *lines = map(json.loads, checkpoint_file.read_text().splitlines())
    fits = [fit for line in lines for fit in line["methods"].values()]
    # No second run would take the same time to the last digit.
    for measure in ("time", "coverage"):
        expected = np.sort([fit[measure] for fit in fits], axis=None)
        np.testing.assert_array_equal(np.sort(found[measure].to_numpy(), axis=None), expected)
