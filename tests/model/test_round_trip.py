"""What a model file keeps besides predictions, and the calibration rows that it refuses."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

STORED = Path(__file__).parents[1] / "data" / "format-1-cox.model"


def reloaded(model, folder):
    model.save(folder / "model")
    return uc.load(folder / "model")


@pytest.mark.parametrize(
    "settings", [{"folds": 3}, {"calibration_size": 0.3, "weight_type": "counts"}]
)
def test_settings_come_back(data, tmp_path, settings):
    model = uc.Uncervals("exponential", random_state=7, **settings).fit(data.X, data.y)
    found = reloaded(model, tmp_path).get_params()
    assert {name: found[name] for name in settings} == settings
    assert found["random_state"] == 7


@pytest.mark.parametrize("name", ["cox", "weibull"])
def test_the_table_of_coefficients_comes_back(data, tmp_path, name):
    model = uc.Uncervals(name, calibration_size=0.5, random_state=0).fit(data.X, data.y)
    pd.testing.assert_frame_equal(
        reloaded(model, tmp_path).backend_.coef_table(), model.backend_.coef_table()
    )


@pytest.mark.parametrize(("column", "value"), [("weight", -1), ("lower_pit", 2), ("risk", np.nan)])
def test_an_impossible_calibration_row_is_refused(tmp_path, column, value):
    with zipfile.ZipFile(STORED) as old, zipfile.ZipFile(tmp_path / "model", "w") as new:
        sample = json.loads(old.read("manifest.json"))["groups"][0]["sample"]
        member = f"arrays/{sample[column]['$array']}.npy"
        values, altered = np.load(io.BytesIO(old.read(member))), io.BytesIO()
        values[0] = value
        np.save(altered, values)
        for name in old.namelist():
            new.writestr(name, altered.getvalue() if name == member else old.read(name))
    with pytest.raises(ValueError, match="out of range"):
        uc.load(tmp_path / "model")
