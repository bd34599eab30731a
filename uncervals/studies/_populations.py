"""The data, methods and measure of the studies whose subjects are tilted or weighted along x."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats
from uncervals.predictor import Uncervals
from uncervals.schemes import Weighted
from uncervals.simulation import SCENARIOS, simulate
from uncervals.studies._measures import chances_covered
from uncervals.studies._study import Measures, Question, Trial

# The target population's density of x is that of the data, times a multiple of exp(_TILT · x).
_TILT = 1.5


def true_ratio(X: pd.DataFrame) -> Floats:
    return np.exp(_TILT * X["x"])


def _tilted(n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame(
        {"x": np.log(rng.uniform(np.exp(-2 * _TILT), np.exp(2 * _TILT), n)) / _TILT}
    )


TILTED = replace(SCENARIOS["spread"], covariates=_tilted)


def with_estimated_ratio(trial: Trial, seed: int) -> Uncervals:
    scheme = Weighted(target=trial.extra)
    return Uncervals("weibull", scheme=scheme, random_state=seed).fit(trial.X, trial.y)


@dataclass(frozen=True)
class _Survey:
    """Test rows with weights whose mean given x is in proportion to exp(tilt·x).

    A trial's `extra` is the survey itself, and the weights.
    """

    scenario: str
    visits: str
    tilt: float = 0.0

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        test = simulate(self.scenario, n, self.visits, rng)
        weight = np.exp(self.tilt * (test.X["x"].to_numpy() + rng.standard_normal(n)))
        return Trial(test.X, test.y, test, (self, weight))


SURVEYS = {
    **{name: partial(_Survey, visits=name) for name in ("dense", "sparse", "single", "common")},
    "sparse, weighted": partial(_Survey, visits="sparse", tilt=0.5),
}


def kept_model(backend: str, scheme: str, trial: Trial, seed: int) -> Uncervals:
    """Give the same fitted model in every replicate.

    A diagnostic's confidence intervals are about one fitted model, so only the test rows are drawn
    anew.
    """
    return _fitted_once(backend, scheme, trial.extra[0].scenario)


@cache
def _fitted_once(backend: str, scheme: str, scenario: str) -> Uncervals:
    data = simulate(scenario, 1000, random_state=0)
    return Uncervals(backend, scheme=scheme, random_state=0).fit(data.X, data.y)


def intervals_hold(model: Uncervals, trial: Trial, question: Question) -> Measures:
    """Say whether the diagnostics' confidence intervals hold the true coverage, and their widths.

    They are judged overall, on each side of x = 0, and along x. The true coverage is computed for x
    uniform on (−2, 2), weighted as in the survey.
    """
    test, (survey, weight) = trial.truth, trial.extra

    def diagnose(name: str, **options: object) -> xr.Dataset:
        return model.diagnose(name, test.X, test.y, sample_weight=weight, **question, **options)

    def truth(x: Floats) -> Floats:
        X = pd.DataFrame({"x": x})
        sets = model.predict_interval(X, **question)
        return chances_covered(sets.lower, sets.upper, replace(test, X=X))

    x = (np.arange(400) + 0.5) / 100 - 2
    chance, share = truth(x), np.exp(survey.tilt * x)
    groups = diagnose("conditional-coverage", by=np.where(test.X["x"] > 0, 1, 0))
    curves = diagnose("conditional-coverage")
    sides = [share * ((x > 0) == side) for side in groups.group.to_numpy()]
    judged = {
        "overall": (diagnose("coverage"), "estimate", (chance @ share / share.sum())[..., None]),
        "group": (groups, "coverage", np.stack([chance @ s / s.sum() for s in sides], axis=-1)),
        "curve": (curves, "curve", truth(curves.value.to_numpy())),
    }
    found: Measures = {}
    for kind, (result, name, true) in judged.items():
        lower, upper = (np.atleast_3d(result[name + end]) for end in ("_lower", "_upper"))
        found[f"{kind}_holds"] = ((lower <= true) & (true <= upper)).mean(axis=-1)
        found[f"{kind}_width"] = (upper - lower).mean(axis=-1)
    return found
