"""The gamma backend, against SciPy's gamma law and a likelihood that is written out."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import uncervals as uc
from uncervals._base.pieces import Pieces
from uncervals._outcomes.piecewise import Piecewise
from uncervals._plugins.abilities import BackendAbilities
from uncervals.backends import Gamma
from uncervals.backends._likelihood.log_gamma import LogGamma


def visited(shape, n, visits, seed=0):
    """Give gamma times with a scale of exp(1 + 0.5·x / √shape), seen between visits."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    times = rng.gamma(shape, np.exp(1 + 0.5 * x / shape**0.5))
    seen = rng.gamma(shape, np.e, (n, visits))
    lower = np.where(seen < times[:, None], seen, 0).max(axis=1)
    upper = np.where(seen >= times[:, None], seen, np.inf).min(axis=1)
    return pd.DataFrame({"x": x}), uc.Intervals(lower, upper), times


def by_hand(pieces, x, theta):
    """Give each row's log-likelihood, for (β, log mean, log shape)."""
    law = stats.gamma(
        np.exp(theta[2]), scale=np.exp(theta[1] - theta[2] + theta[0] * x)[pieces.row]
    )
    low, high = pieces.ends
    with np.errstate(all="ignore"):
        late = law.cdf(low) > 0.5
        chance = np.where(late, law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
        each = np.log(np.where(low == high, law.pdf(low), chance))
    return pieces.log_likelihood(each)


def slopes(f, at, step=1e-4):
    return np.array([(f(at + h) - f(at - h)) / (2 * step) for h in step * np.eye(len(at))])


def parameters(fit):
    return np.array([fit.coef_.x, fit.intercept_ + np.log(fit.shape_), np.log(fit.shape_)])


@pytest.mark.parametrize("shape", [0.2, 3, 500])
def test_without_covariates_it_is_scipys_censored_fit(shape):
    _, y, times = visited(shape, 150, 3)
    lower, upper = np.r_[times[:30], y.lower[30:]], np.r_[times[:30], y.upper[30:]]
    fit = Gamma().fit(None, uc.Intervals(lower, upper))
    data = stats.CensoredData(interval=np.c_[lower, upper])
    k, _, scale = stats.gamma.fit(data, shape, floc=0, scale=np.e)
    assert [fit.shape_, np.exp(fit.intercept_)] == pytest.approx([k, scale], rel=1e-3)
    law, p = stats.gamma(fit.shape_, scale=np.exp(fit.intercept_)), [0, 1e-9, 0.3, 0.975, 1]
    assert fit.quantile(p) == pytest.approx(law.ppf(p), rel=1e-9, abs=0)
    assert fit.cdf(law.ppf(p)) == pytest.approx(p, rel=1e-9, abs=0)


@pytest.mark.parametrize("window", [None, "ends", "pieces"])
@pytest.mark.parametrize("shape", [0.3, pytest.param(6, marks=pytest.mark.slow)])
def test_the_fit_and_its_errors_are_those_of_the_likelihood(shape, window, monkeypatch):
    X, _, times = visited(shape, 240, 1)
    rng, x, weight = np.random.default_rng(1), X.x.to_numpy(), 1.0 + np.arange(240) % 3
    # Exact times, and rows of up to four pieces, of which the last holds the event.
    count = 1 + np.arange(240) % 4
    ends = [
        t * np.r_[np.sort(rng.uniform(0.4, 1, k)), 1.5] for t, k in zip(times, count, strict=True)
    ]
    ends[::8] = [np.array([t, t]) for t in times[::8]]
    lower, upper = np.concatenate([e[:-1] for e in ends]), np.concatenate([e[1:] for e in ends])
    pieces = Pieces(lower, upper, rng.normal(size=len(lower)), count)
    late = 2 * times + rng.gamma(shape, 8, 240)
    y = Piecewise(pieces, *((0.3 * times * (count > 2), late) if window == "ends" else ()))
    windows = y._window_pieces()
    if window == "pieces":
        windows = Pieces(0 * lower, late[pieces.row] + upper, rng.normal(size=len(lower)), count)
        monkeypatch.setattr(type(y), "_window_pieces", lambda _: windows)

    def rows(theta):
        divisor = 0 if windows is None else by_hand(windows, x, theta)
        return weight * (by_hand(y.pieces, x, theta) - divisor)

    def total(theta):
        return rows(theta).sum()

    start = [0, 1 + np.log(shape), np.log(shape)]
    best = optimize.minimize(lambda at: -total(at), start, method="Nelder-Mead", tol=1e-7).x
    covariance = np.linalg.inv(-slopes(lambda at: slopes(total, at), best))
    fit = Gamma().fit(X, y, weight)
    assert parameters(fit) == pytest.approx(best, abs=1e-5)
    assert fit.log_likelihood_ == pytest.approx(total(best), abs=1e-5)
    assert fit.coef_table().std_error.x == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-4)

    # The sandwich, with each cluster's score divided by 1 − its leverage.
    clusters, centred = np.arange(len(y)) // 2, x - np.average(x, weights=weight)
    own = weight * (1 + centred**2 / np.average(centred**2, weights=weight)) / weight.sum()
    moves = np.bincount(clusters, covariance[0] @ slopes(rows, best))
    robust = Gamma().fit(X, y, weight, clusters).coef_table().std_error.x
    assert robust == pytest.approx(np.linalg.norm(moves / (1 - np.bincount(clusters, own))), 1e-4)


@pytest.mark.parametrize("shape", [0.2, 1, 30, 500])
@pytest.mark.parametrize(("n", "visits"), [(20, 4), (200, 1)])
def test_it_reaches_the_maximum_on_little_data(shape, n, visits):
    X, y, _ = visited(shape, n, visits)
    fit = Gamma().fit(X, y)

    def loss(theta):
        return -by_hand(y.pieces, X.x.to_numpy(), theta).sum()

    assert fit.log_likelihood_ == pytest.approx(-loss(parameters(fit)), abs=1e-8)
    assert -optimize.minimize(loss, parameters(fit)).fun < fit.log_likelihood_ + 1e-6


def test_times_that_are_all_tied_give_that_time():
    fit = Gamma().fit(None, uc.Intervals([3.0] * 20, [3.0] * 20))
    assert fit.quantile([0.01, 0.99]) == pytest.approx(3, rel=1e-6)


def test_one_common_visit_gives_the_share_of_events():
    fit = Gamma().fit(None, uc.Intervals([0] * 6 + [5] * 14, [5] * 6 + [np.inf] * 14))
    assert fit.cdf(5) == pytest.approx(0.3, abs=1e-5)


@pytest.mark.parametrize("shape", [0.5, 1, 7, 500])
def test_the_upper_tail_keeps_its_precision(shape):
    g = shape + np.geomspace(1, 1e12, 60)
    if shape == 0.5:
        expected = np.log(2) + special.log_ndtr(-np.sqrt(2 * g))
    else:
        # A whole shape's survival is a Poisson sum.
        expected = special.logsumexp(stats.poisson.logpmf(np.arange(shape)[:, None], g), axis=0)
    law, z = LogGamma(shape**-0.5), shape**0.5 * np.log(g / shape)
    assert law.log_survival(z) == pytest.approx(expected, rel=1e-10)
    assert law.at_log_survival(expected[20]) == pytest.approx(z[20])


def test_the_lower_tail_keeps_its_precision():
    g = np.geomspace(1e-3, 400, 30)
    expected = special.logsumexp(stats.poisson.logpmf(np.arange(500, 2000)[:, None], g), axis=0)
    found = LogGamma(500**-0.5).log_chance(np.full(30, -np.inf), 500**0.5 * np.log(g / 500))
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("shape", [0.01, 0.2, 1, 7, 500, 1e5])
def test_many_rows_at_once_have_the_chances_of_few(shape):
    rng, law = np.random.default_rng(0), LogGamma(shape**-0.5)
    low = np.r_[-np.inf, 0, law.quantile(special.expit(rng.uniform(-30, 30, 5998)))]
    high = low.clip(-1e9) + rng.choice([1e-3, 0.1, 1, np.inf], 6000)
    few = [law.log_chance(*part) for part in np.split(np.array([low, high]), 6, axis=1)]
    assert law.log_chance(low, high) == pytest.approx(np.concatenate(few), abs=1e-8)


def test_it_keeps_the_contract():
    uc.testing.check_backend(Gamma())


def test_competing_risks_do_not_use_the_joint_fit_of_fixed_laws():
    assert BackendAbilities.of(Gamma()).fit_transitions is None
