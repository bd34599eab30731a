"""The simulation studies of the paper's §4. docs/paper.md says what had to be assumed."""

from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals.backends import Forest, Oracle
from uncervals.baselines import CandesLeiRen
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.simulation import Scenario, Visits, simulate
from uncervals.studies._compare import simulated_study
from uncervals.studies._study import Cell, Simulated, Study, Trial

# The paper's naive bound comes from the same half of the data as its calibrated one.
_NAIVE = {"scheme": "naive", "calibration_size": 0.5}


def forest_methods(*schemes: str) -> dict[str, object]:
    return {scheme: {"backend": "forest", "scheme": scheme} for scheme in schemes}


def conditional_coverage() -> Study:
    """§4.1: naive against e=*, with the forest."""
    methods: dict[str, object] = {"naive": {"backend": "forest", **_NAIVE}}
    methods |= forest_methods("e=*", "exact", "self-consistent")
    return simulated_study(methods, "weak", [500, 1000], alpha=[0.1, 0.05])


def asymptotics() -> Study:
    """§4.2: two-sided coverage in four set-ups, each with its own backend."""
    oracle = Scenario.weibull(partial(_uniform, 3, -1, 1), 5, _additive, Visits(5, 0.2))
    setups: dict[str, tuple[Scenario, str | Backend]] = {
        "linear PH": (Scenario.weibull(_correlated, 2, _slight, Visits(5, 0.2)), "cox"),
        "non-linear PH": (
            Scenario.weibull(partial(_uniform, 2, -1, 1), 2, _folded, Visits(5, 0.5)),
            Forest(n_trees=20, rounds=2),
        ),
        "no covariates": (
            Scenario.weibull(partial(_uniform, 0, 0, 1), 2, _even, Visits(3, 0.5)),
            "turnbull",
        ),
        "oracle": (oracle, cast(Backend, Oracle(oracle.cdf))),
    }
    sizes = (100, 200, 500, 1000)
    methods = {scheme: partial(_with_own_backend, scheme) for scheme in ("e=*", "self-consistent")}
    alpha = [0.5, 0.3, 0.2, 0.1, 0.05, 0.01]
    return replace(
        simulated_study(methods, "correct", sizes, alpha=alpha, b=0.5),
        sources={
            Cell(name, "", n): _WithBackend(Simulated(scenario, n_test=500), backend)
            for name, (scenario, backend) in setups.items()
            for n in sizes
        },
    )


def lower_bounds() -> Study:
    """§4.3: lower bounds over α, sample size and the number of covariates."""
    scenarios = {
        f"{p} covariates": Scenario.weibull(partial(_uniform, p, -2, 2), 2, _summed)
        for p in (1, 3, 5, 10)
    }
    methods = {"naive": _NAIVE} | {
        name: {"scheme": name} for name in ("e=0", "e=*", "self-consistent")
    }
    return simulated_study(methods, scenarios, [100, 500, 2000], alpha=[0.2, 0.1, 0.05])


def threshold() -> Study:
    """§4.4: Candès, Lei and Ren's method across c₀, beside the default on the same data."""
    methods: dict[str, object] = {f"c0={k / 10:g}": partial(_candes, k / 10) for k in range(1, 11)}
    study = simulated_study(methods | {"self-consistent": {}}, "correct", 2000)
    return replace(study, sources={Cell("right-censored", "", 2000): _right_censored})


@dataclass(frozen=True)
class _WithBackend:
    source: Simulated
    backend: str | Backend

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        return replace(self.source(n, rng), extra=self.backend)


def _with_own_backend(scheme: str, trial: Trial, seed: int) -> Uncervals:
    return Uncervals(trial.extra, scheme=scheme, random_state=seed).fit(trial.X, trial.y)


def _right_censored(n: int, rng: np.random.Generator) -> Trial:
    """Follow each subject to the last of five visits, which censors about 30%."""
    scenario = Scenario.weibull(partial(_uniform, 1, 0, 2), 2, _first)
    data, ends = simulate(scenario, n, "exact", rng), rng.uniform(0, 0.3, (n, 5)).sum(axis=1)
    y = Intervals(np.minimum(data.times, ends), np.where(data.times <= ends, data.times, np.inf))
    return Trial(data.X, y, simulate(scenario, 2000, "exact", rng), ends)


def _candes(c0: float, trial: Trial, seed: int) -> CandesLeiRen:
    return CandesLeiRen(c0, random_state=seed).fit(trial.X, trial.y, trial.extra)


def _uniform(p: int, low: float, high: float, n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.uniform(low, high, (n, p)), columns=[f"x{j + 1}" for j in range(p)])


def _correlated(n: int, rng: np.random.Generator) -> pd.DataFrame:
    first, other = rng.standard_normal((2, n))
    return pd.DataFrame({"x1": first, "x2": 0.1 * first + np.sqrt(0.99) * other})


def _even(X: pd.DataFrame) -> float:
    return 0.0


def _first(X: pd.DataFrame) -> Floats:
    return X["x1"]


def _slight(X: pd.DataFrame) -> Floats:
    return -0.1 * X["x1"]


def _folded(X: pd.DataFrame) -> Floats:
    return np.abs(5 * X["x2"] - 0.5)


def _additive(X: pd.DataFrame) -> Floats:
    x1, x2, x3 = X.to_numpy().T
    return np.sin(np.pi * x1) + 2 * np.abs(x2 - 0.5) + x3 * x3 * x3


def _summed(X: pd.DataFrame) -> Floats:
    return 0.5 * X.to_numpy().sum(axis=1) / np.sqrt(X.shape[1])
