"""The backend of several causes: a fitted copy of the user's for each transition."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.pieces import Pieces
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._laws.transitions.fitting import first_events, fit_transitions
from uncervals._laws.transitions.hazards import Hazard
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.gap_outline import outline_of_gaps
from uncervals._outcomes.histories import Histories
from uncervals._outcomes.piecewise import Fineness, Piecewise
from uncervals._outcomes.states import AFTER_ILLNESS, NO_EVENT, UNKNOWN
from uncervals._outcomes.window import Window
from uncervals._plugins.abilities import BackendAbilities
from uncervals.outcome import Intervals

# Incidences are worked out on a grid of times since entry, and interpolated linearly. The grid has
# `_QUANTILES` quantiles of the rows' times, `_EVEN_STEPS` even steps up to the last of those, and
# `_HALVINGS` successive halves of the first.
_QUANTILES, _EVEN_STEPS, _HALVINGS = 32, 24, 4
# An exact time is treated as a piece whose length is this share of a typical duration.
_INSTANT = 1e-6


@dataclass(frozen=True, kw_only=True)
class Transitions(CheckedBackend):
    """A backend of several causes. `component` stays unfitted, and `hazards` has its fitted copies.

    Attributes
    ----------
    causes, cause
        The causes, and the position of the one whose curves these are.
    after_illness : bool
        Whether there is a last transition, from illness to death.
    follow_up : float
        The last time at which anything is known of any subject.
        Every incidence stays level after it.
    death_step : float
        The step to which deaths are rounded, or 0.
    waits : ndarray
        The times since entry at which incidences are worked out.
    exact : bool
        Whether the copies' standard errors are right, which they aren't after a fit on drawn rows.
    """

    causes: list[Hashable]
    after_illness: bool
    markov: bool
    follow_up: float
    cause: int = 0
    death_step: float = 0.0
    hazards: list[Hazard] = field(default_factory=list)
    waits: Floats = field(default_factory=lambda: np.zeros(0))
    exact: bool = False
    log_likelihood: float | None = None
    work_per_row: ClassVar[float] = 10

    @property
    def labels(self) -> list[Hashable]:
        return self.causes

    @cached_property
    def can(self) -> BackendAbilities:
        """The abilities that need no fitted component, with the first fitted copy's description."""
        given = BackendAbilities.of(self.component)
        fitted = [hazard.backend.can for hazard in self.hazards if hazard.backend]
        # The component itself is never fitted, so whatever would read its curves is left out.
        return replace(
            given,
            tags=replace(given.tags, most_repeats=1),
            description=(fitted[0] if fitted else given).description,
            reach=None,
            for_scoring=None,
            horizon=np.inf,
        )

    @cached_property
    def component_can(self) -> BackendAbilities:
        return replace(self.can, coef_table=None, term_table=None, effects=None)

    @property
    def by_transition(self) -> dict[Hashable, CheckedBackend]:
        names = [*self.labels, AFTER_ILLNESS]
        return {
            name: hazard.backend
            for name, hazard in zip(names, self.hazards, strict=False)
            if hazard.backend
        }

    @property
    def attributes(self) -> dict[str, object]:
        fits = {name: fit.component for name, fit in self.by_transition.items()}
        return {"backends_": fits, "causes_": self.labels, "log_likelihood_": self.log_likelihood}

    @property
    def targets(self) -> list[CheckedBackend]:
        return [replace(self, cause=k) for k in range(len(self.labels))]

    def fitted(self, rows: Rows, seed: int, smooth: bool) -> Self:
        backend = CheckedBackend(self.component, self.name, self.typical)
        rows = replace(rows, y=self._as_recorded(first_events(rows)))
        found = fit_transitions(backend, rows, self.markov, seed)
        return replace(self, waits=self._waits(first_events(rows)), **found._asdict())

    def without_events(self, rows: Rows) -> Self:
        hazards = [Hazard(None)] * (len(self.labels) + self.after_illness)
        return replace(self, hazards=hazards, waits=self._waits(first_events(rows)))

    def probe(self, X: pd.DataFrame) -> None:
        for fit in self.by_transition.values():
            fit.probe(X)

    def histories(
        self, X: pd.DataFrame, y: FirstEvents, fineness: Fineness | None = None
    ) -> Histories:
        """Give where each row's first event may lie, and as factors the chance of what followed.

        An exact time is a short piece, or all of its day if it is tied, with a factor to match.
        """
        histories = Histories.of(self._as_recorded(y))
        log_factor = histories.pieces.log_factor
        if self.after_illness:
            histories = histories.cut(fineness)
            log_factor = self.hazards[-1].log_density(
                histories.stays(self.markov)[-1], histories, X
            )
        pieces, instant = histories.pieces, _INSTANT * self.typical
        exact = (pieces.lower == pieces.upper) & (histories.cause != NO_EVENT)
        start = np.maximum(pieces.per_piece(Window.of(y).start), self.ties.day_zero)
        upper = np.where(exact, np.maximum(pieces.upper, start + instant), pieces.upper)
        before = np.maximum(np.minimum(self.ties.around(upper)[0], upper - instant), start)
        lower = np.where(exact, before, np.maximum(pieces.lower, self.ties.day_zero))
        if self.ties.day_zero:
            at_zero = exact & (pieces.upper == 0)
            lower[at_zero], upper[at_zero] = 0, self.ties.day_zero
        log_factor = log_factor - np.log(np.where(exact, upper - lower, 1.0))
        return replace(histories, pieces=Pieces(lower, upper, log_factor, pieces.count))

    def folded(self, X: pd.DataFrame, y: FirstEvents) -> Pieces:
        """Give the rows' outlines on this cause's folded time, which `incidence` describes."""
        histories = self.histories(X, y, self.fineness)
        pieces, cause, end = histories.pieces, histories.cause, self.follow_up
        if self.after_illness:
            pieces = outline_of_gaps(pieces, histories.time, histories.gap)
        lower, upper, late = np.minimum(pieces.lower, end), pieces.upper, pieces.upper > end
        this_cause, none = cause == self.cause, cause == NO_EVENT
        first = np.select([this_cause | none, late], [lower, end], 3 * end - upper)
        last = np.select([this_cause & late, this_cause], [2 * end, upper], 3 * end - lower)
        # If a row's cause is unknown, its pieces for the other causes all fold onto the same times.
        # So each gets an equal share of the factor.
        copies = ~this_cause & pieces.per_piece(histories.y.cause == UNKNOWN)
        log_factor = pieces.log_factor - copies * np.log(max(len(self.labels) - 1, 1))
        # Folding reverses the other causes' time, so their factors slope the other way.
        tilt = None if pieces.tilt is None else np.where(this_cause, pieces.tilt, -pieces.tilt)
        return Pieces(first, last, log_factor, pieces.count, tilt)

    def as_one_event(self, X: pd.DataFrame, y: Intervals) -> Intervals:
        assert isinstance(y, FirstEvents)
        entry = None if y.entry is None else np.minimum(y.entry, self.follow_up)
        return Piecewise(self.folded(X, y), entry, day_zero=self.ties.day_zero)

    def _as_recorded(self, y: FirstEvents) -> FirstEvents:
        return y.recorded_with(self.ties.day_zero, self.death_step)

    def _waits(self, y: FirstEvents) -> Floats:
        waits = np.array([y.lower, y.upper, y.last_news]) - Window.of(y).start
        waits = waits[np.isfinite(waits) & (waits > 0)]
        if not len(waits):
            waits = np.array([self.typical])
        levels = np.arange(1, _QUANTILES + 1) / _QUANTILES
        cuts = np.quantile(waits, levels, method="inverted_cdf")
        # A new subject may enter earlier than these did, or be followed for longer.
        longest = max(self.follow_up, cuts[-1])
        further = min(int(np.ceil(_EVEN_STEPS * np.log(longest / cuts[-1]))), _EVEN_STEPS)
        return np.unique(
            np.concatenate(
                [
                    cuts,
                    [self.ties.day_zero],
                    np.linspace(0, cuts[-1], _EVEN_STEPS + 1),
                    cuts[0] / 2.0 ** np.arange(1, _HALVINGS + 1),
                    np.geomspace(cuts[-1], longest, further + 1),
                ]
            )
        )
