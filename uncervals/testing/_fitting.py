"""Fitting a backend under check, and asking for its curves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals._outcomes.piecewise import Piecewise
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.testing._checking import Checker, ContractError


@dataclass(frozen=True)
class BackendChecker(Checker):
    """A checker that can translate simulated rows into the columns and time unit of given data.

    With `covariates`, each simulated row is replaced by a row of that table: x = −2 picks the
    first, x = 2 the last, and so on in between. Every time is multiplied by `unit`. So a backend
    that needs certain columns, or times in days, can still be checked against a known law.
    """

    covariates: pd.DataFrame | None = None
    unit: float = 1.0

    def table(self, X: pd.DataFrame) -> pd.DataFrame:
        """Give a copy of the covariates, as the backend is to get them."""
        if self.covariates is None:
            return X.copy()
        count = len(self.covariates)
        rows = ((X.x.to_numpy() + 2) / 4 * count).astype(int).clip(0, count - 1)
        return self.covariates.iloc[rows].set_axis(X.index)


def stretched(y: Intervals, factor: float) -> Intervals:
    """Multiply every time of the rows by a factor."""
    if factor == 1:
        return y
    entry, cutoff = (None if end is None else factor * end for end in (y.entry, y.cutoff))
    if y.pieces.single:
        return Intervals(factor * y.lower, factor * y.upper, entry, cutoff)
    pieces = y.pieces.with_ends(factor * y.pieces.lower, factor * y.pieces.upper)
    return Piecewise(pieces, entry, cutoff)


def fit_unless_refused(
    check: BackendChecker, X: pd.DataFrame, y: Intervals, **weights: Floats
) -> Backend | None:
    """Fit a copy of the backend, or give None if it refuses the data with a ValueError.

    Refusing is allowed, since a wrapper can't tell in advance what its estimator accepts.
    """
    try:
        return fit(check, X, y, **weights)
    except ContractError as error:
        if isinstance(error.__cause__, ValueError):
            return None
        raise


def fit(check: BackendChecker, X: pd.DataFrame, y: Intervals, **weights: Floats) -> Backend:
    backend, given = check.fresh(), check.table(X)
    if BackendAbilities.of(backend).wants_seed:
        backend.random_state = 0
    kinds = ", ".join(kind for kind, count in y.counts().items() if count)
    with check.step(f"fit the columns {listing(given) or '(none)'}, on rows that are {kinds}"):
        returned = backend.fit(given, stretched(y, check.unit), **weights)
    check.require(returned is backend, "fit must return self")
    check.require(given.equals(check.table(X)), "fit must not change X")
    return backend


def cdf(check: BackendChecker, backend: Backend, t: Floats, X: pd.DataFrame) -> Floats:
    with check.step("evaluate cdf(t, X)"), np.errstate(over="ignore", divide="ignore"):
        values = np.asarray(backend.cdf(check.unit * t, check.table(X)), dtype=float)
    check.require(
        values.shape == t.shape,
        f"cdf must give one value per row, shape {t.shape}, not {values.shape}",
    )
    check.require(~np.isnan(values), "cdf must not give NaN")
    check.require((values >= -1e-9) & (values <= 1 + 1e-9), "cdf must lie in [0, 1]")
    return values
