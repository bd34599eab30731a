"""What the plots have in common."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.container import Container

from uncervals._base.arrays import Ints
from uncervals._base.naming import listing

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
_DASHES = ("-", "--", "-.", ":")


def new_axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour(k: int) -> str:
    return COLOURS[k % len(COLOURS)]


def line(k: int) -> dict[str, Any]:
    """Style the k-th series, by dashes as well as colour."""
    return {"color": colour(k), "linestyle": _DASHES[k % len(_DASHES)]}


def literal(text: object) -> str:
    """Keep users' text from being read as mathematics, and from crowding out the plot."""
    words = str(text)
    return (words if len(words) <= 48 else words[:47] + "…").replace("$", r"\$")


def legend(ax: Axes, entries: Sequence[tuple[Artist | Container, object]], **options: Any) -> None:
    """Draw a legend from (artist, text) pairs, even of text that starts with an underscore."""
    box = ax.legend(
        [artist for artist, _ in entries], ["…"] * len(entries), frameon=False, **options
    )
    for label, (_, text) in zip(box.get_texts(), entries, strict=True):
        label.set_text(literal(text))


def legend_above(
    ax: Axes, entries: Sequence[tuple[Artist | Container, object]], **options: Any
) -> None:
    """Draw the legend over the axes, in one row unless `ncols` is given."""
    options.setdefault("ncols", len(entries))
    legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), **options)


def as_percent(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_formatter(
            lambda share, _: f"{round(100 * share, 6) + 0:g}%".replace("-", "−")
        )


def require(result: xr.Dataset, variable: str, source: str) -> None:
    """Refuse another kind of result, and one that still holds several causes."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise ValueError(f"This plot takes the result of {source}, which has {variable!r}.")
    if "cause" in result.dims:
        causes = result.cause.to_numpy().tolist()
        stacked = " plots.incidence draws them all." if variable == "cdf" else ""
        raise ValueError(
            f"This plot draws one cause, but the result has {listing(causes)}. Choose one first, "
            f"as with .sel(cause={causes[0]!r}).{stacked}"
        )


def of_cause(result: xr.Dataset) -> str:
    """Give the words that name the cause, if one was chosen from several."""
    return f" for {literal(result.cause.item())}" if "cause" in result.coords else ""


def at_level(result: xr.Dataset, **levels: float | None) -> xr.Dataset:
    """Select one α or b: the one given, or else the first."""
    for name, value in levels.items():
        if name not in result.dims:
            continue
        known = result[name].to_numpy().tolist()
        if value is not None and round(value, 12) not in known:
            raise ValueError(f"The result has no {name} = {value}. It has {known}.")
        result = result.sel({name: known[0] if value is None else round(value, 12)})
    return result


def shape_of(b: float) -> str:
    return {1.0: "lower bound", 0.5: "two-sided interval", 0.0: "upper bound"}.get(
        b, f"interval, b = {b:g}"
    )


def time_label(what: str, unit: object) -> str:
    return f"{what} ({literal(unit)})" if unit else what


def thinned(order: Ints, most: int) -> Ints:
    """Keep at most `most` of the rows, evenly spaced."""
    return order[np.unique(np.linspace(0, len(order) - 1, most).round().astype(int))]
