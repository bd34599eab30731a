"""Subjects' distribution functions, given their covariates and their windows of observation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._data.window import Window
from uncervals._engine.backend import CheckedBackend
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class SubjectCurves:
    """P(T ≤ t | x, T in the window) for each row of `X`. Methods take one value per row."""

    backend: CheckedBackend
    X: pd.DataFrame
    window: Window

    def __len__(self) -> int:
        return len(self.X)

    def cdf(self, t: Floats) -> Floats:
        values, entry = self.backend.cdf(t, self.X), self.window.entry
        if entry is None:
            return values
        gone = self._gone
        # Where the model leaves nobody at risk at entry, it expects the event at once.
        share = np.divide(values - gone, 1 - gone, out=1.0 * (t > entry), where=gone < 1)
        return share.clip(0, 1)

    def pit(self, y: Intervals) -> tuple[Floats, Floats]:
        """Give (Λ, Υ): the distribution function at the two ends of each row."""
        lower, upper = self.cdf(y.lower), self.cdf(y.upper)
        lower[(y.lower == 0) & (y.upper > 0)] = 0.0
        self.backend.check_rising(lower, upper)
        return np.minimum(lower, upper), upper

    def risk(self) -> Floats:
        # The risk by a typical time orders rows like the median, and is finite where that isn't.
        return self.cdf(self.window.start + np.full(len(self), self.backend.typical))

    def quantile(self, p: Floats) -> Floats:
        """Give the first time at which `cdf` reaches p: the start for p ≤ 0, and inf for p ≥ 1."""
        times = np.where(p >= 1, np.inf, 0.0)
        inside = (p > 0) & (p < 1)
        if inside.any():
            level = p if self.window.entry is None else self._gone + p * (1 - self._gone)
            X = self.X if inside.all() else self.X[inside]
            times[inside] = self.backend.quantile(level[inside], X)
        return np.maximum(times, self.window.start)

    @cached_property
    def _gone(self) -> Floats:
        """The chance of an event before the window opens."""
        start = np.broadcast_to(self.window.start, len(self))
        return np.where(start > 0, self.backend.cdf(start, self.X), 0.0)


@dataclass(frozen=True)
class DiagnosedCurves:
    """Meets `contracts.Curves`, in which diagnostics name the subjects anew in every call."""

    backend: CheckedBackend

    def cdf(self, t: Floats, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        return SubjectCurves(self.backend, X, Window(entry)).cdf(t)

    def pit(self, X: pd.DataFrame, y: Intervals) -> tuple[Floats, Floats]:
        return SubjectCurves(self.backend, X, Window.of(y)).pit(y)

    def risk(self, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        return SubjectCurves(self.backend, X, Window(entry)).risk()
