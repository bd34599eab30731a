"""Fitting a copy of the backend to each transition, when nobody knows each subject's history."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uncervals._base.several import for_each
from uncervals._data.rows import Rows
from uncervals._engine.fitting.drawing import Draws, run_em
from uncervals._engine.model.backend import CheckedBackend
from uncervals._laws.transitions.hazards import Hazard
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.histories import Histories, Stay
from uncervals._outcomes.piecewise import typical_duration
from uncervals.outcome import Intervals


class Fitted(NamedTuple):
    """Each transition's hazard. `exact` says whether the backends' standard errors are right."""

    hazards: list[Hazard]
    exact: bool
    log_likelihood: float | None = None


def fit_transitions(backend: CheckedBackend, rows: Rows, markov: bool, seed: int) -> Fitted:
    if backend.can.fit_transitions is not None:
        return _by_one_likelihood(backend, rows, markov)
    histories = Histories.of(first_events(rows)).cut()
    if histories.pieces.single:
        return Fitted(_given(backend, histories, rows, markov, seed), exact=True)
    return Fitted(_by_em(backend, rows, markov, seed), exact=False)


def first_events(rows: Rows) -> FirstEvents:
    assert isinstance(rows.y, FirstEvents)
    return rows.y


def _by_one_likelihood(backend: CheckedBackend, rows: Rows, markov: bool) -> Fitted:
    assert backend.can.fit_transitions is not None
    fits, log_likelihood = backend.can.fit_transitions(
        rows.X, first_events(rows), rows.weight, backend.clusters_for_errors(rows), markov
    )
    hazards = [Hazard(None if fit is None else replace(backend, component=fit)) for fit in fits]
    return Fitted(hazards, True, log_likelihood)


def _by_em(backend: CheckedBackend, rows: Rows, markov: bool, seed: int) -> list[Hazard]:
    """Draw each row's history from the last fits, and fit again on those as if they were known."""

    def start(weibull: CheckedBackend, rows: Rows) -> list[Hazard]:
        # Events at 0 would bend a Weibull law out of all shape.
        later = rows.take(np.flatnonzero(rows.y.upper > 0))
        return _by_one_likelihood(weibull, later, markov).hazards

    def step(last: list[Hazard], rows: Rows) -> list[Hazard]:
        histories = Histories.of(first_events(rows)).cut()
        stays = zip(last, histories.stays(markov), strict=True)
        terms = [hazard.log_density(stay, histories, rows.X) for hazard, stay in stays]
        draws = Draws.of(backend, rows, histories.pieces, seed)
        drawn = histories.drawn(np.sum(terms, axis=0), draws.at, draws.uniform)
        return _given(backend, drawn, draws.rows, markov, seed)

    return [
        replace(hazard, backend=hazard.backend and hazard.backend.without_ratios())
        for hazard in run_em(backend, rows, seed, start, step)
    ]


def _given(
    backend: CheckedBackend, histories: Histories, rows: Rows, markov: bool, seed: int
) -> list[Hazard]:
    """Fit on one history for each row. Each transition then has exact and right-censored times."""
    stays = dict(zip(histories.y.transitions, histories.stays(markov), strict=True))
    found = for_each(stays, lambda name: _fit(backend, stays[name], rows, seed), "Transition")
    return list(found.values())


def _fit(backend: CheckedBackend, stay: Stay, rows: Rows, seed: int) -> Hazard:
    if not stay.event.any():
        return Hazard(None)
    y = Intervals(stay.since, np.where(stay.event, stay.time, np.inf), stay.entry)
    rescaled = replace(backend, typical=typical_duration(y))
    fitted = rescaled.fitted(replace(rows.take(stay.at), y=y), seed, smooth=True)
    return Hazard.of_unknown_form(fitted, stay)
