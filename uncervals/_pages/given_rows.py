"""The rows that a user gives to a page in Python, as a command would have read them."""

from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import as_weights
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import as_frame
from uncervals._data.rows import Rows, as_clusters, as_labels
from uncervals._laws.law import Data, RowsOfTargets, first_of
from uncervals._model.model import Model
from uncervals._outcomes.family import Outcome
from uncervals.io._reading.table import Table, Tables
from uncervals.outcome import Intervals


def tables_of(model: Model, data: Data) -> Tables:
    """Give a table for each outcome. The model has already accepted these rows."""
    target, given = model.first, data.y if model.law.joint else {None: data.y}
    outcomes = {name: _as_outcome(y) for name, y in given.items()}
    n = len(first_of(outcomes))
    frame, levels = target.schema.aligned(as_frame(data.X, n)), target.schema.levels
    X = frame[[name for name in levels if name in frame]].copy()
    for name in X:
        if levels[name] is None:
            X[name] = pd.to_numeric(X[name], errors="coerce").to_numpy(float, na_value=np.nan)
    weight = None if data.sample_weight is None else as_weights(data.sample_weight, n)
    groups, clusters = as_labels(data.groups, n), as_clusters(data.clusters, n)
    unit = target.facts.unit
    return {
        name: Table(X, y, getattr(y, "entry", None), weight, groups, clusters, unit=unit)
        for name, y in outcomes.items()
    }


def rows_if_new(model: Model, data: Data) -> RowsOfTargets | None:
    """Give the rows as each target takes them, or None if they are those of the model's fit."""
    rows = model.law.read_rows(model.targets, data, model.settings["weight_type"])
    given, facts = first_of(rows), model.first.facts
    unweighted = model.law.read_rows(model.targets, Data(data.X, data.y), "survey")
    if model.rows is None or not _same_outcomes(model.first_rows, first_of(unweighted)):
        if given.counts() == facts.counts:
            warn(
                "These rows have the same number of each kind of censoring as those of the fit. "
                "The checks take them as new subjects, and flatter the model if they aren't. For "
                "a report on the rows of the fit, give a predictor that isn't fitted yet.",
                DataWarning,
            )
        return {name: part.as_sample() for name, part in rows.items()}
    fitted = model.first_rows
    # Of very many counted subjects the fit holds only a sample, so only their number is compared.
    same_weights = len(fitted) < facts.n_rows or (
        np.array_equal(given.position, fitted.position) and np.allclose(given.weight, fitted.weight)
    )
    same_clusters = (given.clusters is None) == (fitted.clusters is None)
    if not (given.total == facts.n_rows and same_weights and same_clusters):
        raise ValueError(
            "These are the rows that the model was fitted on, but with other weights or clusters. "
            "Give the sample_weight and clusters that fit got."
        )
    return None


def _as_outcome(y: Any) -> Any:
    """Read a frame or an array as intervals. An outcome of any kind stays as it is."""
    return y if isinstance(y, Outcome) else Intervals.of(y)


def _same_outcomes(fitted: Rows, given: Rows) -> bool:
    if fitted.n_given != len(given):
        return False
    y = given.y[fitted.position]
    return np.array_equal(y.lower, fitted.y.lower) and np.array_equal(y.upper, fitted.y.upper)
