"""A backend as the framework uses it: fitted with care, validated and inverted."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._data.window import Window
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Backend
from uncervals.outcome import Intervals

_ROUNDING = 1e-9
# Times this many times smaller or larger than the typical one stand for 0 and infinity.
_SPAN = 1e15


@dataclass(frozen=True)
class CheckedBackend:
    """`typical` is a typical duration in the data, and sets the scale."""

    component: Backend
    name: str
    typical: float

    @cached_property
    def can(self) -> BackendAbilities:
        return BackendAbilities.of(self.component)

    def fitted(self, X: pd.DataFrame, y: Intervals, weight: Floats, seed: int) -> Self:
        """Fit a copy of the backend. What it can't take is refused, never ignored."""
        backend: Any = copy.deepcopy(self.component)
        if self.can.wants_seed:
            backend.random_state = seed
        if y.entry is not None and not self.can.entry:
            raise ValueError(
                f"The backend {self.name!r} can't take delayed entry. Choose one that can, such "
                "as the default."
            )
        if np.ptp(weight) == 0:
            backend.fit(X, y)
        elif self.can.weights:
            backend.fit(X, y, sample_weight=weight)
        else:
            raise ValueError(
                f"The backend {self.name!r} can't take sample_weight. Choose one that can, such "
                "as the default, or use weight_type='counts' if the weights are counts."
            )
        return type(self)(backend, self.name, self.typical)

    def probe(self, X: pd.DataFrame) -> None:
        """Trace a few rows' curves, to catch one that falls where no interval would show it."""
        times = self.typical * np.geomspace(0.02, 20, 32)
        rows = np.linspace(0, len(X) - 1, min(len(X), 8)).astype(int)
        values = self._ask(np.tile(times, len(rows)), X.iloc[np.repeat(rows, len(times))])
        curves = values.reshape(len(rows), -1)
        self.check_rising(curves[:, :-1], curves[:, 1:])

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        """Give F(t[i] | X[i]), for any t from −inf to inf."""
        unbounded = np.isinf(t)
        values = self._ask(np.where(unbounded, self.typical, np.maximum(t, self._tiny)), X)
        values[unbounded] = 1.0
        values[t < 0] = 0.0
        return values

    def quantile(self, p: Floats, X: pd.DataFrame) -> Floats:
        """Give the first time at which `cdf` reaches p, or inf, for p strictly between 0 and 1."""
        if self.can.quantile is None:
            return self._invert(p, X)
        times = self._column(self.can.quantile(p, X), len(p), "quantile")
        if not (times >= 0).all():
            raise self._broken("quantile gave NaN or a negative time")
        return np.where(times > self._last_believed, np.inf, times)

    def last_rise(self, X: pd.DataFrame) -> Floats:
        """Give the time at which each curve levels off."""
        level = self._ask(np.full(len(X), self.typical * _SPAN), X) - 1e-12
        times = np.zeros(len(X))
        if (level > 0).any():
            times[level > 0] = self.quantile(level[level > 0], X[level > 0])
        return np.where(np.isinf(times), 0.0, times)

    @property
    def _tiny(self) -> float:
        return self.typical / _SPAN**2

    @property
    def _last_believed(self) -> float:
        return float(np.nextafter(self.can.horizon, 0))

    def _ask(self, t: Floats, X: pd.DataFrame) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            values = self._column(
                self.component.cdf(np.minimum(t, self._last_believed), X), len(t), "cdf"
            )
        if len(t) and not (values.min() >= -_ROUNDING and values.max() <= 1 + _ROUNDING):
            row = np.argmax(~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING)))
            found = "NaN" if np.isnan(values[row]) else f"{values[row]:g}"
            raise self._broken(f"cdf gave {found} at t = {t[row]:g}, but must lie in [0, 1]")
        return values.clip(0, 1)

    def _invert(self, p: Floats, X: pd.DataFrame) -> Floats:
        """Bisect on the floats' bit patterns: free of the time unit, and exact at a jump."""
        low, high = (np.full(len(p), self.typical * factor) for factor in (1 / _SPAN, _SPAN))
        at_low, at_high = self._ask(low, X), self._ask(high, X)
        below, above = low.view(np.int64), high.view(np.int64)
        ever, already = at_high >= p, at_low >= p
        while (above - below).max() > 1:
            middle = below + (above - below) // 2
            value = self._ask(middle.view(np.float64), X)
            self.check_rising(at_low, value)
            self.check_rising(value, at_high)
            reached = value >= p
            above, at_high = np.where(reached, middle, above), np.where(reached, value, at_high)
            below, at_low = np.where(reached, below, middle), np.where(reached, at_low, value)
        return np.where(already, 0.0, np.where(ever, above.view(np.float64), np.inf))

    def _column(self, answer: object, n: int, method: str) -> Floats:
        values = np.asarray(answer, dtype=float)
        if values.shape != (n,):
            raise self._broken(f"{method} gave shape {values.shape}, not one value per row, ({n},)")
        return values

    def check_rising(self, earlier: Floats, later: Floats) -> None:
        falls = earlier > later + 1e-7
        if falls.any():
            raise self._broken(
                f"cdf falls from {earlier[falls][0]:.6g} to {later[falls][0]:.6g} as time grows, "
                "but must never decrease (is it the survival function?)"
            )

    def _broken(self, what: str) -> ValueError:
        return ValueError(
            f"The backend {self.name!r} broke its contract: {what}. Choose another backend, or "
            "run uncervals.testing.check_backend on it."
        )


def typical_duration(y: Intervals) -> float:
    """Give the median time from entry to the first positive visit, or else to the last visit."""
    y = y[:: len(y) // 20_000 + 1]
    start = Window.of(y).start
    for end in (y.upper, y.lower):
        durations = end - start
        durations = durations[np.isfinite(durations) & (durations > 0)]
        if durations.size:
            return float(np.median(durations))
    return 1.0
