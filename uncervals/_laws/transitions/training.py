"""What competing causes add to the engine's stages: before the fit, and after calibration."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from uncervals._base.several import for_each
from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.rows import Rows
from uncervals._engine.fitting.setup import Setup
from uncervals._engine.model.target import Target
from uncervals._laws.transitions.backend import Transitions
from uncervals._laws.transitions.clocks import caution_clock
from uncervals._laws.transitions.describing import transitions_of
from uncervals._laws.transitions.fitting import first_events
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.histories import step_of_deaths
from uncervals._outcomes.states import DEATH, ILLNESS, UNKNOWN
from uncervals._stats.observation.support import Support
from uncervals.causes import first_events_of
from uncervals.outcome import Intervals

# A cause with fewer events than this is flagged: a risk then has a standard error of about a
# quarter of itself, before any covariate.
_FEW_EVENTS = 15


def read_outcome(y: Any) -> FirstEvents:
    if (found := first_events_of(y)) is None:
        raise ValueError(
            f"Competing takes y as Causes or IllnessDeath, not as {type(y).__name__}. For one "
            "kind of event, use Uncervals."
        )
    return found


def finished(targets: list[Target], rows: Rows, prepared: Rows) -> dict[Hashable, Target]:
    """Give the targets by cause, with each one's gaps and caveats, and warn of the fit's limits."""
    backend, (y, counts) = transitions_of(targets[0]), rows.with_counts()
    assert isinstance(y, FirstEvents)
    if not targets[0].facts.recalibrated:
        if caveat := y.caveat_of_unseen_illness(counts):
            warn(caveat, SupportWarning)
        caution_clock(backend, prepared)
    by_cause = dict(zip(backend.labels, targets, strict=True))

    def finish(cause: Hashable) -> Target:
        return _with_caveat_of_few_events(_with_gaps_between_visits(by_cause[cause], rows), rows)

    return for_each(by_cause, finish, "Cause")


def with_transitions(setup: Setup, rows: Rows, markov: bool) -> Setup:
    """Put transitions in the place of the user's backend, unless an earlier fit has made them."""
    y, backend = first_events(rows.with_unsampled()), setup.start.backend
    follow_up = float(y.last_news.max())
    if isinstance(backend, Transitions):
        # Incidences stay level after the follow-up of the fit, however long these rows' is.
        follow_up = min(follow_up, backend.follow_up)
        backend = replace(backend, waits=np.union1d(backend.waits, backend.ties.day_zero))
    else:
        _check_can_fit(setup, y, markov)
        backend = Transitions(
            backend.component,
            backend.name,
            backend.typical,
            backend.ties,
            subjects=backend.subjects,
            causes=y.labels,
            after_illness=bool(y.states.later),
            markov=markov,
            follow_up=follow_up,
        )
    backend = replace(backend, death_step=step_of_deaths(first_events(rows)))
    return replace(
        setup,
        start=setup.start._replace(backend=backend),
        observation=setup.observation._replace(follow_up=follow_up),
    )


def _check_can_fit(setup: Setup, y: FirstEvents, markov: bool) -> None:
    backend = setup.start.backend
    if setup.start.fitted:
        raise ValueError(
            "Competing can't take prefit=True: it fits a copy of the backend for each transition. "
            "Leave prefit out."
        )
    if markov and not y.states.later:
        raise ValueError("markov is about death after illness, so it needs y as IllnessDeath.")
    if markov and not backend.can.entry:
        raise ValueError(
            f"The backend {backend.name!r} can't take delayed entry, which markov needs: the ill "
            "are at risk only from their onset. Leave markov out, or use 'weibull' or 'cox'."
        )
    if y.states.later and not (y.cause == ILLNESS).any():
        raise ValueError(
            "Nobody was found ill, so nothing tells illness from death. Check that upper holds "
            "the visit that found the illness."
        )


def _with_gaps_between_visits(target: Target, rows: Rows) -> Target:
    """Work out the gaps of the illness's target from the visits alone.

    A death is known to the day, but is no visit: it says nothing of when illness begins.
    """
    assert isinstance(target.backend, Transitions)
    y = first_events(rows)
    if not y.states.later or target.backend.cause != ILLNESS:
        return target
    visits = Intervals(y.lower, np.where(y.cause == ILLNESS, y.upper, np.inf), y.entry)
    support = Support.of(visits, target.backend.typical)
    kept = {name: getattr(target.support, name) for name in ("follow_up", "nobody_followed")}
    return replace(target, support=replace(support, **kept))


def _with_caveat_of_few_events(target: Target, rows: Rows) -> Target:
    assert isinstance(target.backend, Transitions)
    (y, counts), cause = rows.with_counts(), target.backend.cause
    assert isinstance(y, FirstEvents)
    deaths = bool(y.states.later) and cause == DEATH
    count = int(counts @ ((y.cause == cause) | (deaths & (y.cause == UNKNOWN))))
    if count >= _FEW_EVENTS:
        return target
    caveat = (
        f"It has only {count} event{'s' * (count != 1)}, so its risks, bounds and ratios are "
        "rough. Merge it with a like cause, or use fewer covariates. See `few_rows`."
    )
    warn(caveat, SupportWarning)
    return replace(target, caveats=(caveat,))
