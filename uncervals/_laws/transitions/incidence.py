"""Cumulative incidences, and one cause's as the distribution function of a folded time.

Let τ be the end of follow-up, F the incidence of one cause and O that of all the others. Time is
folded so that every subject has one place on it, and its distribution function rises from 0 to 1:

    this cause at t          at t              F(t)
    no event by τ            in (τ, 2τ]        from F(τ) to 1 − O(τ)
    another cause at t       at 3τ − t         1 − O(t)

So Φ is uniform under the right model, and a row without an event by L is the one piece
(F(L), 1 − O(L)). Scores, schemes and checks then work as they do for one event.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask
from uncervals._base.pieces import Pieces
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves, curves_of
from uncervals._laws.transitions.backend import Transitions
from uncervals._laws.transitions.hazards import Hazard
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.window import Window
from uncervals.outcome import Intervals

# A backend is asked about this many rows at once, since the overhead of one call costs about as
# much as a few thousand rows.
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True)
class IncidenceCurves(SubjectCurves):
    """The subjects' cumulative incidences of all causes, read as the curves of one cause.

    `table` has P(cause by entry + wait | x, no event by entry) over (cause, wait, subject).
    `cannot_follow` marks the unpredictable subjects.
    """

    backend: Transitions
    table: Floats
    cannot_follow: Mask

    def take(self, rows: Mask) -> Self:
        if rows.all():
            return self
        table, cannot_follow = self.table[..., rows], self.cannot_follow[rows]
        return replace(super().take(rows), table=table, cannot_follow=cannot_follow)

    def for_target(self, backend: CheckedBackend) -> Self:
        assert isinstance(backend, Transitions)
        return replace(self, backend=backend)

    @cached_property
    def unpredictable(self) -> Mask:
        return self.cannot_follow

    @property
    def cause_table(self) -> Floats:
        """This cause's incidence, over (wait, subject)."""
        return self.table[self.backend.cause]

    def cdf(self, t: Floats) -> Floats:
        t = np.where(t < 0, t, np.maximum(t, self.backend.ties.day_zero))
        return self._folded_cdf(t, np.arange(len(self)))

    def pieces(self, y: Intervals) -> Pieces:
        assert isinstance(y, FirstEvents)
        pieces = self.backend.folded(self.X, y)
        lower, upper = (self._folded_cdf(end, pieces.row) for end in pieces.ends)
        return pieces.with_ends(np.minimum(lower, upper), upper)

    def risk(self) -> Floats:
        return self.incidence(self.cause_table, self._start + self.backend.typical)

    def quantile(self, p: Floats) -> Floats:
        """Give the first time at which the incidence reaches p, or inf if it never does."""
        table, each, waits = self.cause_table, np.arange(len(self)), self.backend.waits
        cell = ((table < p).sum(axis=0) - 1).clip(0, len(waits) - 2)
        low, high = table[cell, each].astype(float), table[cell + 1, each]
        share = np.divide(p - low, high - low, out=np.zeros(len(p)), where=high > low).clip(0, 1)
        wait = waits[cell] + share * (np.minimum(waits[cell + 1], self._longest) - waits[cell])
        times = np.minimum(self._start + wait * ~self.unpredictable, self.last_rise())
        times = np.where(times <= self.backend.ties.day_zero, self._start, times)
        return np.where((p > table[-1]) & ~self.unpredictable, np.inf, times)

    def last_rise(self) -> Floats:
        return np.maximum(self._start, self.backend.follow_up)

    def incidence(self, table: Floats, t: Floats, subjects: Ints | None = None) -> Floats:
        """Read a table over (wait, subject) at one time for each of these subjects, or for all."""
        at, waits = np.arange(len(self)) if subjects is None else subjects, self.backend.waits
        longest = self._longest[at]
        wait = (t - self._start[at]).clip(0, longest)
        cell = (np.searchsorted(waits, wait) - 1).clip(0, len(waits) - 2)
        length = np.minimum(waits[cell + 1], longest) - waits[cell]
        share = np.divide(wait - waits[cell], length, out=np.zeros(len(at)), where=length > 0)
        low = table[cell, at].astype(float)
        return low + share.clip(0, 1) * (table[cell + 1, at] - low)

    def _folded_cdf(self, t: Floats, at: Ints) -> Floats:
        end, top = self.backend.follow_up, self.cause_table[-1, at].astype(float)
        # The table's rounding must not let the two sides cross.
        others = np.maximum(1 - self.incidence(self._others, 3 * end - t, at), top)
        between = top + (others - top) * (t / end - 1).clip(0, 1)
        return np.where(t <= end, self.incidence(self.cause_table, t, at), between)

    @cached_property
    def _others(self) -> Floats:
        return np.delete(self.table, self.backend.cause, axis=0).sum(axis=0)

    @cached_property
    def _start(self) -> Floats:
        return np.broadcast_to(self.window.start, len(self))

    @cached_property
    def _longest(self) -> Floats:
        """The wait from each subject's entry to the end of follow-up."""
        return self.last_rise() - self._start


@curves_of.register
def incidence_curves(backend: Transitions, X: pd.DataFrame, window: Window) -> IncidenceCurves:
    """Work out each cause's incidence F_k = ∫ S dH_k, step by step over the backend's `waits`.

    The events within a step are shared among the causes in proportion to the rises of their
    cumulative hazards H_k.
    """
    hazards, n = backend.hazards[: len(backend.labels)], len(X)
    start = np.broadcast_to(window.start, n)
    last = np.maximum(start, backend.follow_up)
    reached = np.array([hazard.cumulative(start, X) for hazard in hazards])
    limits = [np.inf if hazard.backend is None else hazard.most_to_follow for hazard in hazards]
    cannot_follow = np.logical_or.reduce(reached >= np.array(limits)[:, None])
    # Single precision halves the memory, and its error is far below that of linear interpolation.
    table = np.zeros((len(hazards), len(backend.waits), n), dtype=np.float32)
    left, incidence = np.ones(n), np.zeros((len(hazards), n))
    steps = int((backend.waits[:-1] < (last - start).max(initial=0)).sum())
    times = (np.minimum(start + wait, last) for wait in backend.waits[1 : steps + 1])
    for j, now in enumerate(_cumulative_hazards(hazards, times, X), 1):
        rise = np.maximum(now - reached, 0)
        total = rise.sum(axis=0)
        leaving = left * -np.expm1(-total)
        incidence += rise * (leaving / np.maximum(total, 1e-300))
        left, reached = left - leaving, reached + rise
        table[:, j] = incidence
    table[:, steps + 1 :] = incidence[:, None]
    # As for one event, an unpredictable subject's risk is 1 at once. The causes share it equally.
    table[:, 1:, cannot_follow] = 1 / len(hazards)
    return IncidenceCurves(backend, X, window, table, cannot_follow)


def _cumulative_hazards(
    hazards: Sequence[Hazard], times: Iterator[Floats], X: pd.DataFrame
) -> Iterator[Floats]:
    """Yield the cumulative hazards over (cause, row) at each of the times.

    If the rows are few, one call of each backend covers several times.
    """
    while block := list(islice(times, max(_ROWS_AT_ONCE // max(len(X), 1), 1))):
        tiled = X if len(block) == 1 else X.iloc[np.tile(np.arange(len(X)), len(block))]
        found = np.array([hazard.cumulative(np.concatenate(block), tiled) for hazard in hazards])
        yield from found.reshape(len(hazards), len(block), len(X)).swapaxes(0, 1)
