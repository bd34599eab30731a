"""What a study is: sources of data, methods to fit on them, and what to measure."""

import copy
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.arrays import Floats, Ints
from uncervals._base.threads import one_thread
from uncervals._base.warnings import withheld
from uncervals._data.scenario import Recorder
from uncervals.causes import first_events_of
from uncervals.competing import Competing
from uncervals.predictor import Uncervals
from uncervals.simulation import Scenario, Simulation, Visits, as_recorder, draw_subjects, simulate


class Cell(NamedTuple):
    """One cell of a study's design: a scenario, a schedule of visits and a sample size."""

    scenario: str
    visits: str
    n: int


class HeldOut(NamedTuple):
    """Test rows of a real table, which has no true law."""

    X: pd.DataFrame
    y: Any
    clusters: Ints | None = None


@dataclass(frozen=True)
class Trial:
    """One data set, and the test rows on which every method is judged.

    `extra` is whatever else a method is given, such as a target population's covariates.
    """

    X: pd.DataFrame
    y: Any
    test: Simulation | HeldOut
    extra: Any = None
    clusters: Ints | None = None

    @property
    def truth(self) -> Simulation:
        """The test rows with their true law, which a simulated study has."""
        assert isinstance(self.test, Simulation)
        return self.test


class Question(TypedDict):
    """The arguments of `predict_interval` that a study asks of every method."""

    alpha: Floats
    b: Floats
    confidence: NotRequired[float]


# A method takes a trial and a seed, and gives the fitted object that the study's measure judges.
# That may be anything with `predict_interval`, such as a baseline.
Method: TypeAlias = Callable[[Trial, int], Any]
Source: TypeAlias = Callable[[int, np.random.Generator], Trial]
# With competing causes, a measure is a dict by cause.
Measures: TypeAlias = dict[str, npt.ArrayLike | dict[str, npt.ArrayLike]]
Measure: TypeAlias = Callable[[Uncervals, Trial, Question], Measures]
# The outcome of a replicate holds each method's measures as plain values, or its `error`.
Outcome: TypeAlias = dict[str, dict[str, object]]


@dataclass(frozen=True)
class Simulated:
    """Draws from a scenario. Test rows come from `target`, if that is another population."""

    scenario: Scenario
    visits: str | Recorder | None = None
    n_test: int = 2000
    target: Scenario | None = None

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        data = simulate(self.scenario, n, self.visits, rng)
        population = self.target or self.scenario
        if isinstance(as_recorder(self.visits, population), Visits):
            test = simulate(population, self.n_test, self.visits, rng)
        else:
            # Bounds are judged on all subjects, also those whom the recording would leave out.
            X, times = draw_subjects(population, self.n_test, rng)
            test = Simulation(X, None, times, population.cdf)
        return Trial(data.X, data.y, test, self.target and self.target.covariates(n, rng))


@dataclass(frozen=True)
class Fit:
    """Fits a copy of a predictor, with the replicate's seed.

    If the outcome has competing causes, an `Uncervals` is first wrapped in `Competing`.
    """

    predictor: Uncervals | Competing

    def __call__(self, trial: Trial, seed: int) -> Uncervals | Competing:
        predictor = copy.deepcopy(self.predictor)
        if isinstance(predictor, Competing):
            predictor.set_params(predictor__random_state=seed)
        else:
            predictor.set_params(random_state=seed)
            if first_events_of(trial.y) is not None:
                predictor = Competing(predictor)
        # A subclass may have a `fit` that knows no clusters.
        options = {} if trial.clusters is None else {"clusters": trial.clusters}
        return predictor.fit(trial.X, trial.y, **options)


@dataclass(frozen=True)
class Altered:
    """Fits a predictor on a changed trial, such as one whose clusters are ignored."""

    predictor: Uncervals
    change: Callable[[Trial], Trial]

    def __call__(self, trial: Trial, seed: int) -> Uncervals | Competing:
        return Fit(self.predictor)(self.change(trial), seed)


def with_extra_outcome(trial: Trial) -> Trial:
    """Put the trial's `extra` in the place of its outcome."""
    return replace(trial, y=trial.extra)


@dataclass(frozen=True)
class Study:
    sources: dict[Cell, Source]
    methods: dict[str, Method]
    measure: Measure
    alpha: Floats
    b: Floats
    confidence: float | None = None

    def replicate(self, cell: Cell, replicate: int, seed: int) -> Outcome:
        """Run every method on one data set, and give plain values. A failure is a result too."""
        # The random numbers depend only on the seed, the cell and the replicate's number: not on
        # the worker, the order of the work, or the other cells.
        labels = [zlib.crc32(label.encode()) for label in (cell.scenario, cell.visits)]
        rng = np.random.default_rng([seed, *labels, cell.n, replicate])
        with one_thread(), withheld():
            try:
                trial = self.sources[cell](cell.n, rng)
            except Exception as error:
                return dict.fromkeys(self.methods, _failure(error))
            method_seed = int(rng.integers(2**31))
            return {name: self._judge(m, trial, method_seed) for name, m in self.methods.items()}

    def _judge(self, method: Method, trial: Trial, seed: int) -> dict[str, object]:
        question: Question = {"alpha": self.alpha, "b": self.b}
        if self.confidence is not None:
            question["confidence"] = self.confidence
        try:
            start = time.perf_counter()
            found = self.measure(method(trial, seed), trial, question)
            found["time"] = time.perf_counter() - start
        except Exception as error:
            return _failure(error)
        return {name: _plain(value) for name, value in found.items()}


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {cause: _plain(part) for cause, part in value.items()}
    return np.asarray(value, dtype=float).tolist()


def _failure(error: Exception) -> dict[str, object]:
    return {"error": f"{type(error).__name__}: {error}"}
