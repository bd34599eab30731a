"""How the rows' times were observed, which is the same whatever the backend."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from uncervals._data.rows import Rows
from uncervals._engine.model.backend import Range
from uncervals._outcomes.piecewise import Fineness, likeliest, typical_duration
from uncervals._outcomes.window import Window
from uncervals._stats.observation.support import last_seen
from uncervals._stats.observation.ties import Ties
from uncervals.outcome import Intervals, with_window


class Observation(NamedTuple):
    """What is known from the rows' times alone, without covariates or a backend.

    Attributes
    ----------
    ties : Ties
        How coarsely exact times were recorded.
    observable : Range or None
        With cutoffs, the times at which an event could get into the data.
    window : Window
        The part of each row's window that a new subject has too, which is an entry alone. With
        cutoffs there is none: the bounds are for subjects who were not sampled by their time.
    intervals : Intervals
        Each subject's distinct intervals, in that window.
    follow_up : float
        The last visit.
    blurred : bool
        Whether most rows' ends are themselves unsure, as with an origin in a window.
    """

    ties: Ties
    observable: Range | None
    window: Window
    intervals: Intervals
    follow_up: float
    blurred: bool

    @classmethod
    def of(cls, rows: Rows) -> Self:
        everyone, intervals = rows.with_unsampled().y, _spans(rows.without_repeats())
        ties = replace(Ties.of(intervals), day_zero=everyone._day_zero())
        follow_up = last_seen(_spans(everyone)).max().item()
        blurred = _mostly_blurred(rows.y)
        if everyone.cutoff is None:
            return cls(ties, None, Window.of(rows.y), intervals, follow_up, blurred)
        start = 0.0 if everyone.entry is None else float(everyone.entry.min())
        observable = Range(start, float(everyone.cutoff.max()))
        return cls(
            ties, observable, Window(), with_window(intervals, None, None), follow_up, blurred
        )


def _mostly_blurred(y: Intervals) -> bool:
    """Tell if most of about a thousand rows have a factor that changes smoothly with the time."""
    pieces = y[:: len(y) // 1000 + 1]._outlined(Fineness(typical_duration(y), 0)).pieces
    return bool(pieces.per_row(pieces.tilts != 0, np.logical_or).mean() > 0.5)


def _spans(y: Intervals) -> Intervals:
    """Give one interval for each row, from the start of its first piece to the end of its last.

    If that would be right-censored, the interval is that of the row's likeliest pieces instead.
    """
    if y.pieces.plain:
        return y
    likely = likeliest(y)
    ends = np.where(y.right_censored, [likely.lower, likely.upper], [y.lower, y.upper])
    return Intervals(ends[0], ends[1], y.entry, y.cutoff)
