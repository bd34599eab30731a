"""The command as a process of its own, which is the only place where imports are put off."""

import subprocess
import sys
from pathlib import Path

import pytest

VISITS = Path(__file__).parents[2] / "examples" / "visits.csv"
SCRIPT = """
import sys
from uncervals.cli import main
try:
    main()
except SystemExit as end:
    assert not end.code
loaded = {name.rpartition(".")[0] for name in sys.modules}
assert not loaded & {"scipy.stats", "scipy.interpolate", "dask", "sklearn.tree", "matplotlib"}

# What was put off or hidden is still there for a plugin that wants it.
from scipy.stats import norm
import scipy.spatial.distance
import numpy.testing
numpy.testing.assert_allclose(norm.cdf(0), scipy.spatial.distance.euclidean([0], [0.5]))
assert sys.modules.get("dask", "not hidden") is not None
"""
PLUGIN = """
import xarray
import uncervals as uc

def backend():
    assert xarray.DataArray([1.0, 3.0]).chunk(1).mean().compute() == 2
    return uc.backends.Weibull()

@uc.hookimpl
def uncervals_backends():
    return {"chunked": backend}
"""


def test_bounds_imports_only_what_it_uses_and_answers_as_the_library_does(call):
    words = ["bounds", str(VISITS), "--id", "id", "--folds", "2"]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout == call(" ".join(words))[1]


def test_a_plugin_may_use_dask_through_xarray(tmp_path):
    pytest.importorskip("dask.array")
    (tmp_path / "chunked.py").write_text(PLUGIN)
    (about := tmp_path / "chunked-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: chunked\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[uncervals]\nchunked = chunked\n")
    words = ["bounds", str(VISITS), "--id", "id", "--folds", "2", "--backend=chunked"]
    command = [sys.executable, "-m", "uncervals", *words]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
