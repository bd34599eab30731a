"""Scenarios that plugins offer by name."""

from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import uncervals as uc
from uncervals.cli import main
from uncervals.simulation import SCENARIOS, Scenario

STUDY = {"methods": "naive", "scenarios": "sloped", "n": 60, "replicates": 2, "n_test": 20}


@contextmanager
def offered(factory):
    plugin = SimpleNamespace(uncervals_scenarios=uc.hookimpl(lambda: {"sloped": factory}))
    uc.registry.register(plugin)
    try:
        yield
    finally:
        uc.registry.unregister(plugin)


def sloped(slope):
    def make():
        """Risk rises with x."""
        return Scenario.weibull(SCENARIOS["correct"].covariates, 2, lambda X: slope * X.x)

    return make


def test_a_plugins_scenario_is_known_by_name_beside_the_built_in_ones(capsys):
    with offered(sloped(0.5)):
        assert {*SCENARIOS, "sloped"} <= set(uc.registry.names("scenario"))
        ours, theirs = (uc.simulate(name, 20, random_state=0) for name in ("correct", "sloped"))
        np.testing.assert_array_equal(theirs.times, ours.times)
        with pytest.raises(ValueError, match=r"no scenario named 'slope'.*'skew', 'sloped'"):
            uc.simulate("slope")
        with pytest.raises(SystemExit, match="0"):
            main(["plugins"])
    assert "Risk rises with x." in capsys.readouterr().out


def test_a_broken_offer_is_reported():
    with pytest.raises(ValueError, match="scenarios must return"), offered(sloped(1)()):
        pass
    with offered(dict), pytest.raises(ValueError, match="'sloped' is no scenario: it lacks"):
        uc.studies.compare(**STUDY)


def test_a_checkpoint_notices_that_the_plugin_changed(tmp_path):
    def run(slope):
        with offered(sloped(slope)):
            return uc.studies.compare(**STUDY, checkpoint=tmp_path / "checkpoint")

    xr.testing.assert_identical(run(1.0), run(1.0))
    with pytest.raises(ValueError, match="other settings: the scenario sloped"):
        run(2.0)


@pytest.mark.slow
def test_other_processes_need_not_know_the_name():
    with offered(sloped(1.0)):
        here, there = (uc.studies.compare(**STUDY, n_jobs=jobs) for jobs in (1, 2))
    assert not there.failed.any()
    xr.testing.assert_identical(here.coverage, there.coverage)
