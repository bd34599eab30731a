"""Subjects' distribution functions, given their covariates and their windows of observation."""

from dataclasses import dataclass, replace
from functools import cached_property, singledispatch
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._base.pieces import Pieces
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.bisection import SPAN, first_time
from uncervals._outcomes.piecewise import by_piece
from uncervals._outcomes.window import Window
from uncervals._stats.judging.log_score import log_probability, scorable
from uncervals.outcome import Intervals

# If the log-survival at entry is below this, a level of the unconditional F keeps too few digits of
# the conditional level. Quantiles are then found by bisection on the conditional curve.
_FAR_IN_THE_TAIL = np.log(0.01)


@dataclass(frozen=True)
class SubjectCurves:
    """P(T ≤ t | x, T in the window) for each row of `X`. Methods take one value per row."""

    backend: CheckedBackend
    X: pd.DataFrame
    window: Window

    @classmethod
    def to_calibrate(cls, backend: CheckedBackend, rows: Rows) -> "SubjectCurves":
        """Give the curves of these rows as a new subject's would be.

        A new subject has an entry but no cutoff. So a row with a cutoff isn't conditioned on its
        window at all: the scheme is given that window instead.
        """
        return curves_of(backend, rows.X, Window.of(rows.y) if rows.y.cutoff is None else Window())

    def __len__(self) -> int:
        return len(self.X)

    def take(self, rows: Mask) -> Self:
        return self if rows.all() else replace(self, X=self.X[rows], window=self.window.take(rows))

    def for_target(self, backend: CheckedBackend) -> Self:
        """Give the same subjects' curves for one of the backend's targets."""
        return self

    @cached_property
    def limits(self) -> Window:
        """The window, within the range of times that the backend's data could show."""
        observable, each = self.backend.observable, np.ones(len(self))
        if observable is None:
            return self.window
        return Window(
            np.maximum(self.window.start, observable.start * each),
            np.minimum(self.window.end, observable.end * each),
        )

    @cached_property
    def unpredictable(self) -> Mask:
        """The rows whose window has too little probability for the backend to condition on it.

        Their curves rise to 1 at once, which is the safe end for a risk and for a lower bound.
        """
        return (self._at_entry < self.backend.least_log_survival) | (self._within <= 0)

    def cdf(self, t: Floats) -> Floats:
        if self.limits.entry is None and self.limits.cutoff is None:
            return self.backend.cdf(t, self.X)
        share = self._since_entry(t) / np.where(self.unpredictable, 1, self._within)
        return np.where(self.unpredictable, t > self.limits.start, np.minimum(share, 1))

    def cdf_on_grid(self, times: Floats) -> Floats:
        """Give the distribution functions over (time, row)."""
        return np.array([self.cdf(np.full(len(self), t)) for t in times])

    def pieces(self, y: Intervals) -> Pieces:
        """Give the rows' pieces on the scale of Φ."""
        return y.pieces.with_ends(*self.per_piece(y.pieces).pit(by_piece(y)))

    def per_piece(self, pieces: Pieces) -> Self:
        """Give each piece its row's curve."""
        if pieces.single:
            return self
        return replace(self, X=self.X.iloc[pieces.row], window=self.window.take(pieces.row))

    def pit(self, y: Intervals) -> tuple[Floats, Floats]:
        """Give (Λ, Υ): the distribution function at the two ends of each row.

        An exact time spans any jump at it, since Φ is uniform only if it is spread over that.
        """
        start = y.lower.copy()
        start[y.exact] = self.backend.ties.before(y.lower[y.exact])
        lower, upper = self.cdf(start), self.cdf(y.upper)
        lower[(y.lower == 0) & ~y.exact] = 0.0
        self.backend.check_rising(lower, upper)
        return np.minimum(lower, upper), upper

    def risk(self) -> Floats:
        # The risk by a typical time orders rows like the median, and is finite where that isn't.
        return self.cdf(self.limits.start + np.full(len(self), self.backend.typical))

    def from_the_start(self) -> tuple[Floats, Floats | None]:
        """Give the risks as if nobody had an entry, and F at each entry if there are entries."""
        if self.window.entry is None:
            return self.risk(), None
        whole = replace(self, window=Window())
        return whole.risk(), whole.cdf(self.window.entry) * (self.window.entry > 0)

    def quantile(self, p: Floats) -> Floats:
        """Give the first time at which `cdf` reaches p: the start for p ≤ 0, and inf for p ≥ 1."""
        times = np.where(p >= 1, np.inf, 0.0)
        inside = (p > 0) & (p < 1)
        early = inside & ~self.unpredictable & (self._at_entry > _FAR_IN_THE_TAIL)
        if early.any():
            gone = -np.expm1(self._at_entry[early])
            level = gone + (p * self._within)[early] * (1 - gone)
            times[early] = self.backend.quantile(level, self.take(early).X)
        late = inside & ~early & ~self.unpredictable
        if late.any():
            backend = self.backend
            times[late] = first_time(
                self.take(late).cdf, p[late], backend.typical, backend.check_rising
            )
        times = np.where(p < 1, np.minimum(times, self.limits.end), times)
        return np.maximum(times, self.limits.start)

    def last_rise(self) -> Floats:
        """Give the time at which each curve levels off."""
        top = self.cdf(np.full(len(self), self.backend.typical * SPAN))
        times = self.quantile(top - 1e-12)
        return np.where(np.isinf(times), self.limits.start, times)

    def _since_entry(self, t: Floats) -> Floats:
        """Give 1 − S(t) / S(entry), by a difference of logarithms, since both may round to 0."""
        at_entry = np.maximum(self._at_entry, self.backend.least_log_survival)
        return -np.expm1(np.minimum(self.backend.log_survival(t, self.X) - at_entry, 0)) + 0.0

    @cached_property
    def _within(self) -> Floats:
        """The chance of an event by the cutoff, given none by the entry."""
        cutoff = self.limits.cutoff
        return np.ones(len(self)) if cutoff is None else self._since_entry(cutoff)

    @cached_property
    def _at_entry(self) -> Floats:
        """log S(entry | x)."""
        entry = self.limits.entry
        if entry is None:
            return np.zeros(len(self))
        return np.where(entry > 0, self.backend.log_survival(entry, self.X), 0.0)


@singledispatch
def curves_of(backend: CheckedBackend, X: pd.DataFrame, window: Window) -> SubjectCurves:
    """Give these subjects' curves. A backend of several causes gives cumulative incidences."""
    return SubjectCurves(backend, X, window)


@dataclass(frozen=True)
class DiagnosedCurves:
    """The `contracts.Curves` that a diagnostic gets. Every call is given the subjects' `X`."""

    backend: CheckedBackend

    def cdf(self, t: Floats, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        return curves_of(self.backend, X, Window(entry)).cdf(t)

    def pit(self, X: pd.DataFrame, y: Intervals) -> tuple[Floats, Floats]:
        return curves_of(self.backend, X, Window.of(y)).pit(y)

    def risk(self, X: pd.DataFrame, entry: Floats | None = None) -> Floats:
        return curves_of(self.backend, X, Window(entry)).risk()


@singledispatch
def log_probabilities(
    backend: CheckedBackend, X: pd.DataFrame, y: Intervals, weight: Floats
) -> Floats:
    """Give each row's term of `metrics.log_score`.

    It is conditional on the row's window, and not on the observable range of the fit's data.
    """
    backend = backend.for_scoring()
    backend = replace(backend, observable=None)
    found = log_probability(DiagnosedCurves(backend), X, *scorable(y, weight))
    windows = y._window_pieces()
    if windows is None or windows.single:
        return found
    # So far each row is conditional on the whole span of its window. A window of several pieces has
    # only a share of that probability, which is divided out here.
    share = SubjectCurves(backend, X, Window.of(y)).per_piece(windows).cdf(windows.upper)
    return found - windows.log_likelihood(np.log(share.clip(1e-300)))
