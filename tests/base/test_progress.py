import io
import sys
import threading
import time

import numpy as np
import pytest

import uncervals as uc
from uncervals._base import progress
from uncervals._base.progress import as_one_job, step, track


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 30
        while text not in self.getvalue():
            assert time.monotonic() < deadline, f"{text!r} was never drawn"
            time.sleep(0.01)


@pytest.fixture
def watch(monkeypatch):
    """Makes standard error a terminal. A test calls it, since pytest undoes a fixture's."""

    def start(quiet=0):
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(progress, "_QUIET_SECONDS", quiet)
        monkeypatch.setattr(progress, "_BRIEF_SECONDS", 0)
        monkeypatch.setattr(sys, "stderr", Terminal())
        return sys.stderr

    return start


def test_a_step_is_drawn_before_any_part_of_it_ends(watch):
    terminal = watch()

    @step("Outer")
    def job():
        for k in track(range(2), 2, "Inner"):
            terminal.wait_for(f"{k} of 2")
        return "done"

    assert job() == "done"
    assert "Outer" in terminal.getvalue()
    assert sys.stderr is terminal


def test_a_short_job_draws_nothing(watch):
    terminal = watch(quiet=60)
    assert step("Outer")(sum)(track(range(3), 3, "Inner")) == 3
    assert not terminal.getvalue()


def test_the_steps_of_one_job_share_their_quiet_moment(watch):
    terminal = watch(quiet=60)
    with as_one_job():
        progress._waiting_since.set(time.monotonic() - 60)
        step("Second")(terminal.wait_for)("Second")
    assert progress._waiting_since.get() is None


def test_nothing_is_drawn_in_a_log_by_a_worker_or_when_refused(watch, capsys, monkeypatch):
    nap = step("Napping")(lambda: time.sleep(0.05))
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    nap()
    assert not capsys.readouterr().err
    terminal, worker = watch(), threading.Thread(target=nap)
    worker.start()
    worker.join()
    for _ in track(range(1), 1, "Refused", show=False):
        nap()
    assert not terminal.getvalue()
    nap()
    assert "Napping" in terminal.getvalue()


def test_an_interrupt_gives_the_terminal_back(watch):
    terminal, threads = watch(), threading.active_count()

    @step("Outer")
    def job():
        for _ in track(range(2), 2, "Inner"):
            terminal.wait_for("Inner")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        job()
    hide_cursor, show_cursor = (terminal.getvalue().rindex(f"\x1b[?25{c}") for c in "lh")
    assert hide_cursor < show_cursor
    assert (sys.stderr, threading.active_count()) == (terminal, threads)


@pytest.mark.parametrize("kind", ["plain", "local", "competing", "joint"])
def test_every_predictor_shows_its_fit(kind, data, watch):
    terminal = watch()

    class Waiting(uc.backends.Oracle):
        def fit(self, X, y, sample_weight=None, clusters=None):
            terminal.wait_for("Fitting")
            fits.append(len(X))
            return self

    fits, y = [], data.y
    scheme = "local" if kind == "local" else "self-consistent"
    model = uc.Uncervals(Waiting(data.cdf), scheme=scheme, folds=2, random_state=0)
    if kind == "competing":
        cause = np.where(y.right_censored, None, np.resize(["a", "b"], len(y)))
        model, y = uc.Competing(model), uc.Causes(y.lower, y.upper, cause)
    elif kind == "joint":
        model, y = uc.Joint(model), {"a": y, "b": y}
    model.fit(data.X, y)
    assert fits
