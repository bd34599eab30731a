"""The study of large data sets, which reveals biases that noise hides in a few thousand rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from uncervals import curves
from uncervals._base.arrays import Floats
from uncervals._base.warnings import SupportWarning, withheld
from uncervals.competing import Competing
from uncervals.predictor import Uncervals
from uncervals.studies._recordings import (
    AT_ZERO,
    LAST_CUTOFF,
    ROUNDED,
    STEP,
    Recording,
)
from uncervals.studies._study import Fit, HeldOut, Measures, Question, Trial

# Risks are judged at `_TIMES`. In the design with late entry, new subjects enter at `_ENTRY`.
_TIMES, _ENTRY = np.array([0, 0.5, 1, 2, 3]), 0.5
# x is uniform on (−1, 1), so an even grid stands for all new subjects.
_X = (np.arange(40) + 0.5) / 20 - 1
_FLAGS = ("rests_on_shape", "beyond_follow_up", "uninformed")


@dataclass(frozen=True)
class Recorded(Recording):
    """A recording as the source of a study. A trial's `extra` is the recording itself."""

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        X, y = self.draw(n, rng)
        return Trial(X, y, HeldOut(X, y), self)

    @property
    def rounds_the_event(self) -> bool:
        """Whether the time to be predicted is itself a rounded one."""
        return self.timing == ROUNDED and self.outcome not in (
            "illness and death",
            "delays",
            "screenings",
        )

    @property
    def right_backend(self) -> str:
        """The backend whose model holds for this recording.

        Cox is needed where the law has jumps, and for brackets, whose values are mapped to another
        scale. Only a nonparametric baseline can follow either.
        """
        has_jumps = self.rounds_the_event or self.timing == AT_ZERO
        return "cox" if has_jumps or self.outcome == "brackets" else "weibull"

    @property
    def shift(self) -> float:
        """The amount that is subtracted from a time to give the outcome's value."""
        return 1.0 * (self.outcome == "brackets")

    def predicted_risk(self, t: Floats) -> Floats:
        """Give the true risks of new subjects, conditioned as a model's predictions are.

        With cutoffs they are given an event by the last cutoff, and with entry, given none before
        it.
        """
        risk = self.risk(t + 0 * _X, _X * self.covariates)
        if self.outcome == "cutoffs":
            return risk / self.risk(LAST_CUTOFF + 0 * _X, _X * self.covariates)
        if self.outcome == "entry":
            start = _ENTRY - STEP * self.rounds_the_event
            passed = self.risk(start + 0 * _X, _X * self.covariates)
            return ((risk - passed) / (1 - passed)).clip(0)
        return risk

    def missed(self, bound: Floats) -> Floats:
        """Give each new subject's chance of an event that is recorded before their bound."""
        before = (np.ceil(bound / STEP - 1e-9) - 1) * STEP if self.rounds_the_event else bound
        return self.predicted_risk(before.clip(0)) * (bound > 0)


def fitted(settings: dict[str, Any], trial: Trial, seed: int) -> Uncervals | Competing:
    return Fit(Uncervals(trial.extra.right_backend, **settings))(trial, seed)


def without_a_model(trial: Trial, seed: int) -> xr.Dataset:
    estimate = curves.incidence if trial.extra.competes else curves.turnbull
    with withheld(SupportWarning) as cautions:
        found = estimate(trial.y, times=_TIMES - trial.extra.shift, confidence=None)
    return found.assign_attrs(flagged=bool(cautions))


def errors(model: Any, trial: Trial, question: Question) -> Measures:
    """Give the errors of the unflagged results, in percentage points, or NaN if all are flagged.

    `bound_error` is the coverage of the bounds less that of the true quantiles. `risk_error` is the
    error of the mean risk over subjects, at the time at which that error is largest.
    `worst_risk_error` is the largest absolute error for any subject and time.
    """
    truth: Recorded = trial.extra
    if isinstance(model, xr.Dataset):
        true = [truth.risk(t + 0 * _X, _X * truth.covariates).mean() for t in _TIMES]
        error = np.nan if model.flagged else _largest(_of_illness(model).cdf.to_numpy() - true)
        return {"risk_error": error, "risks_flagged": model.flagged}
    new = {"X": truth.frame(_X), "entry": _ENTRY if truth.outcome == "entry" else None}
    sets = _of_illness(model.predict_interval(**new, **question)).squeeze(["alpha", "b"])
    risks = _of_illness(model.predict_cdf(times=_TIMES - truth.shift, **new))
    error = risks.cdf.to_numpy() - [truth.predicted_risk(t) for t in _TIMES]
    error[_flagged(risks)] = np.nan
    flagged, bound = _flagged(sets), sets.lower.to_numpy() + truth.shift
    lost = truth.missed(bound) - _missed_at_best(truth, float(question["alpha"][0]))
    return {
        "bound_error": np.nan if flagged.all() else -100 * lost[~flagged].mean(),
        "bounds_flagged": flagged.mean(),
        "risk_error": _largest(error.mean(axis=1)),
        "worst_risk_error": abs(_largest(error.ravel())),
        "risks_flagged": _flagged(risks).mean(),
    }


def _missed_at_best(truth: Recorded, alpha: float) -> Floats:
    """Give the chance of an event before each true α-quantile. Where F jumps, it is below α."""
    if truth.rounds_the_event:
        missed = np.array([truth.missed(t + 0 * _X) for t in np.arange(0, 2, STEP)])
        return np.where(missed <= alpha, missed, 0).max(axis=0)
    return alpha * (truth.predicted_risk(0 * _X) <= alpha)


def _of_illness(result: xr.Dataset) -> xr.Dataset:
    return result.sel(cause="illness") if "cause" in result.dims else result


def _flagged(result: xr.Dataset) -> Any:
    return np.any([result[flag] for flag in _FLAGS if flag in result], axis=0)


def _largest(errors: Floats) -> float:
    """Give the error that is largest in size, in points and with its sign."""
    errors = errors[~np.isnan(errors)]
    return 100 * float(errors[np.argmax(np.abs(errors))]) if len(errors) else np.nan
