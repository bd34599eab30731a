"""reference.json holds the fits of R's icenReg 2.0.16 and survival 3.5-3."""

import json

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

SETS = """bcos mice ir_diabetes hemophilia areds_left_eye cav paquid_dementia parvob19_belgium
nhanes_tlac"""
FITS = "turnbull cox proportional_odds aft_weibull aft_lognormal aft_loglogistic"


@pytest.mark.parametrize("fit", FITS.split())
@pytest.mark.parametrize("name", SETS.split())
def test_likelihood_and_coefficients(shared_data, name, fit):
    expected = json.loads((shared_data / "reference.json").read_text())[name][fit]
    backend = uc.registry.create("backend", fit.removeprefix("aft_").replace("_", "-"))
    backend.fit(*uc.read_table(shared_data / f"{name}.csv"))
    assert backend.log_likelihood_ == pytest.approx(expected["loglik"], abs=0.005)
    found = backend.coef_.rename(lambda name: name.replace("[", "").replace("]", "")).to_dict()
    if "scale" in expected:
        found["(Intercept)"] = backend.intercept_
        assert backend.scale_ == pytest.approx(expected["scale"], rel=1e-4)
    assert found == pytest.approx(expected.get("coefficients", {}), rel=2e-3, abs=1e-5)


@pytest.mark.parametrize("backend", ["cox", "proportional-odds", "weibull"])
def test_dementia_on_the_age_scale(shared_data, backend):
    table = pd.read_csv(shared_data / "paquid_dementia.csv")
    X, age = table[["certificate", "male"]], table.entry_age
    y = uc.Intervals(age + table.lower, age + table.upper, age)
    bounds = uc.Uncervals(backend, random_state=0).fit(X, y).predict(X[:3], entry=[70, 80, 90])
    waits = bounds - [70, 80, 90]
    assert (np.diff(waits) < 0).all()
    assert 5 < waits[0] < 15
    assert waits[2] > 0
