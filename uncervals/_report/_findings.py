"""What the page says about the data, the model and the bounds."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from uncervals import plots
from uncervals._base.arrays import Floats, Ints
from uncervals._engine.cautions.words import say
from uncervals._engine.describing.coefficients import p_in_words, ratios, why_no_ratios
from uncervals._engine.describing.summary import how_calibrated
from uncervals._engine.predicting.doubt import takes_doubt
from uncervals._model.predictor import model_of
from uncervals._plugins.abilities import BackendAbilities
from uncervals._report._designs import design_of
from uncervals._report._pictures import picture
from uncervals.competing import Competing
from uncervals.io._reading.table import Table
from uncervals.plots._effects import LEAST_EFFECT, by_strength
from uncervals.plots._style import shape_of
from uncervals.predictor import Uncervals

_EFFECTS_SHOWN = 12
# On more rows a band is too thin to see, and slow to find.
_MOST_FOR_A_BAND = 5000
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


def cause_in_words(label: object) -> str:
    """A bare number would read as a count or a time."""
    return f"cause {label}" if str(label).isdecimal() else str(label)


def subjects_per_row(table: Table, weight_type: str) -> Ints:
    if table.weight is None or weight_type != "counts":
        return np.ones(len(table.X), dtype=np.intp)
    return np.asarray(table.weight, dtype=np.intp)


def quantiles_in_words(values: Floats, subjects: Ints, levels: list[float]) -> list[str]:
    """Give quantiles over the subjects, of whom each row has the given number."""
    order = np.argsort(values)
    ranks = np.floor(np.multiply(levels, subjects.sum() - 1))
    rows = order[np.searchsorted(np.cumsum(subjects[order]), ranks, side="right")]
    return [number(value) for value in values[rows]]


def about_subjects(table: Table, weight_type: str) -> dict[str, object]:
    assert table.y is not None
    subjects = subjects_per_row(table, weight_type)
    n, counts = int(subjects.sum()), dict.fromkeys(table.y.counts(), 0)
    for rows in pd.Series(subjects).groupby(subjects).indices.values():
        for kind, n_rows in table.y[rows].counts().items():
            counts[kind] = counts.get(kind, 0) + n_rows * int(subjects[rows[0]])
    # An outcome of several causes counts its rows in plain words already.
    design = design_of(table.y)
    words = design.kinds if table.y is table.ends else {k: cause_in_words(k) for k in counts}
    return {
        "n": f"{n:,}",
        "unit": table.unit,
        "design": design,
        "kinds": [(words[kind], f"{k:,}", f"{k / n:.0%}") for kind, k in counts.items() if k],
        "covariates": [(name, _describe(column, subjects)) for name, column in table.X.items()],
    }


def about_data(table: Table, weight_type: str) -> dict[str, object]:
    return {
        **about_subjects(table, weight_type),
        "intervals": picture(plots.intervals, table.y, most=60, unit=table.unit),
        "curves": picture(
            plots.turnbull,
            table.y,
            table.group,
            sample_weight=table.weight,
            unit=table.unit,
            clusters=table.cluster,
            confidence=0.95 if len(table.X) <= _MOST_FOR_A_BAND else None,
            weight_type=weight_type,
        ),
    }


def about_model(predictor: Uncervals) -> dict[str, object]:
    model = model_of(predictor).first
    can, no_ratios = model.backend.component_can, why_no_ratios(model)
    return {
        "facts": model.facts,
        "calibration": how_calibrated(model),
        "ratios": None if no_ratios else about_ratios(can),
        "no_ratios": no_ratios if model.schema.levels else None,
        "variant": can.description.variant,
        "observable": model.backend.observable
        and [number(end) for end in model.backend.observable],
        **_drawn_effects(predictor, can),
    }


def about_ratios(can: BackendAbilities) -> dict[str, object] | None:
    if (found := ratios(can)) is None:
        return None
    rows = [
        (
            name,
            row.meaning,
            number(row.value),
            "–" if np.isnan(row.lower) else f"{number(row.lower)} to {number(row.upper)}",
        )
        for name, row in found.table.iterrows()
    ]
    terms = [(name, p_in_words(row.p_value)) for name, row in found.terms.iterrows()]
    return {
        "kind": found.kind,
        "rows": rows,
        "terms": terms,
        "doubts": found.doubts,
        "any_sign": can.any_sign,
    }


def _drawn_effects(predictor: Uncervals, can: BackendAbilities) -> dict[str, object]:
    """Give a picture of each of the strongest effects, and the names of the other covariates."""
    strength = pd.Series() if can.effects is None else by_strength(can.effects(), can.any_sign)
    strong = strength.index[strength > LEAST_EFFECT]
    return {
        "curves": [
            (name, picture(plots.effect, predictor, name, height=3.2))
            for name in strong[:_EFFECTS_SHOWN]
        ],
        "any_sign": can.any_sign,
        "weaker": ", ".join(map(str, strong[_EFFECTS_SHOWN:])),
        "flat": ", ".join(map(str, strength.index[len(strong) :])),
    }


def about_bounds(table: Table, result: xr.Dataset, weight_type: str) -> dict[str, object]:
    first = result.isel(alpha=0, b=0)
    alpha, b = float(first.alpha), float(first.b)
    ranked = (first.upper if b == 0 else first.lower).to_numpy()
    rows = spread_over(ranked)
    questions = [(float(a), float(c)) for a in result.alpha for c in result.b]
    shown = subjects_in_words(table, rows, _COLUMNS_SHOWN)
    examples = [
        [
            str(table.X.index[row]),
            *(set_in_words(result.isel(point=row).sel(alpha=a, b=c)) for a, c in questions),
            *shown.loc[row],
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
        "quartiles": quantiles_in_words(
            ranked, subjects_per_row(table, weight_type), [0.25, 0.5, 0.75]
        ),
        "header": [
            table.X.index.name or "Row",
            *(f"{percent(1 - a)} {shape_of(c)}" for a, c in questions),
            *shown.columns,
        ],
        "examples": examples,
        "picture": picture(plots.bounds, result, along, most=100),
    }


def about_doubt(
    model: Uncervals | Competing, table: Table, result: xr.Dataset
) -> dict[str, object] | None:
    """Give the middle subject's bound against the doubt, if the scheme has one."""
    calibration = model_of(model).first.calibration
    if not takes_doubt(calibration.scheme):
        return None
    first = result.isel(alpha=0, b=0).isel(cause=0, missing_dims="ignore")
    ranked = (first.upper if first.b == 0 else first.lower).to_numpy()
    one = table.take(np.arange(len(ranked)) == np.argsort(ranked, kind="stable")[len(ranked) // 2])
    question = {"alpha": float(first.alpha), "b": float(first.b), "groups": one.group}
    question |= {"entry": one.entry, "confidence": result.attrs.get("confidence")}
    return {
        "subject": str(one.X.index[0]),
        "own": f"{calibration.can.doubt:g}",
        "picture": picture(plots.doubt, model, one.X, height=3.2, **question),
    }


def spread_over(values: Floats) -> Ints:
    """Give the positions of a few examples, from nearly the least value to nearly the greatest."""
    ranks = (np.linspace(0.02, 0.98, _EXAMPLES) * (len(values) - 1)).round().astype(int)
    return np.argsort(values, kind="stable")[np.unique(ranks)]


def subjects_in_words(table: Table, rows: Ints, most: int) -> pd.DataFrame:
    """Give some rows' first covariates and their entry, as text, by their positions."""
    columns = list(table.X.iloc[:, :most].items())
    if table.entry is not None:
        columns.append(("Event-free at entry", pd.Series(table.entry)))
    words = {
        name: [number(value) for value in _as_answers(own).iloc[rows]] for name, own in columns
    }
    return pd.DataFrame(words, rows)


def _as_answers(column: pd.Series) -> pd.Series:
    if column.dtype.kind == "f" and set(column.dropna().unique()) == {0, 1}:
        return column.map({0: "no", 1: "yes"})
    return column


def _describe(column: pd.Series, subjects: Ints) -> str:
    column = _as_answers(column).reset_index(drop=True).repeat(subjects)
    if column.dtype.kind == "f":
        least, middle, most = map(number, column.quantile([0, 0.5, 1]))
        return f"median {middle}, from {least} to {most}"
    counts = column.value_counts()
    shown = ", ".join(f"{level} ({count:,})" for level, count in counts.iloc[:8].items())
    return shown + (f", and {len(counts) - 8} more" if len(counts) > 8 else "")


def set_in_words(point: xr.Dataset) -> str:
    lower, upper = float(point.lower), float(point.upper)
    text = f"{number(lower)} to {number(upper)}"
    if np.isinf(upper):
        text = f"{say(point, 'at or after', 'at least')} {number(lower)}"
    elif np.isinf(lower):
        text = f"at most {number(upper)}"
    text += f" {point.attrs['unit']}" if "unit" in point.attrs else ""
    text += " *" if point.beyond_follow_up or point.rests_on_shape or point.uninformed else ""
    return say(point, "any time", "any value") if point.trivial else text


def _most_telling(X: pd.DataFrame, bounds: Floats) -> pd.Series | None:
    """Give the covariate that explains most of how the bounds vary."""
    ranks = pd.Series(bounds).rank()

    def explained(name: Hashable) -> float:
        values = X[name].reset_index(drop=True)
        bins = np.ceil(8 * values.rank(pct=True)) if values.dtype.kind == "f" else values
        return float(ranks.groupby(bins, observed=True).transform("mean").std())

    return X[max(X.columns, key=explained)] if X.shape[1] else None
