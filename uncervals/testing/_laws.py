"""The checks of what a backend learns: from plain rows, weights, windows, pieces and shared ends.

A backend may have the wrong form, or be random, so these compare average risks, and loosely. Each
is built so that the fault it looks for is about three times its tolerance.
"""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._outcomes.piecewise import Piecewise
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Backend
from uncervals.outcome import Intervals
from uncervals.simulation import simulate
from uncervals.testing._checking import with_site
from uncervals.testing._fitting import BackendChecker, cdf, fit, fit_unless_refused
from uncervals.testing._pieces import from_tests

# Mean risks are compared at these times, and may be off by less than `_TOLERANCE`.
_TIMES = np.array([0.5, 1.0, 1.5])
_TOLERANCE = 0.09


def check_laws(check: BackendChecker, can: BackendAbilities, intervals: bool) -> None:
    _check_plain(check, intervals)
    # A wrapper often takes another path when no row is an interval, so both kinds are tried.
    for coarse in (True, False) if intervals else (False,):
        _check_half_open(check, coarse)
        if can.weights:
            _check_weights(check, coarse)
        if can.entry:
            _check_entry(check, coarse)
        if can.cutoff:
            _check_cutoff(check, coarse)
    if can.entry and can.cutoff:
        _check_both_sides(check)
    if can.pieces:
        _check_pieces(check)


def _cohort(n: int, coarse: bool, entry: Floats | None = None) -> tuple[pd.DataFrame, Intervals]:
    """Simulate exponential times of mean 1, whatever x. Nearly every family can come near those.

    x rises with the row's number. Each subject has eight visits after their entry. An event before
    the last visit is known to lie between two visits if `coarse`, and is exact otherwise. The law
    has no memory, so a time given entry is that entry plus a new exponential time.
    """
    rng, start = np.random.default_rng(0), 0.0 if entry is None else entry
    # The times are evenly spaced quantiles in each half of x, which leaves little sampling error.
    levels = np.concatenate([rng.permutation(n // 2) + 0.5 for _ in range(2)]) / (n // 2)
    waits, visits = -np.log1p(-levels), np.cumsum(rng.uniform(0.05, 0.6, (n, 8)), axis=1)
    lower = np.where(visits < waits[:, None], visits, 0).max(axis=1)
    upper = np.where(visits < waits[:, None], np.inf, visits).min(axis=1)
    exact = np.isfinite(upper) & (not coarse)
    y = Intervals(
        start + np.where(exact, waits, lower), start + np.where(exact, waits, upper), entry
    )
    return with_site(pd.DataFrame({"x": np.linspace(-2, 2, n)})), y


def _risks(
    check: BackendChecker, backend: Backend, X: pd.DataFrame, times: Floats = _TIMES
) -> Floats:
    """Give the mean risk by each time, for the rows where x is below 0 and for the others."""
    high: Mask = X.x.to_numpy() > 0
    rows = X.iloc[np.tile(np.arange(len(X)), len(times))].reset_index(drop=True)
    each = cdf(check, backend, np.repeat(times, len(X)), rows).reshape(len(times), -1)
    return np.array([each[:, half].mean(axis=1) for half in (~high, high)])


def _require_near(
    check: BackendChecker, found: Floats, right: Floats, rule: str, tolerance: float = _TOLERANCE
) -> None:
    right = np.broadcast_to(right, found.shape)
    worst = np.argmax(np.abs(found - right))
    check.require(
        np.abs(found - right) < tolerance,
        f"{rule}: a risk is {found.flat[worst]:.0%}, where {right.flat[worst]:.0%} is right",
    )


def _kind(coarse: bool) -> str:
    return "intervals" if coarse else "exact and right-censored rows"


def _check_plain(check: BackendChecker, coarse: bool) -> None:
    X, y = _cohort(200, coarse)
    found = _risks(check, fit(check, X, y), X)
    rule = f"fit must come near an exponential law, from {_kind(coarse)}"
    _require_near(check, found, -np.expm1(-_TIMES), rule, 2 * _TOLERANCE)


def _check_half_open(check: BackendChecker, coarse: bool) -> None:
    """Check that the backend leaves out each interval's lower end.

    Both (1, 2] and (1, ∞) rule out an event at 1, so raising their lower ends by a tiny amount must
    not change the fit.
    """
    X, _ = _cohort(120, coarse)
    upper = 0.5 * (1 + np.arange(120) % 4)
    lower = upper - 0.5 * coarse
    if not coarse:
        upper[np.arange(120) // 4 % 3 > 0] = np.inf
    shared, apart = (
        fit_unless_refused(check, X, Intervals(lower * (1 + shift * (lower < upper)), upper))
        for shift in (0, 1e-6)
    )
    if shared is not None and apart is not None:
        rule = f"a row must leave out its lower end, as (lower, upper] does, on {_kind(coarse)}"
        _require_near(check, _risks(check, shared, X), _risks(check, apart, X), rule)


def _check_weights(check: BackendChecker, coarse: bool) -> None:
    """Check that weights act like repeated rows, both as counts and when scaled to a mean of 1.

    Early events get larger weights, most of all where x is high.
    """
    X, y = _cohort(120, coarse)
    weight = 1 + (y.upper < 0.7) * (2 + 4 * (X.x.to_numpy() > 0))
    copies = np.repeat(np.arange(len(y)), weight)
    repeated, right = X.iloc[copies].reset_index(drop=True), None
    for given in (1.0 * weight, weight / weight.mean()):
        if (fitted := fit_unless_refused(check, X, y, sample_weight=given)) is not None:
            if right is None:
                right = _risks(check, fit(check, repeated, y[copies]), repeated)
            rule = f"sample_weight must act like repeated rows, on {_kind(coarse)}"
            _require_near(check, _risks(check, fitted, repeated), right, rule)


def _check_entry(check: BackendChecker, coarse: bool) -> None:
    """Check that the fit allows for late entry. Ignoring it here would halve the risks.

    Two rows in three enter late, and they enter later where x is high.
    """
    spread = np.random.default_rng(1).random(600) * np.linspace(0.8, 1.6, 600)
    X, y = _cohort(600, coarse, spread * (np.arange(600) // 3 % 3 > 0))
    if (fitted := fit_unless_refused(check, X, y)) is not None:
        rule = f"supports_entry is set, so fit must allow for y.entry, on {_kind(coarse)}"
        _require_near(check, _risks(check, fitted, X[::2]), -np.expm1(-_TIMES), rule)


def _check_cutoff(check: BackendChecker, coarse: bool) -> None:
    """Check that the fit allows for cutoffs, which are uniform on (0, 2) here.

    Ignoring them would make F(0.8) / F(1.5) much too high.
    """
    visits = "dense" if coarse else "exact"
    data = simulate("correct", 1500, visits, 0, cutoff=lambda n, rng: rng.uniform(0, 2, n))
    X = with_site(data.X)
    if (fitted := fit_unless_refused(check, X, data.y)) is not None:
        early, late, new = np.full(300, 0.8), np.full(300, 1.5), X[:300]
        found = cdf(check, fitted, early, new).sum() / cdf(check, fitted, late, new).sum()
        truth = data.cdf(early, new).sum() / data.cdf(late, new).sum()
        rule = f"supports_cutoff is set, so fit must allow for y.cutoff, on {_kind(coarse)}"
        _require_near(check, np.array(found), np.array(truth), rule)


def _check_both_sides(check: BackendChecker) -> None:
    """Check the fit on exponential times that are sampled only between an entry and a cutoff.

    Such data determines F only up to a constant factor, so ratios of risks are compared.
    """
    rng = np.random.default_rng(0)
    times, entry = rng.exponential(size=4000), rng.uniform(-0.1, 1.5, 4000).clip(0)
    cutoff = entry + rng.uniform(0.3, 3, 4000)
    sampled = (entry < times) & (times <= cutoff)
    X = with_site(pd.DataFrame({"x": rng.uniform(-2, 2, sampled.sum())}))
    y = Intervals(times[sampled], times[sampled], entry[sampled], cutoff[sampled])
    if (fitted := fit_unless_refused(check, X, y)) is not None:
        found, right = _risks(check, fitted, X[:200]).mean(axis=0), -np.expm1(-_TIMES)
        rule = "fit must allow for y.entry and y.cutoff together, since it declares both"
        _require_near(check, found / max(found[-1], 1e-12), right / right[-1], rule)


def _check_pieces(check: BackendChecker) -> None:
    """Check that the fit recovers each of two exponential laws from tests that err.

    The two data sets have the same pieces, and differ only in the factors.
    """
    X = with_site(pd.DataFrame({"x": np.linspace(-2, 2, 1500)}))
    levels = (np.random.default_rng(1).permutation(1500) + 0.5) / 1500
    for mean in (0.5, 3.0):
        fitted = fit(check, X, Piecewise(from_tests(-mean * np.log1p(-levels))))
        rule = "supports_pieces is set, so a row's likelihood must be Σ factor·P(piece)"
        found = _risks(check, fitted, X[::5]).mean(axis=0)
        _require_near(check, found, -np.expm1(-_TIMES / mean), rule)
