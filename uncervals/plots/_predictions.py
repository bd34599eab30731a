"""Plots of what is predicted for subjects: their bounds, and their curves of risk."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.arrays import Floats, check_length
from uncervals._engine.cautions.words import words_of
from uncervals._outcomes.in_results import scale_of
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
    of_cause,
    require,
    shape_of,
    thinned,
    time_label,
)


def risk(
    result: xr.Dataset, *, most: int = 7, ax: Axes | None = None, unit: str | None = None
) -> Axes:
    """Draw each subject's calibrated risk over time, from a result of `predict_cdf`.

    Choose subjects with `result.sel(point=[...])`. If there are more than `most`, a selection is
    drawn that runs from low risks to high ones. Times beyond the follow-up are shaded.
    """
    require(result, "cdf", "predict_cdf")
    found, ax = result.sortby("time"), new_axes(ax)
    found = found if "point" in found.dims else found.expand_dims("point")
    if found.sizes["point"] > most:
        found = found.isel(point=thinned(np.argsort(found.cdf.mean("time").to_numpy()), most))
    marker = "o" if found.sizes["time"] < 10 else None
    entries: list[tuple[Artist, object]] = [
        (ax.plot(found.time, found.cdf.isel(point=k), marker=marker, ms=4, **line(k))[0], label)
        for k, label in enumerate(found.point.to_numpy())
    ]
    entries += shade_beyond_follow_up(ax, found)
    legend(ax, entries)
    event = literal(found.cause.item()) if "cause" in found.coords else "the event"
    ax.set(
        xlabel=time_label(words_of(found).noun.capitalize(), unit or found.attrs.get("unit")),
        ylabel=words_of(found).risk_axis.format(event=event),
    )
    ax.set_ylim(0, min(1.02, 1.15 * float(found.cdf.max()) + 0.01))
    as_percent(ax.yaxis)
    return ax


def shade_beyond_follow_up(ax: Axes, result: xr.Dataset) -> list[tuple[Artist, object]]:
    """Shade any times beyond the follow-up, and give the legend's entry for them."""
    end, last = result.attrs.get("follow_up", np.inf), float(result.time.max())
    if end >= last:
        return []
    name = words_of(result).beyond_the_data
    return [(ax.axvspan(end, last, color=GREY, alpha=0.12, lw=0), name)]


def bounds(
    result: xr.Dataset,
    covariate: Any = None,
    *,
    alpha: float | None = None,
    b: float | None = None,
    most: int = 150,
    ax: Axes | None = None,
    unit: str | None = None,
) -> Axes:
    """Draw each subject's prediction set against `covariate`, which has one value per subject.

    A lower or an upper bound is a dot. A two-sided set is a line, which ends in an arrow if it is
    unbounded. Without a covariate, subjects are ranked by their bound. If there are more than
    `most` subjects, an evenly spaced selection is drawn.
    """
    require(result, "lower", "predict_interval")
    if "outcome" in result.dims:
        raise ValueError("This is a joint region. Use plots.regions, or .sel(outcome=name) first.")
    chosen, ax = at_level(result, alpha=alpha, b=b), new_axes(ax)
    lower, upper = chosen.lower.to_numpy(), chosen.upper.to_numpy()
    if isinstance(covariate, pd.DataFrame):
        covariate = covariate.iloc[:, 0]
    ranks = np.argsort(np.argsort(upper if float(chosen.b) == 0 else lower))
    values = pd.Series(ranks if covariate is None else covariate)
    check_length("covariate", len(values), len(lower))
    x = _positions(values, ax)
    rows = thinned(np.argsort(x), most)
    x, lower, upper = x[rows], lower[rows], upper[rows]
    endless, (bottom, top) = np.isinf(upper), scale_of(result).axis.for_bounds(lower, upper)
    entries: list[tuple[Artist, str]] = []
    open_below, floor = np.isinf(lower), bottom + 0.03 * (top - bottom)
    if open_below.any() and float(chosen.b) > 0:
        marks = ax.plot(x[open_below], np.full(open_below.sum(), floor), "v", ms=3, c=colour(1))
        entries.append((marks[0], "no lower end"))
    if float(chosen.b) == 1 and endless.all():
        entries.append(
            (
                ax.plot(x, lower, "o", ms=4, c=colour(0), alpha=0.7, mew=0)[0],
                words_of(result).lower_bound,
            )
        )
    else:
        if float(chosen.b) > 0:
            ax.vlines(
                x,
                np.where(open_below, floor, lower),
                np.where(endless, top, upper),
                colour(5),
                lw=0.8,
                alpha=0.45,
            )
            entries.append((ax.plot(x, lower, "o", ms=3, c=colour(0))[0], "lower end"))
        for at, height, mark, name in (
            (~endless, upper, "s", "upper end"),
            (endless, top, "^", "no upper end"),
        ):
            if at.any():
                points = ax.plot(
                    x[at], np.broadcast_to(height, len(x))[at], mark, ms=3, c=colour(1)
                )
                entries.append((points[0], name))
    if result.attrs.get("follow_up", np.inf) < top:
        limit = ax.axhline(result.attrs["follow_up"], c=GREY, ls=":")
        entries.append((limit, words_of(result).end_of_data))
    legend_above(ax, entries, columnspacing=1)
    name = (
        "Points, ranked"
        if covariate is None
        else "Covariate"
        if values.name is None
        else values.name
    )
    ax.set_xlabel(literal(name))
    level = f"{100 * (1 - float(chosen.alpha)):.4g}% {shape_of(float(chosen.b))}{of_cause(chosen)}"
    ax.set_ylabel(time_label(level, unit or result.attrs.get("unit")))
    ax.set_ylim(bottom, top + 0.03 * (top - bottom))
    return ax


def _positions(values: pd.Series, ax: Axes) -> Floats:
    """Give each point's place along the axis, with points of equal value spread a little."""
    if values.dtype.kind in "fiu":
        x = values.to_numpy(dtype=float)
        if set(x) == {0, 1}:
            ax.set_xticks([0, 1], ["no", "yes"])
    else:
        codes, levels = pd.factorize(values, sort=True)
        ax.set_xticks(range(len(levels)), [literal(level) for level in levels])
        x = 1.0 * codes
    steps = np.diff(np.unique(x[np.isfinite(x)]))
    spread = 0.35 * (steps.min() if steps.size else 1.0) * pd.Series(x).duplicated(keep=False)
    return x + spread.to_numpy() * np.random.default_rng(0).uniform(-1, 1, len(x))
