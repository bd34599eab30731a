"""Rows of several pieces, against a likelihood that is written out and maximised by SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from uncervals import Intervals, backends, simulate
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise
from uncervals.backends._likelihood import parametric
from uncervals.backends._smooth import model
from uncervals.backends._smooth.likelihood import Likelihood
from uncervals.backends._smooth.rows import AdditiveRows
from uncervals.backends._smooth.selection import _shapes
from uncervals.backends._smooth.terms import Term

LAWS = {"Weibull": stats.gumbel_l, "LogNormal": stats.norm, "LogLogistic": stats.logistic}


def as_pieces(rows):
    lower, upper, log_factor = (np.concatenate(column) for column in zip(*rows, strict=True))
    return Pieces(lower, upper, log_factor, np.array([len(row[0]) for row in rows]))


def screened(n, tests, sensitivity=0.75, specificity=0.95, exact=0, entry=False):
    """Give Weibull times with log T = 0.5·x + 0.6·Z, of which there are only fallible tests."""
    rng = np.random.default_rng(0)
    x, start = rng.normal(size=n), entry * rng.uniform(-0.3, 0.3, n).clip(0)
    scale = np.exp(0.5 * x)
    times = scale * ((start / scale) ** (1 / 0.6) + rng.exponential(size=n)) ** 0.6
    rows = [([t], [t], [-3.0]) for t in times[:exact]]
    for t, since, k in list(zip(times, start, np.resize(tests, n), strict=True))[exact:]:
        visits = since + np.sort(rng.uniform(0, 3, k))
        positive = rng.random(k) < np.where(t <= visits, sensitivity, 1 - specificity)
        ill = np.log(np.where(positive, sensitivity, 1 - sensitivity))
        well = np.log(np.where(positive, 1 - specificity, specificity))
        log_factor = np.append(0, np.cumsum(well - ill)) + ill.sum()
        rows.append((np.append(since, visits), np.append(visits, np.inf), log_factor))
    return pd.DataFrame({"x": x}), Piecewise(as_pieces(rows), start if entry else None)


def ragged(monkeypatch, window):
    """Give exact times among rows of 2 to 500 pieces, and the pieces of their windows."""
    X, y = screened(240, [1, 2, 5, 9] * 15 + [499], exact=30, entry=window == "entry")
    if window != "pieces":
        return X, y, y._window_pieces()
    rng = np.random.default_rng(1)
    rows = [(np.zeros(k), rng.uniform(2, 9, k), rng.normal(size=k)) for k in [1, 3, 24] * 80]
    windows = as_pieces(rows)
    monkeypatch.setattr(Piecewise, "_window_pieces", lambda _: windows)
    return X, y, windows


def by_hand(pieces, law, x, theta):
    """Give each row's log-likelihood, for (β, intercept, log scale)."""
    scale, center = np.exp(theta[2]), (theta[1] + theta[0] * x)[pieces.row]
    with np.errstate(all="ignore"):
        low, high = (np.log([pieces.lower, pieces.upper]) - center) / scale
        chance = np.where(low > 0, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
        chance = np.where(low == high, law.pdf(low) / scale / pieces.lower, chance)
        each = np.log(chance) + pieces.log_factor
    return np.logaddexp.reduceat(each, np.cumsum(pieces.count) - pieces.count)


def slopes(f, at, step=1e-4):
    return np.array([(f(at + h) - f(at - h)) / (2 * step) for h in step * np.eye(len(at))])


@pytest.mark.parametrize("window", [None, "entry", "pieces"])
@pytest.mark.parametrize("name", LAWS)
def test_the_fit_and_its_errors_are_those_of_the_likelihood(name, window, monkeypatch):
    X, y, windows = ragged(monkeypatch, window)
    monkeypatch.setattr(parametric, "BLOCK", 300)
    x, weight = X.x.to_numpy(), 1.0 + np.arange(len(y)) % 3

    def rows(theta):
        divisor = 0 if windows is None else by_hand(windows, LAWS[name], x, theta)
        return weight * (by_hand(y.pieces, LAWS[name], x, theta) - divisor)

    def total(theta):
        return rows(theta).sum()

    best = optimize.minimize(lambda at: -total(at), [0.5, 0, -0.5], jac="3-point", tol=1e-4).x
    covariance = np.linalg.inv(-slopes(lambda at: slopes(total, at), best))
    fit = getattr(backends, name)().fit(X, y, weight)
    assert [fit.coef_.x, fit.intercept_, np.log(fit.scale_)] == pytest.approx(best, abs=1e-5)
    assert fit.log_likelihood_ == pytest.approx(total(best), abs=1e-5)
    assert fit.coef_table().std_error.x == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-4)

    # The sandwich, with each cluster's score divided by 1 − its leverage.
    clusters, centred = np.arange(len(y)) // 2, x - np.average(x, weights=weight)
    own = weight * (1 + centred**2 / np.average(centred**2, weights=weight)) / weight.sum()
    moves = np.bincount(clusters, covariance[0] @ slopes(rows, best))
    robust = getattr(backends, name)().fit(X, y, weight, clusters).coef_table().std_error.x
    expected = np.linalg.norm(moves / (1 - np.bincount(clusters, own)))
    assert robust == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("window", [None, "entry", "pieces"])
def test_the_additive_likelihood_and_its_derivatives(window, monkeypatch):
    X, y, windows = ragged(monkeypatch, window)
    x, weight = X.x.to_numpy(), ~y.exact * (1.0 + np.arange(len(y)) % 3) + 1e-12
    scale, pieces = model._standard_pieces(y, weight)
    rows = AdditiveRows.of((x[:, None] + 5) / 10, pieces, weight)
    line = Term("location", (0,), (np.array([[-5.0], [5.0]]),))
    shapes = np.hstack([part.shape for kind in _shapes(scale) for part in kind])
    likelihood = Likelihood(rows, [line], scale, shapes)

    def total(coef):
        theta = [coef[1] * scale.unit, scale.origin + coef[0] * scale.unit]
        theta.append(coef[2] + np.log(scale.unit))
        divisor = 0 if windows is None else by_hand(windows, stats.logistic, x, theta)
        return weight @ (by_hand(y.pieces, stats.logistic, x, theta) - divisor)

    # Without its shapes the model is log-logistic, and w is linear in μ, so nothing is left out.
    at = np.pad([0.1, 0.4, -0.7], (0, shapes.shape[1]))
    sums = likelihood.sums(at)
    assert sums.value - likelihood.value(0 * at) == pytest.approx(total(at) - total(0 * at))
    assert sums.gradient == pytest.approx(slopes(likelihood.value, at, 1e-5), rel=1e-4, abs=1e-4)
    information = (sums.curvature + sums.convex_curvature)[:2, :2]
    hessian = slopes(lambda coef: slopes(total, coef), at[:3])
    assert information == pytest.approx(-hessian[:2, :2], rel=1e-4)
    assert likelihood.residuals(at)["location"][0].sum() == pytest.approx(sums.gradient[0])


def cut(y):
    """Cut each interval in up to four, of which one is a sliver, and make all factors tiny."""
    rows = []
    for i, (lower, upper) in enumerate(zip(y.lower, y.upper, strict=True)):
        inner = lower + min(upper - lower, 1) * np.array([0.3, 0.3 + 1e-9, 0.8])[: i % 4]
        ends = np.array([lower, *inner[: 3 * int(lower < upper)], upper])
        rows.append((ends[:-1], ends[1:], np.full(len(ends) - 1, -5000.0)))
    return Piecewise(as_pieces(rows), y.entry, y.cutoff)


def mixed(windows):
    data = simulate("u-shape", 300, "sparse", 0)
    lower, upper = np.where(np.arange(300) % 7, [data.y.lower, data.y.upper], data.times)
    return data, Intervals(lower, upper, *((lower / 3, upper + 2) if windows else ()))


def test_cut_intervals_in_windows_have_the_additive_derivatives_of_whole_ones():
    # The fits agree only to the solver's tolerance: where windows make the likelihood convex, the
    # steps are damped, and differently so for pieces.
    (data, y), found = mixed(windows=True), []
    lines = [Term(target, (0,), (np.array([[-5.0], [5.0]]),)) for target in ("location", "spread")]
    for own in (y, cut(y)):
        scale, pieces = model._standard_pieces(own, np.ones(300))
        rows = AdditiveRows.of((data.X.to_numpy() + 5) / 10, pieces, np.ones(300))
        shapes = np.hstack([part.shape for kind in _shapes(scale) for part in kind])
        at = np.random.default_rng(0).normal(0, 0.2, 4 + shapes.shape[1])
        sums = Likelihood(rows, lines, scale, shapes).sums(at)
        found.append(np.r_[sums.value, sums.gradient, np.ravel(sum(sums[2:]))])
    assert found[1] == pytest.approx(found[0], rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("name", "windows"), [("AFT", False), ("AFT", True), ("Additive", False)])
def test_an_interval_cut_in_pieces_is_the_interval(name, windows):
    data, y = mixed(windows)
    whole, parts = (
        getattr(backends, name)().fit(data.X, own, clusters=np.arange(300) // 2)
        for own in (y, cut(y))
    )
    assert parts.cdf(data.times, data.X) == pytest.approx(whole.cdf(data.times, data.X), abs=1e-5)
    if name == "AFT":
        assert parts.log_likelihood_ + 5000 * 300 == pytest.approx(whole.log_likelihood_)
        pd.testing.assert_frame_equal(parts.coef_table(), whole.coef_table(), rtol=1e-4)


@pytest.mark.parametrize("name", ["AFT", "Additive"])
@pytest.mark.parametrize(("n", "tests"), [(2000, 6), (6000, 1)])
def test_a_known_law_is_recovered_from_tests_that_err(name, n, tests):
    X, y = screened(n, tests)
    assert (y.lower == 0).all() and y.right_censored.all()
    fit, t = getattr(backends, name)().fit(X, y), np.resize([0.4, 0.8, 1.6], n)
    truth = -np.expm1(-((t / np.exp(0.5 * X.x)) ** (1 / 0.6)))
    assert np.abs(fit.cdf(t, X) - truth).mean() < 0.03


def test_a_piece_without_any_chance_changes_nothing():
    data = simulate("correct", 200, "dense", 0)
    pairs = zip(data.y.lower, data.y.upper, strict=True)
    rows = [([1e-200, lower], [2e-200, upper], [-1.0, 0.0]) for lower, upper in pairs]
    for name in (*LAWS, "Additive"):
        plain, far = (
            getattr(backends, name)().fit(data.X, y).cdf(1.0, data.X)
            for y in (data.y, Piecewise(as_pieces(rows)))
        )
        assert far == pytest.approx(plain, abs=1e-6)


@pytest.mark.parametrize("name", ["Cox", "ProportionalOdds", "Turnbull", "Forest"])
def test_the_other_backends_refuse_several_pieces(name):
    with pytest.raises(ValueError, match=f"{name} takes one interval for each row, but .*5"):
        getattr(backends, name)().fit(*screened(40, 3, exact=5))
