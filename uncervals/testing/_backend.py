"""The check of a backend."""

from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats
from uncervals._plugins.abilities import BackendAbilities, RowWise
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.simulation import simulate
from uncervals.testing._checking import Checker, ContractError, example_data


def check_backend(backend: Any) -> None:
    """Fit copies of a backend on small data, and hold them to `contracts.Backend`.

    The data has the columns `x`, a number, and `site`, a category.
    """
    check = Checker("backend", backend)
    X, y = example_data(120, 0)
    fitted = _fit(check, X, y)
    can = BackendAbilities.of(fitted)
    times = np.geomspace(0.01, 20, 25)
    t, rows = np.tile(times, 6), X.iloc[np.repeat(np.arange(6), len(times))]
    values = _cdf(check, fitted, t, rows)
    curves = values.reshape(6, -1)
    check.require(
        np.diff(curves) >= -1e-9, "cdf must never decrease in t (is it the survival function?)"
    )
    check.require(curves[:, -1] > curves[:, 0], "cdf must rise over the times of the data")

    def same(other: Backend) -> bool:
        return np.allclose(_cdf(check, other, t, rows), values, atol=1e-7)

    check.require(same(fitted), "cdf must give the same answer when asked twice")
    order = np.random.default_rng(0).permutation(len(t))
    for part in (order, order[:7], order[:1]):
        alone = _cdf(check, fitted, t[part], rows.iloc[part])
        check.require(
            np.isclose(alone, values[part], atol=1e-7),
            "cdf must be row-wise: F(t[i] | X[i]) can't depend on other rows",
        )
    with check.step("take the very small and very large times at which cdf is inverted"):
        _cdf(check, fitted, np.array([1e-30, 1e15]), X.iloc[:2])
    with check.step("be fitted a second time"):
        again = _fit(check, *example_data(60, 1))
        again.fit(X, y)
    check.require(
        same(again),
        "fit must forget any earlier fit, and give the same result for the same random_state",
    )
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

    # A backend that knows its law has nothing to learn from weights or entry either.
    if not same(_fit(check, X, Intervals(2 * y.lower, 2 * y.upper))):
        if can.weights:
            weighted = _fit_unless_refused(check, X, y, sample_weight=1.0 + 4 * (y.upper < 0.8))
            check.require(
                not (weighted and same(weighted)),
                "fit takes sample_weight, so it must not ignore it",
            )
        if can.entry:
            entry = 0.8 * y.lower * (np.arange(len(y)) % 2)
            late = _fit_unless_refused(check, X, Intervals(y.lower, y.upper, entry))
            check.require(
                not (late and same(late)), "supports_entry is set, so fit must not ignore y.entry"
            )
        if can.cutoff:
            _check_cutoff(check)


def _check_cutoff(check: Checker) -> None:
    """Cutoffs from U(0, 2) make F(0.8) / F(1.5) look much too high, if they are ignored."""
    data = simulate("correct", 1500, "exact", 0, cutoff=lambda n, rng: rng.uniform(0, 2, n))
    X = data.X.assign(site=pd.Categorical(np.resize(["north", "south", "west"], 1500)))
    fitted = _fit_unless_refused(check, X, data.y)
    if fitted is not None:
        early, late, new = np.full(300, 0.8), np.full(300, 1.5), X[:300]
        found = _cdf(check, fitted, early, new).sum() / _cdf(check, fitted, late, new).sum()
        truth = data.cdf(early, new).sum() / data.cdf(late, new).sum()
        check.require(
            abs(found - truth) < 0.09,
            f"supports_cutoff is set, so fit must allow for y.cutoff: of the events by 1.5 it puts "
            f"{found:.0%} by 0.8, where {truth:.0%} is right",
        )


def _fit_unless_refused(
    check: Checker, X: pd.DataFrame, y: Intervals, **weights: Floats
) -> Backend | None:
    """A wrapper can't tell in advance what its estimator takes, so it may raise a ValueError."""
    try:
        return _fit(check, X, y, **weights)
    except ContractError as error:
        if isinstance(error.__cause__, ValueError):
            return None
        raise


def _fit(check: Checker, X: pd.DataFrame, y: Intervals, **weights: Floats) -> Backend:
    backend, given = check.fresh(), X.copy()
    if BackendAbilities.of(backend).wants_seed:
        backend.random_state = 0
    with check.step(
        "fit a number and a category, on exact, left-, right- and interval-censored rows"
    ):
        returned = backend.fit(given, y, **weights)
    check.require(returned is backend, "fit must return self")
    check.require(given.equals(X), "fit must not change X")
    return backend


def _cdf(check: Checker, backend: Backend, t: Floats, X: pd.DataFrame) -> Floats:
    with check.step("evaluate cdf(t, X)"), np.errstate(over="ignore", divide="ignore"):
        values = np.asarray(backend.cdf(t.copy(), X.copy()), dtype=float)
    check.require(
        values.shape == t.shape,
        f"cdf must give one value per row, shape {t.shape}, not {values.shape}",
    )
    check.require(~np.isnan(values), "cdf must not give NaN")
    check.require((values >= -1e-9) & (values <= 1 + 1e-9), "cdf must lie in [0, 1]")
    return values


def _check_quantile(check: Checker, backend: Backend, quantile: RowWise, X: pd.DataFrame) -> None:
    p = np.linspace(0.02, 0.98, len(X))
    with check.step("evaluate quantile(p, X)"):
        t = np.asarray(quantile(p, X), dtype=float)
    check.require(
        t.shape == p.shape and (t >= 0).all(), "quantile must give one time ≥ 0 per row, and no NaN"
    )
    t = t.clip(1e-30, 1e15)
    reached = (_cdf(check, backend, t * (1 + 1e-6), X) >= p - 1e-6) | (t == 1e15)
    first = (_cdf(check, backend, t * (1 - 1e-6), X) <= p + 1e-6) | (t == 1e-30)
    check.require(reached & first, "quantile must give the first time at which cdf reaches p")
