"""Plots of the data: its intervals, and their curves."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D

from uncervals import curves
from uncervals._base.arrays import Mask
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import by_piece, likeliest
from uncervals._outcomes.scale import Scale, scale_for
from uncervals._outcomes.states import UNKNOWN
from uncervals._stats.observation.support import last_seen
from uncervals.causes import first_events_of
from uncervals.outcome import Intervals
from uncervals.plots._style import (
    GREY,
    as_percent,
    colour,
    legend,
    legend_above,
    line,
    new_axes,
    thinned,
    time_label,
)

_PALE = "#BBBBBB"


def intervals(y: Any, *, most: int = 80, ax: Axes | None = None, unit: str | None = None) -> Axes:
    """Draw the intervals in order of time, with arrows for open ends.

    If there are more than `most` rows, an evenly spaced selection is drawn. Each cause has a
    different colour. A row of several pieces is shaded by its likelihood: it is darker at the times
    at which an event would better explain what was recorded.
    """
    events, scale = first_events_of(y), scale_for(y)
    outcome, ax = scale.to_intervals(y) if events is None else events, new_axes(ax)
    likely = likeliest(outcome)
    shown = outcome[thinned(np.lexsort((likely.lower, likely.upper)), most)]
    row, several = np.arange(len(shown)), shown.pieces.count > 1
    endless, ends = (
        shown.right_censored & ~several,
        scale.to_values(np.array([shown.lower, shown.upper])),
    )
    start, edge = scale.axis.for_rows(ends, last_seen(by_piece(shown)).max())
    lower, upper = np.maximum(ends, start)
    entries: list[tuple[Artist, str]] = []
    for name, of_kind, shade in _kinds_of_event(shown, ~endless & ~several, scale):
        exact, between = of_kind & shown.exact, of_kind & ~shown.exact
        marks: list[Artist] = []
        if between.any():
            marks.append(ax.hlines(row[between], lower[between], upper[between], shade, lw=1.6))
        if exact.any():
            marks += ax.plot(lower[exact], row[exact], "o", ms=3, c=shade)
        entries += [(mark, name) for mark in marks[:1]]
    if several.any():
        for k in row[several]:
            _shade_pieces(ax, k, shown.pieces[k : k + 1], edge)
        entries.append((Line2D([], [], c=colour(0), lw=1.6), "event likelier where darker"))
    if endless.any():
        shade = colour(1) if events is None else _PALE
        ax.hlines(row[endless], lower[endless], edge, shade, lw=0.8)
        arrows = ax.plot(np.full(endless.sum(), edge), row[endless], ">", ms=3, c=shade)[0]
        entries.append((arrows, scale.words.open_end))
    if (open_below := np.isinf(ends[0])).any():
        entries.append(
            (ax.plot(lower[open_below], row[open_below], "<", ms=3, c=colour(0))[0], "no lower end")
        )
    if shown.entry is not None:
        entries.append((ax.plot(shown.entry, row, "|", ms=4, c=GREY)[0], "entry"))
    if shown.cutoff is not None:
        entries.append((ax.plot(shown.cutoff, row, "|", ms=4, c=colour(3))[0], "cutoff"))
    legend_above(ax, entries, columnspacing=1, ncols=len(entries) if events is None else 3)
    selection = f" ({len(shown)} of {len(outcome):,})" if len(shown) < len(outcome) else ""
    ax.set(
        xlabel=time_label(scale.words.noun.capitalize(), unit),
        ylabel=f"Subjects{selection}",
        yticks=[],
    )
    ax.set_xlim(left=scale.axis.start if shown.entry is None else None)
    return ax


def _kinds_of_event(y: Intervals, events: Mask, scale: Scale) -> list[tuple[str, Mask, str]]:
    """Give the legend's name, the rows and the colour of each kind of event."""
    states, cause = y._states, y._first_transition()
    if not states.causes:
        return [
            (f"exact {scale.words.noun}", events & y.exact, colour(2)),
            (scale.words.lies_within, events & ~y.exact, colour(0)),
        ]
    unknown = "death, perhaps after illness" if states.later else "cause unknown"
    known = [(str(label), cause == k, colour(k)) for k, label in enumerate(states.causes)]
    return [*known, (unknown, cause == UNKNOWN, GREY)]


def _shade_pieces(ax: Axes, height: int, pieces: Pieces, edge: float) -> None:
    """Draw one row's likelihood of each time: the sum of the factors of the pieces that hold it."""
    cuts = np.unique(np.minimum(pieces.ends, edge))
    holds = (pieces.lower <= cuts[:-1, None]) & (cuts[1:, None] <= pieces.upper)
    likelihood = holds @ pieces.scaled()[0].factor
    shades = to_rgba_array(colour(0), likelihood / likelihood.max())
    ax.hlines(np.full(len(shades), height), cuts[:-1], cuts[1:], shades.tolist(), lw=1.6)


def turnbull(
    y: Any,
    groups: Any = None,
    *,
    sample_weight: Any = None,
    ax: Axes | None = None,
    unit: str | None = None,
    confidence: float | None = None,
    **options: Any,
) -> Axes:
    """Draw Turnbull's estimate of the share still event-free, for each group, to its last visit.

    For `Brackets` it is the share above each value.
    `confidence` adds a band, with the further `options` of `curves.turnbull`.
    """
    ax, entries = new_axes(ax), []
    found = curves.turnbull(
        y, groups, confidence=confidence, sample_weight=sample_weight, **options
    )
    if groups is None:
        found = found.expand_dims(group=["all"])
    for k, label in enumerate(found.group.to_numpy()):
        left = 1 - found.isel(group=k).dropna("time")
        entries.append((ax.plot(left.time, left.cdf, **line(k))[0], label))
        if confidence is not None:
            ax.fill_between(
                left.time, left.cdf_upper, left.cdf_lower, color=colour(k), alpha=0.18, lw=0
            )
    if groups is not None:
        legend(ax, entries)
    band = "" if confidence is None else f", with {100 * confidence:.4g}% band"
    words = scale_for(y).words
    share = words.survival_axis
    ax.set(xlabel=time_label(words.noun.capitalize(), unit), ylabel=share + band, ylim=(0, 1.02))
    as_percent(ax.yaxis)
    return ax
