import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import uncervals as uc
from uncervals import studies
from uncervals.cli import main
from uncervals.simulation import SCENARIOS

STUDY = {
    "methods": ["e=*", "naive"],
    "scenarios": ["correct", "spread"],
    "n": 80,
    "replicates": 4,
    "n_test": 50,
}


def same(first, second):
    xr.testing.assert_identical(first.drop_vars("time"), second.drop_vars("time"))


@pytest.fixture(scope="module")
def expected():
    return studies.compare(**STUDY)


def records(path):
    return [
        (*record["cell"], record["replicate"])
        for record in map(json.loads, path.read_text().splitlines()[1:])
    ]


def dying_once(marker):
    """A Cox backend whose first fit, in any process, kills that process."""

    class Dying(uc.backends.Cox):
        def fit(self, X, y):
            if not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            return super().fit(X, y)

    return STUDY | {"methods": {s: uc.Uncervals(Dying(), scheme=s) for s in STUDY["methods"]}}


def test_methods_share_data_and_cells_have_their_own_streams(expected):
    assert expected.coverage.dims == ("predictor", "scenario", "n", "replicate", "alpha", "b")
    other = studies.compare(
        **STUDY | {"methods": {"twin": "naive"}, "scenarios": "spread", "replicates": 3}
    )
    np.testing.assert_array_equal(other.coverage[0, 0], expected.coverage[1, 1, :, :3])
    assert len(np.unique(expected.coverage)) == 16


def test_coverage_is_the_true_one():
    oracle = uc.Uncervals(uc.backends.Oracle(SCENARIOS["spread"].cdf), scheme="naive")
    found = studies.compare([oracle], "spread", 20, 2, alpha=0.2, b=[0, 0.5, 1], n_test=20)
    np.testing.assert_allclose(found.coverage, 0.8)
    np.testing.assert_allclose(found.conditional_error, 0, atol=1e-6)


@pytest.mark.slow
def test_two_processes_agree_even_if_one_is_killed(expected, tmp_path):
    same(
        studies.compare(**dying_once(tmp_path / "died"), n_jobs=2, checkpoint=tmp_path / "c"),
        expected,
    )
    assert (tmp_path / "died").exists()
    assert len(records(tmp_path / "c")) == len(set(records(tmp_path / "c"))) == 8


@pytest.mark.slow
def test_a_killed_run_resumes_and_repeats_nothing(tmp_path):
    path = tmp_path / "checkpoint"
    command = [
        sys.executable,
        "-m",
        "uncervals",
        "study",
        "shift",
        "--replicates=15",
        f"--checkpoint={path}",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not (path.exists() and path.read_text().count("\n") > 3):
            time.sleep(0.005)
        process.kill()
    finished = path.read_text().rpartition("\n")[0] + "\n"
    assert 3 < finished.count("\n") < 31
    path.write_text(finished + '{"cell": ["spr')
    same(studies.run("shift", 15, checkpoint=path), studies.run("shift", 15))
    assert path.read_text().startswith(finished)
    assert len(records(path)) == len(set(records(path))) == 30


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"alpha": 0.2},
        {
            "methods": {
                "e=*": {"scheme": "e=*", "backend": uc.backends.Cox(ridge=1.0)},
                "naive": "naive",
            }
        },
        {"scenarios": {"correct": SCENARIOS["lognormal"], "spread": SCENARIOS["spread"]}},
    ],
)
def test_a_checkpoint_from_other_settings_is_refused(tmp_path, change):
    study = STUDY | {"replicates": 1}
    studies.compare(**study, checkpoint=tmp_path / "c")
    with pytest.raises(ValueError, match=f"other settings: {next(iter(change))}"):
        studies.compare(**study | change, checkpoint=tmp_path / "c")


def test_a_users_own_scenario_is_told_apart_by_its_values(tmp_path):
    def run(slope):
        law = uc.simulation.Scenario.weibull(
            SCENARIOS["correct"].covariates, 2, lambda X: slope * X.x
        )
        return studies.compare("naive", {"mine": law}, 50, 1, checkpoint=tmp_path / "c")

    xr.testing.assert_identical(run(1.0), run(1.0))
    with pytest.raises(ValueError, match="other settings: scenarios"):
        run(2.0)


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    stored = (Path(__file__).parents[1] / "data" / "format-1.checkpoint").read_text()
    (tmp_path / "c").write_text(stored)
    found = studies.compare(**STUDY | {"replicates": 1}, checkpoint=tmp_path / "c")
    assert found.time[0, 0].item() == json.loads(stored.splitlines()[1])["methods"]["e=*"]["time"]
    (tmp_path / "c").write_text("lower,upper\n1,2\n")
    with pytest.raises(ValueError, match="isn't a checkpoint"):
        studies.compare(**STUDY, checkpoint=tmp_path / "c")


def test_failures_are_recorded_and_counted(tmp_path):
    unseen = replace(SCENARIOS["correct"], visits=uc.simulation.Visits(dates=(1e-9,)))
    with pytest.warns(uc.DataWarning, match="3 of 6 fits failed.*no events"):
        found = studies.compare("naive", {"seen": "correct", "unseen": unseen}, 50, 3)
    table = studies.summarize(found)
    assert table.failed.tolist() == [0, 3]
    assert np.isnan(table.coverage.iloc[1])
    assert table.coverage_se.iloc[0] == pytest.approx(found.coverage[0, 0].std(ddof=1) / np.sqrt(3))
    found.to_netcdf(tmp_path / "found.nc")


def test_a_real_table_is_compared_by_splits(data):
    X = data.X.assign(site=[*"abcdefgh", *["big"] * 392])
    found = studies.compare_on_table(["e=0", uc.Uncervals(folds=3)], X, data.y, 3)
    assert ((found.at_least <= found.coverage) & (found.coverage <= found.at_most)).all()
    assert (found.at_least[0] > found.at_least[1]).all()
    assert len(studies.summarize(found)) == 2


LONG = (
    "asymptotics",
    "clusters",
    "competing",
    "conditional-coverage",
    "forest",
    "shortest",
    "unsure",
)


@pytest.mark.parametrize(
    "name", [pytest.param(own, marks=[pytest.mark.slow] * (own in LONG)) for own in studies.names()]
)
def test_every_named_study_runs(name, few_repeats, few_resamples):
    study = studies._table.STUDIES[name].study()
    cells = list({cell.scenario: cell for cell in study.sources}.values())
    for cell in cells if name == "asymptotics" else cells[:1]:
        small = cell._replace(n=min(cell.n, 400))
        found = replace(study, sources={small: study.sources[cell]}).replicate(small, 0, 0)
        assert [outcome.get("error") for outcome in found.values()] == [None] * len(study.methods)


def test_the_commands_help_lists_every_named_study(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["study", "--help"])
    words = [word.strip(",.") for word in capsys.readouterr().out.split() if word[0].isalpha()]
    assert " ".join(studies.names()) in " ".join(words)
