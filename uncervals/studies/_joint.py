"""The data and the measure of joint regions: outcomes of known laws, joined by a known copula."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.joint import Joint
from uncervals.predictor import Uncervals
from uncervals.simulation import SCENARIOS, SCHEDULES, simulate
from uncervals.studies._drawing import correlated_levels, quantiles
from uncervals.studies._study import Measures, Question, Trial

DEPENDENCE = ("independent", "gaussian", "clayton", "flipped clayton")
# Kendall's τ of every pair of dependent outcomes.
_TAU = 0.6
# These are the outcomes' scenarios, by whether a Weibull backend is right for them.
LAWS = {"right": ["correct"] * 4, "wrong": ["early-risk", "spread", "u-shape", "lognormal"]}
_TEST_ROWS = 5000


def dependent_levels(kind: str, count: int, n: int, rng: np.random.Generator) -> Floats:
    """Draw uniforms over (outcome, row) from a copula.

    Clayton's copula makes early events most dependent, and the flipped one late events.
    """
    if kind == "independent":
        return rng.random((count, n))
    if kind == "gaussian":
        rho = np.sin(np.pi * _TAU / 2)
        return correlated_levels(rho, rng.standard_normal(n), rng.standard_normal((count, n)))
    theta = 2 * _TAU / (1 - _TAU)
    levels = (1 + rng.exponential(size=(count, n)) / rng.gamma(1 / theta, size=n)) ** (-1 / theta)
    return levels if kind == "clayton" else 1 - levels


@dataclass(frozen=True)
class Dependent:
    """A source of dependent outcomes. Each has a law from `laws`, and separately drawn visits.

    A trial's `y` is the first outcome. Its `extra` holds all the outcomes, their laws, and the test
    rows' true values of Φ.
    """

    kind: str
    laws: list[str]
    visits: str

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        X = SCENARIOS[self.laws[0]].covariates(n, rng)
        levels = dependent_levels(self.kind, len(self.laws), n, rng)
        y = {
            str(j): SCHEDULES[self.visits].censor(quantiles(SCENARIOS[law], X, levels[j]), rng)
            for j, law in enumerate(self.laws)
        }
        test = simulate(self.laws[0], _TEST_ROWS, "exact", rng)
        test_levels = dependent_levels(self.kind, len(self.laws), _TEST_ROWS, rng)
        return Trial(X, y["0"], test, (y, self.laws, test_levels))


def fitted(trial: Trial, seed: int) -> Joint:
    return Joint(Uncervals("weibull", folds=5, random_state=seed)).fit(trial.X, trial.extra[0])


def joint_coverage(model: Any, trial: Trial, question: Question) -> Measures:
    """Give the joint coverage of the region, of Bonferroni's sets, and of unadjusted sets.

    `gain` is the mean lower end of the region, divided by that of Bonferroni's sets.
    """
    X, (_, laws, test_levels) = trial.test.X, trial.extra
    alpha, b = question["alpha"], question["b"]

    def coverage(lower: Floats, upper: Floats) -> Floats:
        covered = np.ones(lower.shape[:3], dtype=bool)
        for j, law in enumerate(laws):
            first, last = (
                np.apply_along_axis(SCENARIOS[law].cdf, -1, end[..., j], X)
                for end in (lower, upper)
            )
            covered &= (first <= test_levels[j]) & (test_levels[j] <= last)
        return covered.mean(axis=-1)

    levels = np.concatenate([alpha, alpha / len(laws)])
    alone = [part.predict_interval(X, levels, b) for part in model.predictors_.values()]
    lower, upper = (np.stack([part[end] for part in alone], axis=-1) for end in ("lower", "upper"))
    region = model.predict_region(X, **question)
    separate, bonferroni = np.split(coverage(lower, upper), 2)
    return {
        "coverage": coverage(region.lower.to_numpy(), region.upper.to_numpy()),
        "bonferroni": bonferroni,
        "separate": separate,
        "gain": region.lower.to_numpy().mean(axis=(2, 3)) / lower[len(alpha) :].mean(axis=(2, 3)),
    }
