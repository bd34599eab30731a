"""The plot of a study."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from uncervals.plots._style import (
    GREY,
    as_percent,
    at_level,
    colour,
    legend_above,
    literal,
    new_axes,
    require,
)
from uncervals.studies import summarize

_MARKERS = "osD^vP<>X"


def study(
    result: xr.Dataset,
    measure: str = "coverage",
    *,
    alpha: float | None = None,
    b: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each method's mean of a measure in each setting, with two standard errors."""
    require(result, measure, "a study")
    chosen, ax = at_level(result, alpha=alpha, b=b), new_axes(ax)
    table = summarize(
        chosen if "predictor" in chosen.dims else chosen.expand_dims("predictor")
    ).reset_index()
    varying = [
        dim for dim in ("scenario", "visits", "n") if dim in chosen.dims and chosen.sizes[dim] > 1
    ]
    methods, entries = table.groupby("predictor", sort=False), []
    for k, (method, rows) in enumerate(methods):
        at = np.arange(len(rows)) + 0.6 * ((k + 0.5) / len(methods) - 0.5)
        marker = _MARKERS[k % len(_MARKERS)]
        points = ax.errorbar(
            rows[measure], at, xerr=2 * rows[f"{measure}_se"], fmt=marker, ms=4, color=colour(k)
        )
        failed = int(rows.failed.sum())
        entries.append((points, f"{method} ({failed} failed)" if failed else method))
    labels = [
        ", ".join(f"n = {row[dim]}" if dim == "n" else literal(row[dim]) for dim in varying)
        for _, row in rows.iterrows()
    ]
    ax.set_yticks(range(len(rows)), labels)
    ax.set(xlabel=measure.replace("_", " ").capitalize(), ylim=(len(rows) - 0.5, -0.5))
    if measure == "coverage":
        ax.axvline(1 - float(chosen.alpha), c=GREY, ls=":", zorder=0)
        as_percent(ax.xaxis)
    legend_above(ax, entries, ncols=min(len(entries), 3))
    return ax
