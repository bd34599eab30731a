"""Published methods to compare with."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from uncervals._base.arrays import Floats, as_nonnegative, where
from uncervals._base.progress import step
from uncervals._data.covariates import Schema
from uncervals._data.rows import Rows
from uncervals._engine.fitting.plan import plan
from uncervals._engine.fitting.refits import draw_seed, fit_backend
from uncervals._engine.model.backend import CheckedBackend
from uncervals._outcomes.piecewise import typical_duration
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import SchemeAbilities
from uncervals._stats.sampling.odds import Odds
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.schemes import Weighted

__all__ = ["CandesLeiRen"]


class CandesLeiRen(BaseEstimator):
    """Conformalized survival analysis (Candès, Lei and Ren 2023): lower bounds on min(T, c₀).

    It needs right-censored data with every censoring time C known, also for subjects with an
    event. Calibration keeps the rows with C ≥ c₀, weighted by 1 / P(C ≥ c₀ | x).

    Parameters
    ----------
    c0 : float
        No bound exceeds it. A large one leaves few calibration rows.
    backend, calibration_size, random_state
        As for `Uncervals`.
    """

    def __init__(
        self,
        c0: float,
        backend: str | Backend = "cox",
        calibration_size: float = 0.5,
        random_state: int | None = None,
    ) -> None:
        self.c0 = c0
        self.backend = backend
        self.calibration_size = calibration_size
        self.random_state = random_state

    @step("Fitting")
    def fit(self, X: Any, y: Any, censoring_times: Any) -> Self:
        """Fit the backend and the chance of C ≥ c₀ on one part, and calibrate on the other."""
        rows = Rows.read(X, y, None, None, "survey")
        self._schema = Schema.learn(rows.X)
        rows = rows.with_covariates(self._schema.conform)
        followed = _censoring(censoring_times, rows.y) >= as_nonnegative(self.c0, "c0")[0]
        rng = np.random.default_rng(self.random_state)
        share = plan(
            SchemeAbilities.of(Weighted()),
            "weighted",
            self.calibration_size,
            None,
            Subjects.of(rows),
        ).share
        held_out = Subjects(rows.weight).random_share(share, rng)
        if not (self.c0 > 0 and (followed & held_out).any() and (followed & ~held_out).any()):
            raise ValueError(
                f"c0 must be positive, with subjects followed that long in both parts of the "
                f"split, but {self.c0:g} is reached by {followed.sum()}. Use a smaller c0."
            )
        name, backend = (
            catalogue.label("backend", self.backend),
            catalogue.resolve("backend", self.backend),
        )
        checked = CheckedBackend(backend, name, typical_duration(rows.y))
        checked = fit_backend(checked, rows.take(np.flatnonzero(~held_out)), draw_seed(rng))
        kept, dropped = rows.X[~held_out & followed], rows.X[~held_out & ~followed]
        odds = Odds.learn(kept, np.ones(len(kept)), dropped) if len(dropped) else None
        scheme = Weighted(_InverseChance(odds), base="conservative")

        capped = np.minimum(rows.y.lower, self.c0)[held_out & followed]
        self._predictor = Uncervals(
            _Capped(checked, self.c0), scheme=scheme, prefit=True, random_state=self.random_state
        ).calibrate(rows.X[held_out & followed], Intervals(capped, capped))
        self.backend_ = checked.component
        return self

    def predict_interval(self, X: Any = None, alpha: Any = 0.1, b: Any = 1.0) -> xr.Dataset:
        """Give lower bounds, in the form of `Uncervals.predict_interval`."""
        if not hasattr(self, "backend_"):
            raise NotFittedError("This model isn't fitted yet. Call fit first.")
        if np.any(np.asarray(b) != 1):
            raise ValueError(f"This method gives lower bounds only, so b must be 1, not {b!r}.")
        result = self._predictor.predict_interval(self._schema.conform(X), alpha)
        settings = {"backend": catalogue.label("backend", self.backend), "c0": float(self.c0)}
        # The weights are estimated, so the finite-sample theorem doesn't apply.
        return result.assign_attrs(settings, guarantee="asymptotic")


def _censoring(values: Any, y: Intervals) -> Floats:
    if y.entry is not None or y.cutoff is not None or not (y.exact | y.right_censored).all():
        raise ValueError("This method takes exact and right-censored times only. Use Uncervals.")
    times = as_nonnegative(values, "censoring_times", len(y))
    wrong = np.where(y.exact, times < y.lower, ~np.isclose(times, y.lower, atol=0))
    if wrong.any():
        raise ValueError(
            f"censoring_times must equal a censored row's time and be at least an event's, but "
            f"{where(wrong)} has {times[wrong][0]:g} beside {y.lower[wrong][0]:g}."
        )
    return times


@dataclass(frozen=True)
class _InverseChance:
    # These are the odds of C < c₀ given x, so 1 + odds is the weight 1 / P(C ≥ c₀ | x).
    odds: Odds | None

    def __call__(self, X: pd.DataFrame) -> Floats:
        return np.ones(len(X)) if self.odds is None else 1 + self.odds(X)


@dataclass(frozen=True)
class _Capped:
    """The law of min(T, c₀), from a backend that is already fitted."""

    backend: CheckedBackend
    c0: float

    def fit(self, X: pd.DataFrame, y: Intervals) -> Self:
        return self

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        return np.where(t >= self.c0, 1.0, self.backend.cdf(t, X))

    def quantile(self, p: Floats, X: pd.DataFrame) -> Floats:
        return np.minimum(self.backend.quantile(p, X), self.c0)
