"""A checkpoint resumes only while the data that the user's code reads is what it was."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import uncervals as uc
from uncervals.simulation import SCENARIOS, Scenario

SLOPES = np.array([0.5])
SETTINGS = {"mean": [1.0]}


def slope():
    return SLOPES[0]


def direct(X):
    return X.to_numpy() @ SLOPES


def through_a_function(X):
    return X.x * slope()


class Constant:
    def fit(self, X, y):
        return self

    def cdf(self, t, X):
        return -np.expm1(-t / SETTINGS["mean"][0])


def run(path, method="naive", risk=None):
    law = "correct" if risk is None else Scenario.weibull(SCENARIOS["correct"].covariates, 2, risk)
    return uc.studies.compare([method], {"mine": law}, 40, 1, n_test=10, checkpoint=path)


@pytest.mark.parametrize("risk", [direct, through_a_function])
def test_a_global_array(tmp_path, monkeypatch, risk):
    assert run(tmp_path / "c", risk=risk).time == run(tmp_path / "c", risk=risk).time
    monkeypatch.setitem(globals(), "SLOPES", np.array([0.6]))
    with pytest.raises(ValueError, match="global value"):
        run(tmp_path / "c", risk=risk)


def test_a_global_that_a_components_method_reads(tmp_path, monkeypatch):
    run(tmp_path / "c", uc.Uncervals(Constant()))
    monkeypatch.setitem(SETTINGS, "mean", [2.0])
    with pytest.raises(ValueError, match="global value"):
        run(tmp_path / "c", uc.Uncervals(Constant()))


def test_a_prefit_backend_that_was_fitted_again(tmp_path, data):
    method = uc.Uncervals(uc.backends.Weibull().fit(data.X, data.y), prefit=True)
    assert run(tmp_path / "c", method).time == run(tmp_path / "c", method).time
    method.backend.fit(data.X[:99], data.y[:99])
    with pytest.raises(ValueError, match="fitted backend"):
        run(tmp_path / "c", method)


def test_replicates_from_another_version_are_kept_with_a_warning(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "data" / "format-1.checkpoint", tmp_path / "c")
    with pytest.warns(uc.DataWarning, match="another version"):
        uc.studies.compare(
            ["e=*", "naive"], ["correct", "spread"], 80, 1, n_test=50, checkpoint=path
        )
