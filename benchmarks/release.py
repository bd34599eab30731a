"""This checkout beside the latest release."""

import statistics
import subprocess
import tarfile
import tempfile
from contextlib import contextmanager
from itertools import product
from pathlib import Path

from measuring import in_own_process, show
from scale import PAPER

_RELEASE = "c77ba29"
_BACKENDS = ("cox", "weibull", "additive")
_ROOT = Path(__file__).parents[1]
_JOB = """
assert uc.__file__.startswith({folder!r})
def job(data):
    uc.Uncervals({backend!r}, random_state=0).fit(data.X, data.y).predict_interval(data.X)
job(uc.simulate("speed", 20_000, random_state=1))
data = uc.simulate("speed", {n}, random_state=0)
start = time.perf_counter()
job(data)
"""
_PIECES = """
assert uc.__file__.startswith({folder!r})
import numpy as np
from uncervals.studies._competing import Mortal
from uncervals.studies._unsure import UnsureOrigins
def job(n):
    model, rng = uc.Uncervals({backend!r}, random_state=0), np.random.default_rng(0)
    if {deaths}:
        data = Mortal(uc.simulation.SCENARIOS["speed"], 1.0, 1.0, dated_deaths=True)(n, rng)
        model, y = uc.Competing(model), data.extra[1]
    else:
        data = UnsureOrigins("speed", 0.7)(n, rng)
        y = data.y
    start = time.perf_counter()
    model.fit(data.X, y).predict_interval(data.X)
    return start
uc.Uncervals("weibull", scheme="naive").fit(None, uc.Intervals([1, 2, 3], [2, 3, 5]))
start = job({n})
"""
_STUDY = """
assert uc.__file__.startswith({folder!r})
uc.studies.run("threshold", 1)
start = time.perf_counter()
uc.studies.run({name!r}, 3)
"""


def release():
    """The default job, over the same in the release. Medians of three runs, by turns."""
    with _released() as old:
        for backend, n in [("cox", 1000), *((b, 300_000) for b in _BACKENDS)]:
            runs = [_both(_JOB, old, backend=backend, n=n) for _ in range(3)]
            for k, what in enumerate(("time", "peak memory")):
                ratio = statistics.median(now[k] / then[k] for now, then in runs)
                show(f"{backend}, {n:,} rows: {what}", ratio, "at most 1.1")


def release_pieces():
    """The whole job on delays, and on illness and death, over the same in the release."""
    with _released() as old:
        for deaths, backend, n in product((False, True), _BACKENDS, (1000, 100_000)):
            now, then = _both(_PIECES, old, deaths=deaths, backend=backend, n=n)
            name = f"{'deaths' if deaths else 'delays'}, {backend}, {n:,} rows"
            show(f"{name} ({now[0]:.3g} s)", now[0] / then[0], "at most 1.5")
            if n == 100_000:
                show("  peak memory, GB", now[1], "under 1")


def release_paper():
    """The paper's four studies, over the same in the release. Three runs of three replicates."""
    totals = [0, 0]
    with _released() as old:
        for name in PAPER:
            runs = [_both(_STUDY, old, name=name) for _ in range(3)]
            now, then = (sum(run[k][0] for run in runs) for k in (0, 1))
            totals = [totals[0] + now, totals[1] + then]
            show(name, now / then)
    show("all four", totals[0] / totals[1], "at most 1.1")


@contextmanager
def _released():
    with tempfile.TemporaryDirectory() as old:
        archive = Path(old, "release.tar")
        subprocess.run(["git", "archive", "-o", archive, _RELEASE], cwd=_ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(old, filter="data")
        yield old


def _both(code, old, **values):
    """Give the seconds and the peak memory of this checkout, and then of the release."""
    return [in_own_process(code.format(folder=own, **values), own) for own in (str(_ROOT), old)]
