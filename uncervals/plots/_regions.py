"""The plot of joint regions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from uncervals._base.arrays import check_count
from uncervals._base.naming import listing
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

    An unbounded side runs off the plot. Of more than `most` points, a selection is drawn that runs
    from early regions to late ones.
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
        order = np.argsort((lower if lower.any() else upper).sum(axis=1), kind="stable")
        shown = order[((np.arange(most) + 0.5) / most * len(order)).astype(np.intp)]
    lower, upper, ax = lower[shown], upper[shown], new_axes(ax)
    reach = np.where(np.isfinite(upper), 1.1 * upper, 1.6 * lower).max(axis=0, initial=0)
    reach = np.where(reach > 0, reach, chosen.follow_up)

    entries = []
    sizes = np.where(np.isfinite(upper), upper, 2 * reach) - lower
    for k, label in enumerate(chosen.point.to_numpy()[shown]):
        style = {"ec": colour(k), "fc": to_rgba(colour(k), 0.08), "ls": line(k)["linestyle"]}
        box = Rectangle(tuple(lower[k]), *sizes[k], lw=1.6, **style)
        entries.append((ax.add_patch(box), label))
    ax.set(xlim=(0, reach[0]), ylim=(0, reach[1]))
    labels = [time_label(f"Time of {literal(name)}", result.attrs.get("unit")) for name in names]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    title = f"{100 * (1 - float(chosen.alpha)):.4g}% joint region of subject"
    if len(known) > 2:
        title = f"Two of the {len(known)} outcomes in the {title}"
    legend(ax, entries, title=title, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax
