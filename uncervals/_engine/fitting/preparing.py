"""The second stage: covariates as the components get them, with missing values filled in."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.design import checked_widths
from uncervals._data.missing import Filling, fills_missing
from uncervals._data.rows import LANDMARKS, Rows
from uncervals._engine.cautions.subjects import caution_newly_missing
from uncervals._engine.fitting.setup import InitialBackend, Setup
from uncervals._engine.model.backend import CheckedBackend


class Prepared(NamedTuple):
    """The rows with their covariates prepared, and the `filling` for any missing values.

    If each row is a visit, `landmarks` says how the rows were read.
    """

    rows: Rows
    filling: Filling | None
    landmarks: State | None


def prepare(setup: Setup, rows: Rows) -> Prepared:
    start = setup.start
    if start.backend.can.tags.dummy_columns:
        checked_widths(start.schema, len(rows))
    filling = start.filling
    if filling is not None:
        caution_newly_missing(filling.newly_missing(rows.X), rows.X.index)
    if fills_missing(setup.settings.missing) and filling is None:
        filling = _learn_filling(start, rows.with_unsampled().X)
    prepared = rows.with_covariates((filling or start.schema).conform)
    if setup.can.fit_ratio is not None:
        options = {"fill": filling.conform} if filling is not None and setup.can.fills else {}
        setup.can.fit_ratio(prepared.X, prepared.population_weight, **options)
    return Prepared(prepared, filling, rows.X.attrs.get(LANDMARKS))


def _learn_filling(start: InitialBackend, X: pd.DataFrame) -> Filling:
    """Learn what stands in for missing values.

    A backend that is already fitted gets columns that flag them only if it can't predict without.
    """
    _refuse_filled_strata(start, X)
    filling = Filling.learn(start.schema, X)
    if not (start.fitted and filling.incomplete_columns):
        return filling
    plain = filling.unmarked()
    if not _can_predict(start.backend, plain, X) and _can_predict(start.backend, filling, X):
        return filling
    warn(
        f"{listing(filling.incomplete_columns)}: the backend is already fitted and has no flag for "
        "missing values, so they only take the median or the commonest level. The bounds are "
        "calibrated with that filling. To learn what a missing value says, fit the backend here.",
        DataWarning,
    )
    return plain


def _refuse_filled_strata(start: InitialBackend, X: pd.DataFrame) -> None:
    for name, levels in start.schema.levels.items():
        if levels is None and name in start.backend.can.tags.strata and X[name].isna().any():
            raise ValueError(
                f"The strata {name!r} are numbers, and those that are missing would join the "
                "median's stratum. Make the column a category, so that they get a stratum of "
                "their own."
            )


def _can_predict(backend: CheckedBackend, filling: Filling, X: pd.DataFrame) -> bool:
    row = filling.conform(X.iloc[:1])
    try:
        backend.cdf(np.array([backend.typical]), row)
    except (ValueError, LookupError):
        return False
    return True
