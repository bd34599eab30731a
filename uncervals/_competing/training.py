"""The engine's stages, with one fit of all transitions and a calibration for each cause."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from uncervals._base.several import for_each
from uncervals._base.warnings import SupportWarning, warn
from uncervals._competing.clocks import caution_clock
from uncervals._competing.fitting import first_events
from uncervals._competing.transitions import Transitions
from uncervals._data.rows import Rows
from uncervals._engine.fitting.calibrating import calibrate
from uncervals._engine.fitting.describing import caution_model, describe
from uncervals._engine.fitting.preparing import prepare
from uncervals._engine.fitting.setup import Settings, Setup, set_up
from uncervals._engine.fitting.splitting import fit
from uncervals._engine.model.target import Target
from uncervals._outcomes.first_events import DEATH, ILLNESS, UNKNOWN, FirstEvents
from uncervals._outcomes.histories import step_of_deaths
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


def train(settings: Settings, rows: Rows, markov: bool) -> tuple[list[Target], Rows]:
    setup = _with_transitions(set_up(settings, rows, None), rows, markov)
    data = prepare(setup, rows)
    fits = dict(zip(first_events(rows).labels, fit(setup, data), strict=True))

    def finish(cause: Hashable) -> Target:
        fitted = fits[cause]
        target = describe(setup, data, fitted, calibrate(setup, data, fitted))
        target = _with_gaps_between_visits(target, rows)
        caution_model(target, data, fitted)
        return _with_doubt_of_few_events(target, rows)

    y, counts = rows.with_counts()
    assert isinstance(y, FirstEvents)
    if doubt := y.doubt_of_unseen_illness(counts):
        warn(doubt, SupportWarning)
    transitions = next(iter(fits.values())).backend
    assert isinstance(transitions, Transitions)
    caution_clock(transitions, data.rows)
    return list(for_each(fits, finish, "Cause").values()), data.rows.as_sample()


def _with_transitions(setup: Setup, rows: Rows, markov: bool) -> Setup:
    y, backend = first_events(rows.with_unsampled()), setup.start.backend
    if setup.start.fitted:
        raise ValueError(
            "Competing can't take prefit=True: it fits a copy of the backend for each transition. "
            "Leave prefit out."
        )
    if markov and y.end is None:
        raise ValueError("markov is about death after illness, so it needs y as IllnessDeath.")
    if markov and not backend.can.entry:
        raise ValueError(
            f"The backend {backend.name!r} can't take delayed entry, which markov needs: the ill "
            "are at risk only from their onset. Leave markov out, or use 'weibull' or 'cox'."
        )
    if y.end is not None and not (y.cause == ILLNESS).any():
        raise ValueError(
            "Nobody was found ill, so nothing tells illness from death. Check that upper holds "
            "the visit that found the illness."
        )
    follow_up = float(y.last_news.max())
    transitions = Transitions(
        backend.component,
        backend.name,
        backend.typical,
        backend.ties,
        labels=y.labels,
        after_illness=y.end is not None,
        markov=markov,
        follow_up=follow_up,
        death_step=step_of_deaths(first_events(rows)),
        subjects=backend.subjects,
    )
    return replace(
        setup,
        start=setup.start._replace(backend=transitions),
        observation=setup.observation._replace(follow_up=follow_up),
    )


def _with_gaps_between_visits(target: Target, rows: Rows) -> Target:
    """A death is known to the day, but is no visit: it says nothing of when illness begins."""
    assert isinstance(target.backend, Transitions)
    y = first_events(rows)
    if y.end is None or target.backend.cause != ILLNESS:
        return target
    visits = Intervals(y.lower, np.where(y.cause == ILLNESS, y.upper, np.inf), y.entry)
    support = Support.of(visits, target.backend.typical)
    kept = {name: getattr(target.support, name) for name in ("follow_up", "nobody_followed")}
    return replace(target, support=replace(support, **kept))


def _with_doubt_of_few_events(target: Target, rows: Rows) -> Target:
    assert isinstance(target.backend, Transitions)
    (y, counts), cause = rows.with_counts(), target.backend.cause
    assert isinstance(y, FirstEvents)
    deaths = y.end is not None and cause == DEATH
    count = int(counts @ ((y.cause == cause) | (deaths & (y.cause == UNKNOWN))))
    if count >= _FEW_EVENTS:
        return target
    doubt = (
        f"It has only {count} event{'s' * (count != 1)}, so its risks, bounds and ratios are "
        "rough. Merge it with a like cause, or use fewer covariates. See `few_rows`."
    )
    warn(doubt, SupportWarning)
    return replace(target, doubts=(doubt,))
