"""The diagnostics and the log score, for several causes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, as_numbers
from uncervals._data.rows import Rows
from uncervals._engine.model.curves import log_probabilities
from uncervals._engine.model.target import Target
from uncervals._laws.transitions.backend import Transitions
from uncervals._laws.transitions.describing import transitions_of
from uncervals._laws.transitions.incidence import incidence_curves
from uncervals._laws.transitions.training import read_outcome
from uncervals._outcomes.first_events import FirstEvents
from uncervals._outcomes.states import ILLNESS, NO_EVENT
from uncervals._outcomes.window import Window
from uncervals._stats.judging.log_score import scorable
from uncervals.outcome import Intervals

# In the log score, the density at an exact death is multiplied by this share of a typical duration,
# to make it a probability.
_AROUND_A_DEATH = 0.05


def like_the_fit(y: Any, target: Target) -> FirstEvents:
    """Read the outcome of rows to check, with its causes coded as the model's are."""
    found, backend = read_outcome(y), transitions_of(target)
    if bool(found.states.later) != backend.after_illness:
        kind = "IllnessDeath" if backend.after_illness else "Causes"
        raise ValueError(f"The model was fitted on {kind}, so y must be that too.")
    return found.with_labels(backend.labels)


def folded_times(given: Any, target: Target, rows: Rows) -> Floats:
    """Give one cause's true times on its folded time, which `incidence` describes.

    A time past the follow-up, or inf if another cause came first, is put at the last folded time
    that its row allows.
    """
    end, times = transitions_of(target).follow_up, as_numbers(given, "true_times")
    rows.in_order(times, "true_times")
    last = np.full(len(times), 3 * end)
    at = rows.position if len(times) == rows.n_given else slice(None)
    last[at] = np.maximum(
        target.backend.as_one_event(target.conform(rows.X), rows.y).upper, 1.5 * end
    )
    return np.where(times > end, last, times)


@log_probabilities.register
def _log_probabilities(
    backend: Transitions, X: pd.DataFrame, y: Intervals, weight: Floats
) -> Floats:
    """Give each row's log Σ factor·P(piece), where P is the incidence of the piece's cause.

    As for one event, an exact first event is widened to the bin that holds it, of twenty with
    equally many exact times. A death that may have followed illness counts as its density times a
    twentieth of a typical duration.
    """
    assert isinstance(y, FirstEvents)
    first, floor = scorable(Intervals(y.lower, y.upper, y.entry), weight)
    histories, curves = backend.histories(X, y), incidence_curves(backend, X, Window.of(y))
    pieces, cause = histories.pieces, histories.cause
    binned = pieces.per_piece(y.exact)
    lower, upper = np.where(
        binned, [pieces.per_piece(first.lower), pieces.per_piece(first.upper)], pieces.ends
    )
    log_factor = pieces.log_factor + np.log(np.where(binned, pieces.upper - pieces.lower, 1.0))
    chance = np.empty(len(cause))
    for k, table in enumerate(curves.table):
        at = cause == k
        low, high = (curves.incidence(table, end[at], pieces.row[at]) for end in (lower, upper))
        chance[at] = high - low
    at = cause == NO_EVENT
    chance[at] = 1 - curves.incidence(curves.table.sum(axis=0), lower[at], pieces.row[at])
    found = replace(pieces, log_factor=log_factor).log_likelihood(np.log(chance.clip(1e-300)))
    if y.states.later:
        to_the_day = histories.y.last_alive == y.last_news
        as_density = y.died & to_the_day & ((y.cause == ILLNESS) | ~y.exact)
        found += as_density * np.log(_AROUND_A_DEATH * backend.typical)
        floor = np.where(as_density, _AROUND_A_DEATH * floor, floor)
    return np.maximum(found, np.log(floor))
