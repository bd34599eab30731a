"""The section on the subjects' bounds, or on their joint regions."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from uncervals import plots
from uncervals._base.arrays import Floats
from uncervals._engine.predicting.doubt import takes_doubt
from uncervals._pages.analysis import Analysis
from uncervals._pages.pictures import picture
from uncervals._pages.words import (
    cause_in_words,
    percent,
    quantiles_in_words,
    set_in_words,
    subjects_per_row,
    with_subjects,
)
from uncervals.plots._style import shape_of


def about_bounds(analysis: Analysis) -> dict[str, object]:
    subjects = subjects_per_row(analysis.table, analysis.weight_type)
    return {
        "shape": shape_of(analysis.b),
        "quartiles": {
            name: quantiles_in_words(ends, subjects, [0.25, 0.5, 0.75])
            for name, ends in zip(analysis.model.targets, analysis.ends.T, strict=True)
        },
        "pictures": _pictures(analysis),
        "examples": _examples(analysis),
        "cautions": analysis.cautions,
        "doubt": _doubt(analysis),
    }


def _pictures(analysis: Analysis) -> list[str]:
    model, X = analysis.model, analysis.table.X
    if model.law.joint:
        first, *others = model.targets
        return [picture(plots.regions, analysis.bounds, [first, name]) for name in others]
    if model.law.competing:
        return []
    if X.isna().any(axis=None):
        # A subject with a missing covariate still needs a position on the plot's axis, so the value
        # that the model filled in is used.
        X = model.first.conform(X)
    along = _most_explanatory(X, analysis.ends[:, 0])
    return [picture(plots.bounds, analysis.bounds, along, most=100)]


def _examples(analysis: Analysis) -> dict[str, tuple[list[object], list[list[str]]]]:
    """Give tables of some subjects' sets, by title. Several targets get one for each question."""
    law, bounds, rows = analysis.model.law, analysis.bounds, analysis.examples
    between = " region, with each side a " if law.joint else " "
    questions = {
        f"{percent(1 - alpha)}{between}{shape_of(b)}": bounds.sel(alpha=alpha, b=b)
        for alpha in bounds.alpha.to_numpy().tolist()
        for b in bounds.b.to_numpy().tolist()
    }

    def table(columns: dict[str, xr.Dataset], most: int) -> tuple[list[object], list[list[str]]]:
        cells = [[set_in_words(sets.isel(point=row)) for sets in columns.values()] for row in rows]
        return with_subjects(analysis.shown, rows, list(columns), cells, most)

    if not law.dimension:
        return {"": table(questions, most=6)}
    names = [
        cause_in_words(name) if law.competing else str(name) for name in analysis.model.targets
    ]
    return {
        title: table({name: sets.isel({law.dimension: k}) for k, name in enumerate(names)}, most=4)
        for title, sets in questions.items()
    }


def _doubt(analysis: Analysis) -> dict[str, object] | None:
    """Plot how the median subject's bound varies with the doubt, if it can be set after the fit."""
    calibration, ranked = analysis.model.first.calibration, analysis.ends[:, 0]
    if analysis.model.law.joint or not takes_doubt(calibration.scheme):
        return None
    middle = np.argsort(ranked, kind="stable")[len(ranked) // 2]
    one = analysis.table.take(np.arange(len(ranked)) == middle)
    question = {"alpha": analysis.alpha, "b": analysis.b, "groups": one.group, "entry": one.entry}
    question["confidence"] = analysis.bounds.attrs.get("confidence")
    return {
        "subject": str(one.X.index[0]),
        "used": f"{calibration.can.doubt:g}",
        "picture": picture(plots.doubt, analysis.predictor, one.X, height=3.2, **question),
    }


def _most_explanatory(X: pd.DataFrame, bounds: Floats) -> pd.Series | None:
    """Give the covariate that explains most of how the bounds vary."""
    ranks = pd.Series(bounds).rank()

    def explained(name: Hashable) -> float:
        values = X[name].reset_index(drop=True)
        bins = np.ceil(8 * values.rank(pct=True)) if values.dtype.kind == "f" else values
        return float(ranks.groupby(bins, observed=True).transform("mean").std())

    return X[max(X.columns, key=explained)] if X.shape[1] else None
