"""What the page says about the data, the model and the bounds."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from uncervals import plots
from uncervals._base.arrays import Floats
from uncervals._engine.attachment import attached
from uncervals._engine.summary import how_calibrated
from uncervals._plugins.abilities import BackendAbilities, EffectScale
from uncervals._report._pictures import picture
from uncervals.io._reader import Table
from uncervals.plots._effects import LEAST_EFFECT, by_strength
from uncervals.plots._style import shape_of
from uncervals.predictor import Uncervals

_KINDS = {
    "exact": "The event's time is known",
    "left-censored": "The event came before the first visit",
    "interval-censored": "The event came between two visits",
    "right-censored": "No event by the last visit",
    "uninformative": "Never seen after the start, so nothing is known",
}
_EFFECTS_SHOWN = 12
_EXAMPLES, _COLUMNS_SHOWN = 9, 6


def number(value: object) -> str:
    """Write a number to three or more figures, and leave text as it is."""
    if not isinstance(value, float | np.floating):
        return str(value)
    value = float(value)
    if np.isinf(value):
        return "no limit"
    return (
        "–" if np.isnan(value) else f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.3g}"
    )


def percent(share: float) -> str:
    return f"{100 * float(share):.4g}%"


def about_data(table: Table) -> dict[str, object]:
    assert table.y is not None
    n = len(table.y)
    return {
        "n": f"{n:,}",
        "kinds": [
            (_KINDS[kind], f"{k:,}", f"{k / n:.0%}") for kind, k in table.y.counts().items() if k
        ],
        "covariates": [(name, _describe(column)) for name, column in table.X.items()],
        "intervals": picture(plots.intervals, table.y, most=60),
        "curves": picture(plots.turnbull, table.y, table.group, sample_weight=table.weight),
    }


def about_model(predictor: Uncervals) -> dict[str, object]:
    model = attached(predictor).model
    can = model.backend.can
    effects = [
        (
            name,
            _direction(row.lower, row.upper, can.effect_scale),
            number(row.coef),
            f"{number(row.lower)} to {number(row.upper)}",
        )
        for name, row in (() if can.coef_table is None else can.coef_table().iterrows())
    ]
    return {
        "facts": model.facts,
        "calibration": how_calibrated(model),
        "effects": effects,
        "seen": model.backend.seen and [number(end) for end in model.backend.seen],
        **_drawn_effects(predictor, can),
    }


def _drawn_effects(predictor: Uncervals, can: BackendAbilities) -> dict[str, object]:
    """Give a picture of each of the strongest effects, and the names of the other covariates."""
    strength = pd.Series() if can.effects is None else by_strength(can.effects())
    strong = strength.index[strength > LEAST_EFFECT]
    return {
        "curves": [
            (name, picture(plots.effect, predictor, name, height=3.2))
            for name in strong[:_EFFECTS_SHOWN]
        ],
        "weaker": ", ".join(map(str, strong[_EFFECTS_SHOWN:])),
        "flat": ", ".join(map(str, strength.index[len(strong) :])),
    }


def _direction(lower: float, upper: float, scale: EffectScale | None) -> str:
    """Say what a coefficient with this interval goes with."""
    if not (lower > 0 or upper < 0):
        return "no clear link"
    if scale is None:
        return "a change in the time of the event"
    # A larger time ratio means later events, and a larger hazard or odds ratio earlier ones.
    return "later events" if (lower > 0) == (scale == "time") else "earlier events"


def about_bounds(table: Table, result: xr.Dataset) -> dict[str, object]:
    first = result.isel(alpha=0, b=0)
    alpha, b = float(first.alpha), float(first.b)
    ranked = (first.upper if b == 0 else first.lower).to_numpy()
    rows = np.argsort(ranked, kind="stable")
    rows = rows[
        np.unique((np.linspace(0.02, 0.98, _EXAMPLES) * (len(rows) - 1)).round().astype(int))
    ]
    questions = [(float(a), float(c)) for a in result.alpha for c in result.b]
    examples = [
        [
            str(table.X.index[row]),
            *map(number, table.X.iloc[row, :_COLUMNS_SHOWN]),
            *(set_in_words(result.isel(point=row).sel(alpha=a, b=c)) for a, c in questions),
        ]
        for row in rows
    ]
    along = _most_telling(table.X, ranked)
    return {
        "level": percent(1 - alpha),
        "missed": percent(alpha),
        "shape": shape_of(b),
        "b": b,
        "confidence": percent(result.attrs["confidence"]) if "confidence" in result.attrs else None,
        "quartiles": [number(q) for q in np.quantile(ranked, [0.25, 0.5, 0.75], method="lower")],
        "header": [
            table.X.index.name or "Row",
            *table.X.columns[:_COLUMNS_SHOWN],
            *(f"{percent(1 - a)} {shape_of(c)}" for a, c in questions),
        ],
        "examples": examples,
        "picture": picture(plots.bounds, result, along, most=100),
    }


def _describe(column: pd.Series) -> str:
    if column.dtype.kind == "f":
        least, middle, most = map(number, column.quantile([0, 0.5, 1]))
        return f"median {middle}, from {least} to {most}"
    counts = column.value_counts()
    shown = ", ".join(f"{level} ({count:,})" for level, count in counts.iloc[:8].items())
    return shown + (f", and {len(counts) - 8} more" if len(counts) > 8 else "")


def set_in_words(point: xr.Dataset) -> str:
    lower, upper = float(point.lower), float(point.upper)
    text = (
        f"at or after {number(lower)}" if np.isinf(upper) else f"{number(lower)} to {number(upper)}"
    )
    if point.trivial:
        return "any time"
    return text + ("\u00a0*" if point.beyond_follow_up or point.rests_on_shape else "")


def _most_telling(X: pd.DataFrame, bounds: Floats) -> pd.Series | None:
    """Give the covariate that explains most of how the bounds vary."""
    ranks = pd.Series(bounds).rank()

    def explained(name: Hashable) -> float:
        values = X[name].reset_index(drop=True)
        bins = np.ceil(8 * values.rank(pct=True)) if values.dtype.kind == "f" else values
        return float(ranks.groupby(bins, observed=True).transform("mean").std())

    return X[max(X.columns, key=explained)] if X.shape[1] else None
