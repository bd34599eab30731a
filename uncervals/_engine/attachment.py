"""What a fitted predictor holds. The package's tools read it here, and users don't see it."""

from dataclasses import replace
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from uncervals._data.covariates import note_features
from uncervals._data.rows import Rows
from uncervals._engine.model.target import Target

_SLOT = "_attached"


class Attached(NamedTuple):
    """The model, and the rows that it was made from. A loaded model has none."""

    model: Target
    rows: Rows | None


def attach(predictor: BaseEstimator, target: Target, rows: Rows | None) -> None:
    setattr(predictor, _SLOT, Attached(target, rows))
    vars(predictor).update(target.backend.attributes)
    note_features(predictor, target.schema.levels)


def is_attached(predictor: BaseEstimator) -> bool:
    return hasattr(predictor, _SLOT)


def attached(predictor: BaseEstimator) -> Attached:
    if not is_attached(predictor):
        step = "calibrate" if getattr(predictor, "prefit", False) else "fit"
        raise NotFittedError(f"This model isn't fitted yet. Call {step}(X, y) first.")
    return getattr(predictor, _SLOT)


def rows_of_fit(predictor: BaseEstimator, *given: object) -> Rows:
    """Give the rows to check where `diagnose` has no y. Nothing else may then be `given`."""
    if any(argument is not None for argument in given):
        raise ValueError("Give y along with the rows to check, or no data to use that of fit.")
    rows = attached(predictor).rows
    if rows is None:
        raise ValueError("A model file doesn't hold the data of fit. Give diagnose X and y.")
    return rows


def annotate(predictor: BaseEstimator, **facts: Any) -> None:
    target, rows = attached(predictor)
    attach(predictor, replace(target, facts=replace(target.facts, **facts)), rows)
