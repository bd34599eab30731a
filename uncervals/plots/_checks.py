"""Plots of the diagnostics' results."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.naming import listing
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


def pit(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the law of Φ against the diagonal, which it follows if the model is right."""
    require(result, "distribution", 'diagnose("pit")')
    ax, level = new_axes(ax), result.level
    band = ax.fill_between(level, result.band_lower, result.band_upper, color=GREY, alpha=0.3, lw=0)
    entries = [
        (ax.plot(level, result.distribution, **line(0))[0], "interval distribution"),
        (ax.plot(level, result.empirical, lw=1, **line(1))[0], "one draw of Φ*"),
        (ax.plot([0, 1], [0, 1], c=GREY, lw=0.8, zorder=1)[0], "a right model"),
        (band, f"{result.attrs['confidence']:.0%} band"),
    ]
    legend(ax, entries, loc="upper left")
    ax.set(
        xlabel="The model's quantile", ylabel="Share of events before it", xlim=(0, 1), ylim=(0, 1)
    )
    as_percent(ax.xaxis, ax.yaxis)
    return ax


def coverage(result: xr.Dataset, *, b: float | None = None, ax: Axes | None = None) -> Axes:
    """Draw achieved against nominal coverage, with the bracket that surely holds it."""
    require(result, "at_least", 'diagnose("coverage")')
    found, ax = at_level(result, b=b), new_axes(ax)
    found = found.sortby("alpha") if "alpha" in found.dims else found.expand_dims("alpha")
    nominal = 1 - found.alpha.to_numpy()
    bracket = ax.vlines(nominal, found.at_least, found.at_most, colour(5), lw=12, alpha=0.4)
    ax.vlines(nominal, found.estimate_lower, found.estimate_upper, colour(0))
    span = [max(min(nominal.min(), float(found.at_least.min())) - 0.03, 0), 1]
    entries = [
        (
            ax.plot(nominal, found.estimate, "o", c=colour(0))[0],
            f"estimate, with {found.attrs['confidence']:.0%} interval",
        ),
        (bracket, "certain range"),
        (ax.plot(span, span, c=GREY, lw=0.8, zorder=0)[0], "as asked for"),
    ]
    if "rate" in found:
        entries.append((ax.plot(nominal, found.rate, "x", c=colour(1))[0], "by the true times"))
    legend(ax, entries, loc="lower right")
    ax.set(xlabel=f"Coverage asked for ({shape_of(float(found.b))})", ylabel="Coverage achieved")
    ax.set(xlim=(max(nominal.min() - 0.05, 0), 1), ylim=(span[0], 1.005))
    as_percent(ax.xaxis, ax.yaxis)
    return ax


def conditional_coverage(
    result: xr.Dataset,
    covariate: str | None = None,
    *,
    alpha: float | None = None,
    b: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw coverage by group, or along a covariate: by default, the one it varies most with."""
    require(result, "err", 'diagnose("conditional-coverage")')
    found, ax = at_level(result, alpha=alpha, b=b), new_axes(ax)
    if "group" in found.dims:
        name, variable, ticks = "Group", "coverage", found.group.to_numpy()
    else:
        spread = found.curve.to_series().groupby(found.covariate.to_numpy()).agg(np.ptp)
        name, variable = spread.idxmax() if covariate is None else str(covariate), "curve"
        if name not in spread:
            raise ValueError(
                f"There is no covariate {name!r}. Choose from {listing(spread.index)}."
            )
        found = found.isel(grid=(found.covariate == name).to_numpy())
        ticks = found.label.to_numpy()
    middle, low, high = (found[variable + end] for end in ("", "_lower", "_upper"))
    if variable == "curve" and found.value.notnull().all():
        band: Artist = ax.fill_between(found.value, low, high, color=colour(5), alpha=0.35, lw=0)
        estimate = ax.plot(found.value, middle, **line(0))[0]
    else:
        band = ax.vlines(range(len(ticks)), low, high, colour(5), lw=5, alpha=0.6)
        estimate = ax.plot(middle.to_numpy(), "o", c=colour(0))[0]
        ax.set_xticks(range(len(ticks)), [literal(tick) for tick in ticks])
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    nominal = 1 - float(found.alpha)
    entries = [
        (estimate, "estimate"),
        (band, "95% interval"),
        (ax.axhline(nominal, c=GREY, ls=":"), "asked for"),
    ]
    legend_above(ax, entries)
    ax.set(xlabel=literal(name), ylabel="Coverage")
    ax.set_ylim(max(min(float(low.min()), nominal - 0.1) - 0.02, 0), 1)
    as_percent(ax.yaxis)
    return ax


def importance(result: xr.Dataset, *, most: int = 20, ax: Axes | None = None) -> Axes:
    """Draw the `most` important covariates, each with two standard errors."""
    require(result, "importance", 'diagnose("importance")')
    found, ax = result.sortby("importance").isel(covariate=slice(-most, None)), new_axes(ax)
    rows = np.arange(found.sizes["covariate"])
    ax.barh(rows, found.importance, 0.5, xerr=2 * found.std_error, color=colour(0), ecolor="black")
    ax.set_yticks(rows, [literal(name) for name in found.covariate.to_numpy()])
    ax.axvline(0, c=GREY, lw=0.8)
    ax.set_xlabel("Log-likelihood lost per subject when shuffled")
    return ax
