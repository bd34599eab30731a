"""The plot of one covariate's effect."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from uncervals._base.naming import listing
from uncervals._data.units import underlying
from uncervals._model.predictor import Predictor, model_of
from uncervals._outcomes.scale import Scale
from uncervals._plugins.abilities import BackendAbilities
from uncervals.plots._style import GREY, colour, legend_above, line, literal, new_axes, time_label

# A covariate is said to have no effect if it moves the predicted times by less than `LEAST_EFFECT`,
# which is 1%. If a category has more than `_MOST_LEVELS` levels, only those with the earliest and
# the latest times are drawn.
LEAST_EFFECT, _MOST_LEVELS = 0.01, 20


def effect(
    model: Any,
    covariate: Hashable | None = None,
    *,
    ax: Axes | None = None,
    unit: str | None = None,
) -> Axes:
    """Draw when the event is expected along a covariate, for an otherwise average subject.

    `model` is a fitted `additive` backend, or a predictor with one. The default covariate is the
    one that moves the time most. The curves come straight from the backend, without calibration,
    and end with the follow-up. If a category has more than 20 levels, the ten with the earliest
    times and the ten with the latest are drawn.
    """
    backend = model
    # A predictor of several targets has no one backend, and so is refused below.
    if isinstance(model, Predictor) and not model_of(model).law.dimension:
        target = model_of(model).first
        backend, unit = target.backend.shown, unit or target.facts.unit
    can = BackendAbilities.of(backend)
    if can.effects is None:
        raise ValueError(
            f"{type(underlying(backend)[0]).__name__} has no effects to draw. Use 'additive'."
        )
    table = can.effects()
    if table.empty:
        raise ValueError("The model has no covariates, so there is no effect to draw.")
    strength = by_strength(table, can.scale)
    names = strength.index
    if covariate is not None and covariate not in names:
        raise ValueError(f"The model's covariates are {listing(names)}, not {covariate!r}.")
    name, ax = names[0] if covariate is None else covariate, new_axes(ax)
    rows = table[[label == name for label in table.covariate]]
    if isinstance(rows.value.iloc[0], str) or len(rows) < 3:
        if len(rows) > _MOST_LEVELS:
            rows = rows.sort_values("early").iloc[
                np.r_[: _MOST_LEVELS // 2, -_MOST_LEVELS // 2 : 0]
            ]
        x = np.arange(len(rows))
        band: Artist = ax.vlines(
            x, rows.median_lower, rows.median_upper, colour(5), lw=7, alpha=0.5
        )
        middle = ax.plot(x, rows["median"], "o", c=colour(0))[0]
        tails = ax.plot(x, rows.early, "_", x, rows.late, "_", ms=14, c=colour(1))[0]
        labels = [literal(v if isinstance(v, str) else f"{v:g}") for v in rows.value]
        labels = ["no", "yes"] if labels == ["0", "1"] else labels
        crowded = sum(map(len, labels)) > 45
        ax.set_xticks(x, labels, rotation=45 * crowded, ha="right" if crowded else "center")
        ax.set_xlim(-0.5, len(rows) - 0.5)
    else:
        x = rows.value.to_numpy(dtype=float)
        band = ax.fill_between(
            x, rows.median_lower, rows.median_upper, color=colour(5), alpha=0.35, lw=0
        )
        middle = ax.plot(x, rows["median"], **line(0))[0]
        tails = ax.plot(x, rows.early, x, rows.late, lw=1, **line(1))[0]
        ax.plot(x, np.zeros(len(x)), "|", c=GREY, ms=8, transform=ax.get_xaxis_transform())
    words = can.scale.words
    legend_above(
        ax,
        [(middle, "median"), (band, "95% interval of the effect"), (tails, words.outer_deciles)],
        columnspacing=1,
    )
    outcome = words.outcome_axis
    outcome += f", {words.within_the_data}" if rows["median"].isna().any() else ""
    ax.set(xlabel=literal(name), ylabel=time_label(outcome, unit))
    ax.set_ylim(bottom=can.scale.axis.start)
    if strength[name] < LEAST_EFFECT:
        # A term that the penalty shrank to 0 has a band of no width. The label keeps that from
        # being read as certainty that there is no effect.
        ax.set_xlabel(f"{literal(name)} (no effect was found)")
    return ax


def by_strength(table: pd.DataFrame, scale: Scale) -> pd.Series:
    """Give each covariate's strength, in falling order.

    That is the range of the median along the covariate, or that of the 10% quantile if it is
    larger, in terms that have no unit. For a time those are logarithms.
    """
    ends = scale.comparable(table[["early", "median"]].astype(float))
    groups = ends.groupby(table.covariate.to_numpy(), sort=False)
    return (
        (groups.max() - groups.min())
        .max(axis=1)
        .fillna(0)
        .sort_values(ascending=False, kind="stable")
    )
