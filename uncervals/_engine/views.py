"""Fitting the backend, and seeing each calibration row through a fit that didn't hold it."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._base.progress import track
from uncervals._base.warnings import DataWarning
from uncervals._data.rows import Rows
from uncervals._data.window import Window
from uncervals._engine.backend import CheckedBackend
from uncervals._engine.curves import SubjectCurves
from uncervals._engine.plan import Plan
from uncervals._engine.scoring import Scoring
from uncervals._stats.subjects import Subjects


class View(NamedTuple):
    """Rows as a backend sees them. `features` are the score's, and may have no columns.

    Of the rows that are `lost` the backend can say nothing: see `SubjectCurves.lost`.
    """

    lower_pit: Floats
    upper_pit: Floats
    risk: Floats
    features: Floats
    lost: Mask


def view(backend: CheckedBackend, scoring: Scoring, rows: Rows) -> View:
    curves = SubjectCurves(backend, rows.X, Window.of(rows.y))
    return View(*curves.pit(rows.y), curves.risk(), scoring.features(curves), curves.lost)


def fit_backend(backend: CheckedBackend, rows: Rows, rng: np.random.Generator) -> CheckedBackend:
    if rows.y.right_censored.all():
        raise ValueError(
            f"There are no events among the {len(rows):,} rows that fit the backend: the data has "
            "too few to share out. Use more data, or a smaller calibration_size."
        )
    return backend.fitted(rows.X, rows.y, rows.weight, int(rng.integers(2**31)))


def refit_quietly(backend: CheckedBackend, rows: Rows, rng: np.random.Generator) -> CheckedBackend:
    """Fit on a part or a resample, whose constant or separating columns are nobody's concern."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return fit_backend(backend, rows, rng)


def fit_and_view(
    backend: CheckedBackend, scoring: Scoring, rows: Rows, plan: Plan, rng: np.random.Generator
) -> tuple[CheckedBackend, Rows, View]:
    """Give the backend that predicts, the calibration rows, and the out-of-sample view of them."""
    if plan.share:
        held = Subjects(rows.weight).hold_out(plan.share, rng, rows.group_codes()[1])
        fitted = fit_backend(backend, rows.take(np.flatnonzero(~held)), rng)
        rows = rows.take(np.flatnonzero(held))
        return fitted, rows, view(fitted, scoring, rows)
    if not plan.folds:
        fitted = fit_backend(backend, rows, rng)
        return fitted, rows, view(fitted, scoring, rows)

    fold = Subjects(rows.weight).folds(plan.folds, ~rows.y.right_censored, rng)
    views = []
    # The last pass leaves out no row.
    for k in track(range(plan.folds + 1), plan.folds + 1, "Cross-fitting"):
        if k == plan.folds:
            fitted = fit_backend(backend, rows, rng)
            continue
        part = refit_quietly(backend, rows.take(np.flatnonzero(fold != k)), rng)
        seen = view(part, scoring, rows.take(np.flatnonzero(fold == k)))
        # As ranks, the risks of different folds' fits can be compared.
        views.append(
            seen._replace(risk=(pd.Series(seen.risk).rank().to_numpy() - 0.5) / len(seen.risk))
        )
    back = np.argsort(np.argsort(fold, kind="stable"))
    return (
        fitted,
        rows,
        View(*(np.concatenate(column)[back] for column in zip(*views, strict=True))),
    )
