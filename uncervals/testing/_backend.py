"""The check of a backend."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema, as_data
from uncervals._data.units import for_the_engine, is_linear, scale_of_fitted
from uncervals._outcomes.piecewise import likeliest, typical_duration
from uncervals._outcomes.scale import scale_to_fit
from uncervals._plugins.abilities import BackendAbilities, RowWise
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.testing._checking import ContractError, example_data
from uncervals.testing._fitting import BackendChecker, cdf, fit, stretched
from uncervals.testing._laws import check_laws

_BY_NAME = (
    "cdf must match columns by name, or refuse them in another order, but it gave other risks when "
    "they were swapped (a subclass of uncervals.backends.Base matches them)"
)


def check_backend(
    backend: Any, *, intervals: bool = True, X: Any = None, y: Any = None, prefit: bool = False
) -> None:
    """Fit copies of a backend, and hold them to `contracts.Backend`.

    The backend must recover a known law, also from rows with any entry, cutoffs and pieces that it
    declares. Weights must act like repeated rows, and an interval must leave out its lower end.

    Parameters
    ----------
    backend : Backend
    intervals : bool
        False makes all simulated rows exact or right-censored, for a backend that refuses others.
    X, y : optional
        Your own data. The known laws are then simulated on rows of `X`, in the time unit of `y`.
        By default the data has the columns `x`, a number, and `site`, a category. Risks that change
        when the columns are swapped are an error on your data, and otherwise a warning.
    prefit : bool
        True checks the curves of a backend that is already fitted, on `X` and at times like those
        of `y`. Its `fit` is never called.
    """
    check = BackendChecker("backend", backend)
    if y is None and (prefit or X is not None):
        raise ValueError(
            "Give X and y together, as to fit: y says at which times to check the curves. A prefit "
            "backend needs them, since only you know its columns."
        )
    if prefit:
        _check_prefit(check, X, y)
    elif y is None:
        _check_on_simulated_rows(check, intervals)
    else:
        _check_on_given_rows(check, X, y, intervals)


def _check_on_simulated_rows(check: BackendChecker, intervals: bool) -> None:
    X, y = example_data(120, 0, intervals)
    fitted = fit(check, X, y)
    same = _check_curves(check, fitted, X, 1.0)
    _check_refit(check, same, X, y, earlier=example_data(60, 1, intervals))
    if _follows_outcomes(check, same, X, y):
        check_laws(check, BackendAbilities.of(fitted), intervals)
    # A predictor always gives a backend its columns in the order of the fit, so matching them by
    # position earns only a warning. A second numeric column is added to reveal that fault: with
    # one, pd.get_dummies would undo the swap, since it puts the category last.
    X = X.assign(age=np.random.default_rng(0).normal(size=len(X)))
    with suppress(ContractError):
        if not _answers_alike(check, fit(check, X, y), X, 1.0, _reordered(X)):
            warn(f"The backend {type(check.component).__name__}: {_BY_NAME}.", DataWarning)


def _check_on_given_rows(check: BackendChecker, table: Any, outcome: Any, intervals: bool) -> None:
    can = BackendAbilities.of(check.fresh())
    scale = scale_to_fit(outcome, None, linear=is_linear(check.component))
    X, y, _ = as_data(table, scale.to_intervals(outcome))
    X, unit = Schema.learn(X, labels=can.tags.strata).conform(X), typical_duration(y)
    for what, present, declared in (
        ("entry", y.entry, can.entry),
        ("cutoff", y.cutoff, can.cutoff),
    ):
        if present is not None and not declared:
            raise ValueError(
                f"y has {what} times, but the backend doesn't set supports_{what}, so a predictor "
                "would refuse this data. Declare it if fit honours them, or give other rows."
            )
    # A predictor hands a backend that doesn't take pieces one interval for each row.
    y = y if can.pieces else likeliest(y)
    fitted = fit(check, X, y)
    same = _check_curves(check, fitted, X, unit)
    _check_names(check, fitted, X, unit, table)
    _check_refit(check, same, X, y, earlier=(X, stretched(y, 2)))
    if _follows_outcomes(check, same, X, y):
        shuffled = X.iloc[np.random.default_rng(0).permutation(len(X))]
        check_laws(replace(check, covariates=shuffled, unit=unit), can, intervals)


def _check_prefit(check: BackendChecker, table: Any, outcome: Any) -> None:
    scale = scale_of_fitted(check.component, outcome, None)
    fitted = for_the_engine(check.fresh(), scale, True)
    X, y, _ = as_data(table, scale.to_intervals(outcome))
    schema = Schema.learn(X, keep_unused=True, labels=BackendAbilities.of(fitted).tags.strata)
    X, unit = schema.conform(X), typical_duration(y)
    _check_curves(check, fitted, X, unit)
    _check_names(check, fitted, X, unit, table)
    # A predictor reads the levels from the calibration rows, which may list them in another order.
    relisted = X.copy()
    for name in X.select_dtypes("category"):
        relisted[name] = X[name].cat.reorder_categories(X[name].cat.categories[::-1])
    check.require(
        _answers_alike(check, fitted, X, unit, [relisted]),
        "cdf must match a category's levels by name, or refuse them in another order, but it gave "
        "other risks when they were listed in reverse",
    )


def _check_curves(
    check: BackendChecker, fitted: Backend, X: pd.DataFrame, unit: float
) -> Callable[[Backend], bool]:
    """Check a fitted backend's curves at times around `unit`.

    Gives a function that says whether another fitted backend has the same curves.
    """
    can = BackendAbilities.of(fitted)
    times, count = unit * np.geomspace(0.01, 20, 25), min(len(X), 6)
    t, rows = np.tile(times, count), X.iloc[np.repeat(np.arange(count), len(times))]
    values = cdf(check, fitted, t, rows)
    curves = values.reshape(count, -1)
    check.require(
        np.diff(curves) >= -1e-9, "cdf must never decrease in t (is it the survival function?)"
    )
    rises = curves[:, -1] > curves[:, 0]
    check.require(rises.any(), "cdf must rise over the times of the data")

    def same(other: Backend) -> bool:
        return np.allclose(cdf(check, other, t, rows), values, atol=1e-7)

    check.require(same(fitted), "cdf must give the same answer when asked twice")
    order = np.random.default_rng(0).permutation(len(t))
    for part in (order, order[:7], order[:1]):
        alone = cdf(check, fitted, t[part], rows.iloc[part])
        check.require(
            np.isclose(alone, values[part], atol=1e-7),
            "cdf must be row-wise: F(t[i] | X[i]) can't depend on other rows",
        )
    with check.step("take the very small and very large times at which cdf is inverted"):
        cdf(check, fitted, np.array([1e-30, 1e15]), X.iloc[np.arange(2) % count])
    if can.quantile is not None:
        _check_quantile(check, fitted, can.quantile, X.iloc[:20])
    if can.log_survival is not None:
        with check.step("evaluate log_survival(t, X)"):
            logs = np.asarray(can.log_survival(t.copy(), rows.copy()), dtype=float)
        check.require(
            logs.shape == t.shape and np.allclose(-np.expm1(logs), values, atol=1e-7),
            "log_survival must be log(1 − cdf)",
        )
    if (restored := check.restored(fitted)) is not None:
        check.require(same(restored), "set_state(get_state()) must restore the same cdf")
    return same


def _check_quantile(
    check: BackendChecker, backend: Backend, quantile: RowWise, X: pd.DataFrame
) -> None:
    p = np.linspace(0.02, 0.98, len(X))
    with check.step("evaluate quantile(p, X)"):
        t = np.asarray(quantile(p, X), dtype=float)
    check.require(
        t.shape == p.shape and (t >= 0).all(), "quantile must give one time ≥ 0 per row, and no NaN"
    )
    t = t.clip(1e-30, 1e15)
    reached = (cdf(check, backend, t * (1 + 1e-6), X) >= p - 1e-6) | (t == 1e15)
    first = (cdf(check, backend, t * (1 - 1e-6), X) <= p + 1e-6) | (t == 1e-30)
    check.require(reached & first, "quantile must give the first time at which cdf reaches p")


def _check_refit(
    check: BackendChecker,
    same: Callable[[Backend], bool],
    X: pd.DataFrame,
    y: Intervals,
    earlier: tuple[pd.DataFrame, Intervals],
) -> None:
    with check.step("be fitted a second time"):
        again = fit(check, *earlier)
        again.fit(X, y)
    check.require(
        same(again),
        "fit must forget any earlier fit, and give the same result for the same random_state",
    )


def _follows_outcomes(
    check: BackendChecker, same: Callable[[Backend], bool], X: pd.DataFrame, y: Intervals
) -> bool:
    """Say whether the curves depend on y. They need not, if the backend knows its law."""
    slower = fit(check, X, stretched(y, 2))
    if not same(slower):
        return True
    # Unchanged curves are allowed only from a backend that is given its law, such as an oracle. It
    # stores nothing about the outcomes, so its two fits must pickle to the same bytes.
    kept = {cloudpickle.dumps(fitted) for fitted in (slower, fit(check, X, y))}
    check.require(len(kept) == 1, "fit must follow y: doubling all times left cdf as it was")
    return False


def _check_names(
    check: BackendChecker, fitted: Backend, X: pd.DataFrame, unit: float, as_given: Any
) -> None:
    # The columns of an array have no names but their positions.
    if not isinstance(as_given, np.ndarray | list):
        check.require(_answers_alike(check, fitted, X, unit, _reordered(X)), _BY_NAME)


def _reordered(X: pd.DataFrame) -> list[pd.DataFrame]:
    """Give the table with its columns reversed, and with each moved along by one."""
    positions = np.arange(X.shape[1])
    return [X.iloc[:, order] for order in (positions[::-1], np.roll(positions, 1))]


def _answers_alike(
    check: BackendChecker, fitted: Backend, X: pd.DataFrame, unit: float, forms: list[pd.DataFrame]
) -> bool:
    """Say whether each of `forms`, a rearranged `X`, either gets the same risks or is refused."""
    rows = np.linspace(0, len(X) - 1, 100).astype(int)
    t = unit * np.resize([0.5, 1.0, 2.0], len(rows))
    values = cdf(check, fitted, t, X.iloc[rows])
    for form in forms:
        with suppress(ContractError):
            if not np.allclose(cdf(check, fitted, t, form.iloc[rows]), values, atol=1e-7):
                return False
    return True
