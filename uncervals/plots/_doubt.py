"""One subject's bound against the doubt about the visits."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.progress import step
from uncervals._base.warnings import withheld
from uncervals._model.predictor import SetPredictor, model_of, with_model
from uncervals._stats.calibration.doubt import read_doubt
from uncervals.competing import Competing
from uncervals.plots._style import GREY, legend_above, line, new_axes, shape_of, time_label
from uncervals.predictor import Uncervals

_DOUBTS = (1, 1.5, 2, 3, 5, 10, 20)


@step("Predicting")
def doubt(
    model: Uncervals | Competing,
    X: Any = None,
    *,
    alpha: float = 0.1,
    b: float = 1.0,
    doubts: Any = None,
    groups: Any = None,
    entry: Any = None,
    ax: Axes | None = None,
    unit: str | None = None,
    confidence: float | None = None,
) -> Axes:
    """Draw one subject's bound against the doubt: how far the visits may depend on the event.

    A ring marks the doubt that the model has now. `X` has one row, and `doubts` by default run from
    1 to 20. The other arguments are those of `predict_interval`. The backend isn't fitted again.
    `Competing` has a line for each cause.
    """
    if not isinstance(model, SetPredictor):
        raise ValueError(
            f"This plot takes an Uncervals or a Competing, not {type(model).__name__}."
        )
    current = model_of(model).first.calibration.can.doubt
    given = _DOUBTS if doubts is None else np.ravel(doubts).tolist()
    grid = np.unique([current, *map(read_doubt, given)])
    if np.isinf(grid).any():
        raise ValueError("An infinite doubt has no place on the axis. Give a large one, as 100.")
    question = (X, alpha, b, confidence, groups, entry)
    result = model.predict_interval(*question)
    if (sizes := [result.sizes[name] for name in ("point", "alpha", "b")]) != [1, 1, 1]:
        raise ValueError(
            "This plot is of one subject, one alpha and one b, but has {}, {} and {}. Choose one "
            "of each, as with X.iloc[[0]].".format(*sizes)
        )
    with withheld():
        each = [
            with_model(model, model_of(model).with_doubt(at)).predict_interval(*question)[
                ["lower", "upper"]
            ]
            for at in grid
        ]
    found = xr.concat(each, "doubt").squeeze(["point", "alpha", "b"])
    causes = {f"{c}: ": found.sel(cause=c) for c in getattr(model, "causes_", [])} or {"": found}
    ends, ax = ["lower"] * (float(found.b) > 0) + ["upper"] * (float(found.b) < 1), new_axes(ax)
    entries: list[tuple[Artist, object]] = []
    for k, (cause, sets) in enumerate(causes.items()):
        for end in ends:
            time = np.where(np.isfinite(sets[end]), sets[end], np.nan)
            drawn = ax.plot(grid, time, marker="o" if end == "lower" else "s", ms=4, **line(k))[0]
            endless = grid[np.isnan(time)]
            gone = f" (none from {endless[0]:g})" if len(endless) else ""
            entries.append((drawn, f"{cause}{end} end{gone}"))
            ring = ax.plot(current, time[grid == current], "o", ms=11, mfc="none", c=GREY)[0]
    legend_above(ax, [*entries, (ring, "this model")], columnspacing=1, ncols=3)
    ax.set_xscale("log")
    ax.set_xticks(ticks := grid if len(grid) <= 10 else ax.get_xticks(), [f"{t:g}" for t in ticks])
    ax.minorticks_off()
    ax.set_xlim(grid[0] / 1.15, grid[-1] * 1.15)
    level = f"{100 * (1 - float(found.alpha)):.4g}% {shape_of(float(found.b))}"
    ax.set(xlabel="Doubt (1 is none)", ylabel=time_label(level, unit or result.attrs.get("unit")))
    # The axis needn't start at 0, since on a scale such as age the bounds lie far from it.
    low, high = ax.get_ylim()
    least = model_of(model).first.scale.least
    ax.set_ylim(max(low - 0.3 * (high - low), least), high + 0.1 * (high - low))
    return ax
