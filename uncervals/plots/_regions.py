"""The plot of joint regions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from uncervals._base.arrays import check_count
from uncervals._base.naming import listing
from uncervals._outcomes.in_results import scale_of
from uncervals.plots._style import (
    at_level,
    colour,
    legend,
    line,
    literal,
    new_axes,
    require,
    time_label,
)


def regions(
    result: xr.Dataset,
    outcomes: Sequence[str] | None = None,
    *,
    alpha: float | None = None,
    b: float | None = None,
    most: int = 4,
    ax: Axes | None = None,
) -> Axes:
    """Draw each point's joint region as a box, for two `outcomes`: by default the first two.

    An unbounded side runs off the plot. If there are more than `most` points, a selection is drawn
    that runs from early regions to late ones.
    """
    require(result, "outcome", "predict_region")
    known = np.atleast_1d(result.outcome).tolist()
    names = known[:2] if outcomes is None else list(outcomes)
    if len(names) != 2 or not set(names) <= set(known):
        raise ValueError(f"outcomes must name two of {listing(known)}, but is {names}.")
    chosen = at_level(result, alpha=alpha, b=b).sel(outcome=names)
    if "point" not in chosen.dims:
        chosen = chosen.expand_dims("point")
    ends = chosen[["lower", "upper"]].transpose("point", "outcome")
    lower, upper = ends.lower.to_numpy(), ends.upper.to_numpy()
    shown = np.arange(len(lower))
    if len(shown) > check_count(most, "most"):
        order = np.argsort(
            (upper if float(chosen.b) == 0 or not lower.any() else lower).sum(axis=1), kind="stable"
        )
        shown = order[((np.arange(most) + 0.5) / most * len(order)).astype(np.intp)]
    lower, upper, ax = lower[shown], upper[shown], new_axes(ax)
    scales = [scale_of(chosen.isel(outcome=k)) for k in (0, 1)]
    (left, right), (bottom, top) = limits = np.array(
        [
            scale.axis.for_regions(lower[:, k], upper[:, k], float(chosen.follow_up[k]))
            for k, scale in enumerate(scales)
        ]
    )
    span = np.ptp(limits, axis=1)
    lower = np.maximum(lower, limits[:, 0] - span)

    entries = []
    sizes = np.where(np.isfinite(upper), upper, limits[:, 1] + span) - lower
    for k, label in enumerate(chosen.point.to_numpy()[shown]):
        style = {"ec": colour(k), "fc": to_rgba(colour(k), 0.08), "ls": line(k)["linestyle"]}
        box = Rectangle(tuple(lower[k]), *sizes[k], lw=1.6, **style)
        entries.append((ax.add_patch(box), label))
    ax.set(xlim=(left, right), ylim=(bottom, top))
    labels = [
        time_label(f"{scale.words.noun.capitalize()} of {literal(name)}", result.attrs.get("unit"))
        for name, scale in zip(names, scales, strict=True)
    ]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    title = f"{100 * (1 - float(chosen.alpha)):.4g}% joint region of subject"
    if len(known) > 2:
        title = f"Two of the {len(known)} outcomes in the {title}"
    legend(ax, entries, title=title, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax
