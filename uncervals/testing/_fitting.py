"""Fitting a backend under check, and asking for its curves."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.testing._checking import Checker, ContractError


def fit_unless_refused(
    check: Checker, X: pd.DataFrame, y: Intervals, **weights: Floats
) -> Backend | None:
    """A wrapper can't tell in advance what its estimator takes, so it may raise a ValueError."""
    try:
        return fit(check, X, y, **weights)
    except ContractError as error:
        if isinstance(error.__cause__, ValueError):
            return None
        raise


def fit(check: Checker, X: pd.DataFrame, y: Intervals, **weights: Floats) -> Backend:
    backend, given = check.fresh(), X.copy()
    if BackendAbilities.of(backend).wants_seed:
        backend.random_state = 0
    kinds = ", ".join(kind for kind, count in y.counts().items() if count)
    with check.step(f"fit a number and a category, on rows that are {kinds}"):
        returned = backend.fit(given, y, **weights)
    check.require(returned is backend, "fit must return self")
    check.require(given.equals(X), "fit must not change X")
    return backend


def cdf(check: Checker, backend: Backend, t: Floats, X: pd.DataFrame) -> Floats:
    with check.step("evaluate cdf(t, X)"), np.errstate(over="ignore", divide="ignore"):
        values = np.asarray(backend.cdf(t.copy(), X.copy()), dtype=float)
    check.require(
        values.shape == t.shape,
        f"cdf must give one value per row, shape {t.shape}, not {values.shape}",
    )
    check.require(~np.isnan(values), "cdf must not give NaN")
    check.require((values >= -1e-9) & (values <= 1 + 1e-9), "cdf must lie in [0, 1]")
    return values
