"""Plots of the diagnostics' results."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.naming import listing
from uncervals._engine.cautions.words import words_of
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
        xlabel="The model's quantile",
        ylabel=words_of(result).observed_share_axis,
        xlim=(0, 1),
        ylim=(0, 1),
    )
    as_percent(ax.xaxis, ax.yaxis)
    return ax


def departure(result: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the largest departure from the model that `ks` found, in the rows where it found it.

    It is drawn as the observed share less the expected one, since a departure of a few percentage
    points from a diagonal is hard to see.
    """
    require(result, "share_before", 'diagnose("ks")')
    ax, level = new_axes(ax), result.level
    # The band is cut at shares of 0 and 1, so its half-width is read from its wider side.
    reach = float(np.maximum(result.band_upper - level, level - result.band_lower).max())
    band = ax.axhspan(-reach, reach, color=GREY, alpha=0.2, lw=0)
    excess = result.share_before - level
    entries = [
        (ax.plot(level, excess, lw=2, **line(0))[0], result.attrs["rows"]),
        (band, "within chance"),
    ]
    ax.axhline(0, c=GREY, lw=0.8, zorder=1)
    legend_above(ax, entries)
    edge = 1.3 * max(reach, float(np.abs(excess).max()))
    for height, side, text in (
        (0.98, "top", words_of(result).come_sooner.capitalize()),
        (0.02, "bottom", words_of(result).come_later.capitalize()),
    ):
        words = f"{text} than the model says"
        ax.text(0.02, height, words, va=side, c=GREY, size="small", transform=ax.transAxes)
    ax.set(
        xlabel=words_of(result).expected_share_axis,
        ylabel="Observed share, less that expected",
        xlim=(0, 1),
        ylim=(-edge, edge),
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
    span = [
        max(
            min(nominal.min(), float(found.at_least.min()), float(found.estimate_lower.min()))
            - 0.03,
            0,
        ),
        1,
    ]
    entries = [
        (
            ax.plot(nominal, found.estimate, "o", c=colour(0))[0],
            f"estimate, with {found.attrs['confidence']:.0%} interval",
        ),
        (bracket, "certain range"),
        (ax.plot(span, span, c=GREY, lw=0.8, zorder=0)[0], "as asked for"),
    ]
    if "rate" in found:
        name = f"by the true {words_of(result).noun}s"
        entries.append((ax.plot(nominal, found.rate, "x", c=colour(1))[0], name))
    legend_above(ax, entries, ncols=2)
    ax.set(
        xlabel=f"Coverage asked for ({shape_of(float(found.b))})",
        ylabel=f"Coverage achieved{of_cause(found)}",
    )
    ax.set(xlim=(max(nominal.min() - 0.05, 0), 1.01), ylim=(span[0], 1 + 0.04 * (1 - span[0])))
    _drop_ticks_above_one(ax)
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
    if variable == "curve" and ticks.tolist() == ["0", "1"]:
        ticks = np.array(["no", "yes"])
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
    ax.set(xlabel=literal(name), ylabel=f"Coverage{of_cause(found)}")
    bottom = max(min(float(low.min()), nominal - 0.1) - 0.02, 0)
    ax.set_ylim(bottom, 1 + 0.04 * (1 - bottom))
    _drop_ticks_above_one(ax)
    as_percent(ax.yaxis)
    return ax


def importance(result: xr.Dataset, *, most: int = 20, ax: Axes | None = None) -> Axes:
    """Draw the most important covariates, up to `most` of them, each with two standard errors."""
    require(result, "importance", 'diagnose("importance")')
    found, ax = result.sortby("importance").isel(covariate=slice(-most, None)), new_axes(ax)
    rows = np.arange(found.sizes["covariate"])
    ax.barh(rows, found.importance, 0.5, xerr=2 * found.std_error, color=colour(0), ecolor="black")
    ax.set_yticks(rows, [literal(name) for name in found.covariate.to_numpy()])
    ax.axvline(0, c=GREY, lw=0.8)
    ax.locator_params("x", nbins=5)
    ax.set_xlabel("Drop in log-likelihood per subject when shuffled")
    return ax


def _drop_ticks_above_one(ax: Axes) -> None:
    """Drop the ticks above 100%. The axis runs past it only so that a marker there isn't cut."""
    bottom = ax.get_ylim()[0]
    ax.set_yticks([tick for tick in ax.get_yticks() if bottom <= tick <= 1 + 1e-9])
