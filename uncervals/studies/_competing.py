"""The data and measures of competing risks: an illness that a death may forestall or hide."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals.causes import Causes, IllnessDeath
from uncervals.outcome import Intervals
from uncervals.simulation import SCHEDULES, Scenario, as_scenario, draw_subjects
from uncervals.studies._drawing import between
from uncervals.studies._study import HeldOut, Measures, Question, Trial

# Risks are judged at the time `_RISK_BY`, overall and in each of `_SLICES` equal ranges of x.
_RISK_BY, _SLICES = 1.5, 5
# Each level of mortality has a multiplier of the hazard of death while healthy, and a Weibull scale
# for the time from illness to death.
_MORTALITY = {"light": (0.3, 1.0), "heavy": (3.0, 0.4)}
# Each transition's log hazard ratio for x, in the scenario `correct`.
_LOG_RATIOS = {"illness": 0.5, "death": 0.3, "death after illness": 0.0}
# These scenarios' x is uniform on (−2, 2), so an even grid stands for all new subjects.
_NEW = pd.DataFrame({"x": (np.arange(200) + 0.5) / 50 - 2})
_STEPS_OF_INTEGRAL = 400


@dataclass(frozen=True)
class Mortal:
    """A source of data in which illness follows `law`, unless death comes first.

    With `dated_deaths` the full outcome is an `IllnessDeath`. Otherwise it is a `Causes`, in which
    illness and death are both known only to lie between two visits. A trial's `y` is the illness
    alone, with death as censoring. Its `extra` is the pair of this object and the full outcome.
    """

    law: str | Scenario
    factor: float
    life_when_ill: float
    dated_deaths: bool

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        X, onset = draw_subjects(as_scenario(self.law), n, rng)
        schedule = SCHEDULES["dense"]
        in_health = (rng.exponential(size=n) / self._hazard_by(1.0, X)) ** (1 / 1.3)
        ill, first = onset < in_health, np.minimum(onset, in_health)
        death = np.where(ill, onset + self.life_when_ill * rng.weibull(1.2, n), in_health)
        visits = rng.uniform(0, schedule.gap, (schedule.count, n)).cumsum(axis=0)
        lower, upper = between(visits.T, first)
        y: Causes | IllnessDeath
        if self.dated_deaths:
            found = np.where(upper < death, upper, np.inf)
            y = IllnessDeath(lower, found, np.minimum(death, visits[-1]), death <= visits[-1])
        else:
            found = np.where(ill, upper, np.inf)
            cause = pd.Series(np.where(ill, "illness", "death")).where(np.isfinite(upper))
            y = Causes(lower, upper, cause)
        alone = Intervals(lower, found)
        return Trial(X, alone, HeldOut(X, alone), (self, y))

    def incidence(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give each row's true risk of illness by its t: ∫ P(no death in health by u) dF(u)."""
        times = np.linspace(0, 1, _STEPS_OF_INTEGRAL + 1)[:, None] * t
        rises = np.diff([as_scenario(self.law).cdf(step, X) for step in times], axis=0)
        return (rises * np.exp(-self._hazard_by((times[1:] + times[:-1]) / 2, X))).sum(axis=0)

    def _hazard_by(self, t: Floats | float, X: pd.DataFrame) -> Floats:
        """The cumulative hazard of death in health."""
        return self.factor * np.exp(0.3 * X.iloc[:, 0].to_numpy()) * (t / 1.6) ** 1.3


DESIGNS = {
    f"{design}, {level}": partial(Mortal, factor=factor, life_when_ill=life, dated_deaths=dated)
    for design, dated in (("two causes", False), ("illness and death", True))
    for level, (factor, life) in _MORTALITY.items()
}


def with_causes(trial: Trial) -> Trial:
    return replace(trial, y=trial.extra[1])


def against_incidence(model: Any, trial: Trial, question: Question) -> Measures:
    """Judge the bounds and risks of illness against its true cumulative incidence.

    A slice is a fifth of the range of x. `risk_error` is the mean predicted risk less the true one,
    in percentage points.
    """
    truth, sets = trial.extra[0], model.predict_interval(_NEW, **question)
    risks = model.predict_cdf(_NEW, [_RISK_BY])
    if "cause" in sets.dims:
        sets, risks = (result.sel(cause="illness") for result in (sets, risks))
    covered = 1 - np.apply_along_axis(truth.incidence, -1, sets.lower.to_numpy(), _NEW)
    error = 100 * (risks.cdf.to_numpy()[0] - truth.incidence(np.full(len(_NEW), _RISK_BY), _NEW))
    return {
        "coverage": covered.mean(axis=-1),
        "worst_slice": covered.reshape(*covered.shape[:2], _SLICES, -1).mean(axis=-1).min(axis=-1),
        "held_at_follow_up": sets.held_at_follow_up.mean("point"),
        "risk_error": error.mean(),
        "worst_slice_risk_error": np.abs(error.reshape(_SLICES, -1).mean(axis=1)).max(),
    }


def ratios_held(model: Any, trial: Trial, question: Question) -> Measures:
    table = model.coef_table().xs("x", level="term")
    return {
        f"{str(name).replace(' ', '_')}_held": row.lower <= _LOG_RATIOS[str(name)] <= row.upper
        for name, row in table.iterrows()
    }
