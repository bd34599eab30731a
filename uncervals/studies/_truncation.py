"""The data and the measure of the study of truncation on both sides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from uncervals._base.arrays import Floats
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.simulation import Simulation, simulate
from uncervals.studies._study import Measures, Question, Trial

_TEST_ROWS = 500
# Each kind of window has a law for its cutoffs, and a width: the entry comes that long before the
# cutoff. With a width of None there is no entry.
_WINDOWS: dict[str, tuple[Callable[[int, np.random.Generator], Floats], float | None]] = {
    "right": (lambda n, rng: rng.uniform(0, 3, n), None),
    "both": (lambda n, rng: rng.uniform(0, 4.5, n), 1.5),
    "early": (lambda n, rng: rng.exponential(0.7, n), None),
}


@dataclass(frozen=True)
class _Truncated:
    """A source of truncated data. A trial's `extra` is the same intervals without their windows."""

    scenario: str
    visits: str
    windows: str

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        """The test subjects have covariates like the study's. Only their true law is used."""
        cutoff, width = _WINDOWS[self.windows]
        data, test = (
            simulate(self.scenario, size, self.visits, rng, cutoff=cutoff, width=width)
            for size in (n, _TEST_ROWS)
        )
        return Trial(data.X, data.y, test, Intervals(data.y.lower, data.y.upper))


DESIGNS = {
    f"{visits}, {windows}": partial(_Truncated, visits=visits, windows=windows)
    for visits in ("exact", "dense")
    for windows in _WINDOWS
}


def within_range(model: Uncervals, trial: Trial, question: Question) -> Measures:
    """Give the coverage without truncation: overall, and given an event by the last cutoff."""
    result, end = model.predict_interval(trial.test.X, **question), trial.y.cutoff.max()
    lower, upper = result.lower.to_numpy(), result.upper.to_numpy()
    before = _cdf(trial.truth, lower)
    within = (_cdf(trial.truth, upper.clip(max=end)) - before).clip(0)
    return {
        "coverage": (_cdf(trial.truth, upper) - before).mean(axis=-1),
        "coverage_in_range": (within / _cdf(trial.truth, np.full_like(lower, end))).mean(axis=-1),
    }


def _cdf(truth: Simulation, t: Floats) -> Floats:
    return np.apply_along_axis(truth.cdf, -1, t.clip(1e-12, 1e12), truth.X)
