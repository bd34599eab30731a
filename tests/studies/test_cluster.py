"""Studies on Dask, whose scheduler and workers all listen on this machine's loopback."""

import os
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import uncervals as uc
from uncervals import studies
from uncervals.studies import _cluster

pytestmark = pytest.mark.filterwarnings("default")
STUDY = {"scenarios": "correct", "n": 80, "replicates": 4, "n_test": 50}


def local_cluster(**options):
    return pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        silence_logs=50,
        n_workers=1,
        **options,
    )


@pytest.fixture
def threads(monkeypatch):
    # Closing waits this long for a scheduler that a test has stopped.
    timeouts = pytest.importorskip("distributed").client.dask.config.get(
        "distributed.comm.timeouts"
    )
    monkeypatch.setitem(timeouts, "connect", "5s")
    with (
        local_cluster(processes=False, protocol="tcp", threads_per_worker=2) as own,
        own.get_client() as client,
    ):
        yield client


def finished(checkpoint):
    return checkpoint.read_text().count("\n") - 1


@pytest.mark.slow
def test_a_replicate_that_keeps_killing_its_worker_is_named_and_the_rest_are_kept(tmp_path):
    class Dying(uc.backends.Cox):
        def fit(self, X, y):
            # The first data set to come is fatal, for as long as its file holds it.
            if not marker.exists():
                marker.write_text(str(y.lower.sum()))
            if marker.read_text() == str(y.lower.sum()):
                os.kill(os.getpid(), signal.SIGKILL)
            return super().fit(X, y)

    marker, checkpoint = tmp_path / "fatal", tmp_path / "c"
    methods = {"naive": uc.Uncervals(Dying(), scheme="naive")}
    with local_cluster(threads_per_worker=1) as cluster:
        running = STUDY | {"client": cluster.scheduler_address, "checkpoint": checkpoint}
        with pytest.raises(ChildProcessError, match=r"of 4 replicates kept killing.*'correct'"):
            studies.compare(methods, **running)
        assert 0 < finished(checkpoint) < 4
        marker.write_text("mended")
        found = studies.compare(methods, **running)
    expected = studies.compare("naive", **STUDY)
    xr.testing.assert_identical(found.drop_vars("time"), expected.drop_vars("time"))


def test_threaded_workers_leave_the_warnings_on(threads):
    before = list(warnings.filters)
    studies.compare("naive", **STUDY | {"replicates": 12}, client=threads)
    assert warnings.filters == before


def test_crossing_replicates_restore_warnings_and_threads(data):
    """The first to start is the first to end, which is when saved states are swapped."""
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def run(arrived, awaited):
        def law(t, X):
            arrived.set()
            assert awaited.wait(60)
            return data.cdf(t, X)

        oracle = uc.Uncervals(uc.backends.Oracle(law), scheme="naive")
        return studies.compare([oracle], "correct", 20, 1, n_test=5).failed.any()

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(2) as pool:
        with pytest.warns(uc.DataWarning, match="constant"):
            first = pool.submit(run, first_in, second_in)
            assert first_in.wait(60)
            second = pool.submit(run, second_in, first_out)
            assert not first.result()
            first_out.set()
            assert not second.result()
            uc.backends.Weibull().fit(np.ones((400, 1)), data.y)
        assert {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"} == {2}


@pytest.mark.parametrize(
    ("version", "message"),
    [(None, "scheduler can't import uncervals"), ("0.0.1", r"scheduler has uncervals 0\.0\.1")],
)
def test_another_installation_is_refused(threads, monkeypatch, version, message):
    monkeypatch.setattr(_cluster, "_probe", lambda: lambda: (version, ""))
    with pytest.raises(ValueError, match=message):
        studies.compare("naive", **STUDY, client=threads)


def test_a_late_worker_of_another_version_adds_nothing(threads, monkeypatch, tmp_path):
    monkeypatch.setattr(_cluster, "_packed", lambda study, task: ("0.0.1", {}))
    with pytest.raises(ValueError, match=r"worker has uncervals 0\.0\.1"):
        studies.compare("naive", **STUDY, client=threads, checkpoint=tmp_path / "c")
    assert finished(tmp_path / "c") == 0


def test_a_study_that_the_cluster_cannot_unpack_is_a_short_error(threads):
    class Mine(uc.backends.Cox):
        def __reduce__(self):
            return __import__, ("my_own_module",)

    with pytest.raises(ValueError, match="couldn't load the study: No module named 'my_own_mod"):
        studies.compare({"mine": uc.Uncervals(Mine())}, **STUDY, client=threads)


def test_a_lost_scheduler_keeps_the_checkpoint(threads, monkeypatch, tmp_path):
    add = studies._checkpoint.Checkpoint.add

    def add_and_stop(self, *finished):
        add(self, *finished)
        if len(self.done) == 1:
            threads.sync(threads.cluster.scheduler.close)

    monkeypatch.setattr(studies._checkpoint.Checkpoint, "add", add_and_stop)
    with pytest.raises(ConnectionError, match="scheduler was lost"):
        studies.compare(
            "naive", **STUDY | {"replicates": 50}, client=threads, checkpoint=tmp_path / "c"
        )
    assert 0 < finished(tmp_path / "c") < 50
