"""The data and the methods of the paper's simulations, in its §4."""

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
from uncervals.studies._study import Simulated, Trial


@dataclass(frozen=True)
class _Setup:
    """A scenario with the backend that suits it, which is a trial's `extra`."""

    scenario: Scenario
    backend: str | Backend

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        return replace(Simulated(self.scenario, n_test=500)(n, rng), extra=self.backend)


def with_its_backend(scheme: str, trial: Trial, seed: int) -> Uncervals:
    return Uncervals(trial.extra, scheme=scheme, random_state=seed).fit(trial.X, trial.y)


def with_covariates(count: int) -> Scenario:
    return Scenario.weibull(partial(_uniform, count, -2, 2), 2, _summed)


def right_censored(n: int, rng: np.random.Generator) -> Trial:
    """Follow each subject to the last of five visits, which censors about 30%."""
    scenario = Scenario.weibull(partial(_uniform, 1, 0, 2), 2, lambda X: X["x1"])
    data, ends = simulate(scenario, n, "exact", rng), rng.uniform(0, 0.3, (n, 5)).sum(axis=1)
    y = Intervals(np.minimum(data.times, ends), np.where(data.times <= ends, data.times, np.inf))
    return Trial(data.X, y, simulate(scenario, 2000, "exact", rng), ends)


def candes(c0: float, trial: Trial, seed: int) -> CandesLeiRen:
    return CandesLeiRen(c0, random_state=seed).fit(trial.X, trial.y, trial.extra)


def _uniform(p: int, low: float, high: float, n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.uniform(low, high, (n, p)), columns=[f"x{j + 1}" for j in range(p)])


def _correlated(n: int, rng: np.random.Generator) -> pd.DataFrame:
    first, other = rng.standard_normal((2, n))
    return pd.DataFrame({"x1": first, "x2": 0.1 * first + np.sqrt(0.99) * other})


def _additive(X: pd.DataFrame) -> Floats:
    x1, x2, x3 = X.to_numpy().T
    return np.sin(np.pi * x1) + 2 * np.abs(x2 - 0.5) + x3 * x3 * x3


def _summed(X: pd.DataFrame) -> Floats:
    return 0.5 * X.to_numpy().sum(axis=1) / np.sqrt(X.shape[1])


_ADDITIVE = Scenario.weibull(partial(_uniform, 3, -1, 1), 5, _additive, Visits(5, 0.2))
SETUPS = {
    "linear PH": _Setup(
        Scenario.weibull(_correlated, 2, lambda X: -0.1 * X["x1"], Visits(5, 0.2)), "cox"
    ),
    "non-linear PH": _Setup(
        Scenario.weibull(
            partial(_uniform, 2, -1, 1), 2, lambda X: np.abs(5 * X["x2"] - 0.5), Visits(5, 0.5)
        ),
        Forest(n_trees=20, rounds=2),
    ),
    "no covariates": _Setup(
        Scenario.weibull(partial(_uniform, 0, 0, 1), 2, lambda X: 0.0, Visits(3, 0.5)), "turnbull"
    ),
    "oracle": _Setup(_ADDITIVE, cast(Backend, Oracle(_ADDITIVE.cdf))),
}
