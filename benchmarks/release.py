"""This checkout beside the latest release, on plain intervals."""

import statistics
import subprocess
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from measuring import in_own_process, show
from scale import PAPER

_RELEASE = "6574ac4"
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
_STUDY = """
assert uc.__file__.startswith({folder!r})
uc.studies.run("threshold", 1)
start = time.perf_counter()
uc.studies.run({name!r}, 3)
"""


def release():
    """The default job, over the same in the release. Medians of three runs, by turns."""
    with _released() as old:
        for backend, n in [("cox", 1000), *((b, 300_000) for b in ("cox", "weibull", "additive"))]:
            runs = [_both(_JOB, old, backend=backend, n=n) for _ in range(3)]
            for k, what in enumerate(("time", "peak memory")):
                ratio = statistics.median(now[k] / then[k] for now, then in runs)
                show(f"{backend}, {n:,} rows: {what}", ratio, "at most 1.1")


def release_paper():
    """The paper's four studies, over the same in the release. Three runs of three replicates."""
    totals = [0, 0]
    with _released() as old:
        for name in PAPER:
            runs = [_both(_STUDY, old, name=name) for _ in range(3)]
            now, then = (sum(run[k][0] for run in runs) for k in (0, 1))
            totals = [totals[0] + now, totals[1] + then]
            show(name, now / then)
    show("all four", totals[0] / totals[1], "at most 0.5")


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
