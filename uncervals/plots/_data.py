"""Plots of intervals, of their curves, and of bounds."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.arrays import Floats, Ints, check_length
from uncervals._data.rows import as_labels
from uncervals.backends import Turnbull
from uncervals.outcome import Intervals
from uncervals.plots._style import (
    GREY,
    as_percent,
    at_level,
    colour,
    legend,
    legend_above,
    line,
    literal,
    new_axes,
    require,
    shape_of,
)


def intervals(y: Any, *, most: int = 80, ax: Axes | None = None) -> Axes:
    """Draw the intervals in order of time, with arrows for open ends.

    Of more than `most` rows, an evenly spaced selection is drawn.
    """
    outcome, ax = Intervals.of(y), new_axes(ax)
    order = np.lexsort((outcome.lower, outcome.upper))
    shown = outcome[_thinned(order, most)]
    row, endless, exact = np.arange(len(shown)), shown.right_censored, shown.exact
    edge = 1.08 * (np.where(endless, shown.lower, shown.upper).max() or 1.0)
    between = ~endless & ~exact
    entries: list[tuple[Artist, str]] = []
    if exact.any():
        entries.append(
            (ax.plot(shown.lower[exact], row[exact], "o", ms=3, c=colour(2))[0], "exact time")
        )
    if between.any():
        bars = ax.hlines(
            row[between], shown.lower[between], shown.upper[between], colour(0), lw=1.6
        )
        entries.append((bars, "event within"))
    if endless.any():
        ax.hlines(row[endless], shown.lower[endless], edge, colour(1), lw=0.8)
        arrows = ax.plot(np.full(endless.sum(), edge), row[endless], ">", ms=3, c=colour(1))[0]
        entries.append((arrows, "no event seen (open end)"))
    if shown.entry is not None:
        entries.append((ax.plot(shown.entry, row, "|", ms=4, c=GREY)[0], "entry"))
    if shown.cutoff is not None:
        entries.append((ax.plot(shown.cutoff, row, "|", ms=4, c=colour(3))[0], "cutoff"))
    legend_above(ax, entries, columnspacing=1)
    selection = f" ({len(shown)} of {len(outcome):,})" if len(shown) < len(outcome) else ""
    ax.set(xlabel="Time", ylabel=f"Subjects{selection}", yticks=[])
    ax.set_xlim(left=0 if shown.entry is None else None)
    return ax


def turnbull(
    y: Any, groups: Any = None, *, sample_weight: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw Turnbull's estimate of the share still event-free, for each group, to its last visit."""
    outcome, ax = Intervals.of(y), new_axes(ax)
    codes, labels = pd.factorize(
        as_labels("all" if groups is None else groups, len(outcome)), sort=True
    )
    entries = []
    for k, label in enumerate(labels):
        own = outcome[codes == k]
        ends = np.concatenate([own.lower, own.upper[~own.right_censored]])
        start = 0 if own.entry is None else own.entry.min()
        t = np.linspace(start, ends.max(), 1500)
        left = np.ones_like(t)
        if not own.right_censored.all():
            weight = None if sample_weight is None else np.asarray(sample_weight)[codes == k]
            left -= Turnbull().fit(None, own, weight).cdf(t)
        entries.append((ax.plot(t, left, **line(k))[0], label))
    if groups is not None:
        legend(ax, entries)
    ax.set(xlabel="Time", ylabel="Still event-free", ylim=(0, 1.02))
    as_percent(ax.yaxis)
    return ax


def bounds(
    result: xr.Dataset,
    covariate: Any = None,
    *,
    alpha: float | None = None,
    b: float | None = None,
    most: int = 150,
    ax: Axes | None = None,
) -> Axes:
    """Draw each point's prediction set against `covariate`, which has one value per point.

    An unbounded set ends in an arrow. Without a covariate, points are ranked by their bound. Of
    more than `most` points, an evenly spaced selection is drawn.
    """
    require(result, "lower", "predict_interval")
    if "outcome" in result.dims:
        raise ValueError("This is a joint region. Use plots.regions, or .sel(outcome=name) first.")
    chosen, ax = at_level(result, alpha=alpha, b=b), new_axes(ax)
    lower, upper = chosen.lower.to_numpy(), chosen.upper.to_numpy()
    if isinstance(covariate, pd.DataFrame):
        covariate = covariate.iloc[:, 0]
    values = pd.Series(np.argsort(np.argsort(lower)) if covariate is None else covariate)
    check_length("covariate", len(values), len(lower))
    x = _positions(values, ax)
    rows = _thinned(np.argsort(x), most)
    x, lower, upper = x[rows], lower[rows], upper[rows]
    endless = np.isinf(upper)
    top = 1.15 * (max(lower.max(), upper[~endless].max(initial=0)) or 1.0)

    ax.vlines(x, lower, np.where(endless, top, upper), colour(5), lw=0.8, alpha=0.45)
    entries = [(ax.plot(x, lower, "o", ms=3, c=colour(0))[0], "lower end")]
    if not endless.all():
        entries.append(
            (ax.plot(x[~endless], upper[~endless], "s", ms=2.5, c=colour(1))[0], "upper end")
        )
    if endless.any():
        entries.append(
            (
                ax.plot(x[endless], np.full(endless.sum(), top), "^", ms=4, c=colour(1))[0],
                "no upper end",
            )
        )
    if result.attrs.get("follow_up", np.inf) < top:
        entries.append((ax.axhline(result.attrs["follow_up"], c=GREY, ls=":"), "end of follow-up"))
    legend_above(ax, entries, columnspacing=1)
    name = (
        "Points, ranked"
        if covariate is None
        else "Covariate"
        if values.name is None
        else values.name
    )
    ax.set_xlabel(literal(name))
    ax.set_ylabel(f"Time ({100 * (1 - float(chosen.alpha)):.4g}% {shape_of(float(chosen.b))})")
    ax.set_ylim(bottom=0)
    return ax


def _thinned(order: Ints, most: int) -> Ints:
    """Keep at most `most` of the rows, evenly spaced."""
    return order[np.unique(np.linspace(0, len(order) - 1, most).round().astype(int))]


def _positions(values: pd.Series, ax: Axes) -> Floats:
    """Give each point's place along the axis, with points of equal value spread a little."""
    if values.dtype.kind in "fiu":
        x = values.to_numpy(dtype=float)
    else:
        codes, levels = pd.factorize(values, sort=True)
        ax.set_xticks(range(len(levels)), [literal(level) for level in levels])
        x = 1.0 * codes
    steps = np.diff(np.unique(x[np.isfinite(x)]))
    spread = 0.35 * (steps.min() if steps.size else 1.0) * pd.Series(x).duplicated(keep=False)
    return x + spread.to_numpy() * np.random.default_rng(0).uniform(-1, 1, len(x))
