"""The quick part of benchmarks/sweep.py, which compares each subject's answer with the true law."""

import runpy
from pathlib import Path

import pytest

judge = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "sweep.py"))["judge"]


@pytest.mark.filterwarnings("ignore::uncervals.UncervalsWarning")
@pytest.mark.parametrize("seed", range(24))
def test_no_subject_is_far_off(seed):
    setting, found = judge(seed)
    # Each limit is about four standard errors for one visit each, in a group of 1,500 rows.
    assert found["mean shortfall"] < 0.045, setting
    # Under late entry a nonparametric hazard rests on the few who are at risk at any one time.
    if not (setting.backend == "cox" and setting.entry):
        assert found["worst shortfall"] < 0.09, setting
        assert max(found["risk too low"], found["risk too high"]) < 0.15, setting
