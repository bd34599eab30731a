"""A fifth of the events are at time 0, and that means the same in every design."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

N, SHARE = 3000, 0.2
# Three and a half standard errors of that share.
TOLERANCE = 0.026


def draw_onsets(rng):
    return np.where(rng.random(N) < SHARE, 0, rng.lognormal(0.5, 0.6, N))


def draw_visits(rng):
    return np.c_[np.zeros(N), np.cumsum(rng.uniform(0.3, 0.9, (N, 5)), axis=1)]


def between_visits(visits, onset):
    before = visits < onset[:, None]
    return np.where(before, visits, 0).max(axis=1), np.where(before, np.inf, visits).min(axis=1)


def seeded(backend, **options):
    return uc.Uncervals(backend, random_state=0, **options)


@pytest.mark.parametrize("backend", ["cox", "additive"])
def test_an_interval_from_a_healthy_first_visit_does_not_hold_time_0(backend):
    rng = np.random.default_rng(0)
    y = uc.Intervals(*between_visits(3 * draw_visits(rng), draw_onsets(rng)))
    # A third of the rows lie between 0 and the next visit.
    risk = seeded(backend, folds=2).fit(None, y).predict_cdf(None, [0]).cdf
    assert risk.item() == pytest.approx(np.mean(y.upper == 0), abs=0.005)


@pytest.mark.parametrize(
    ("backend", "scheme"),
    [("cox", "conservative"), ("cox", "self-consistent"), ("weibull", "self-consistent")],
)
def test_causes_on_day_0(backend, scheme):
    rng = np.random.default_rng(0)
    t, cause = np.floor(rng.exponential(3, N)), rng.choice(["home", "ward"], N, p=[0.8, 0.2])
    model = uc.Competing(seeded(backend, scheme=scheme)).fit(None, uc.Causes(t, t, cause))
    assert model.predict_interval().lower.sel(cause="home").item() == 0
    risk = model.predict_cdf(None, [0, 0.5, 1]).cdf.sel(cause="home")[:, 0]
    # Three standard errors of the half of the rows that `conservative` calibrates on.
    np.testing.assert_allclose(risk, 0.8 * -np.expm1(-np.array([1, 1, 2]) / 3), atol=0.038)


def test_illness_at_the_first_visit():
    rng = np.random.default_rng(0)
    onset, visits = draw_onsets(rng), draw_visits(rng)
    death = onset + rng.exponential(3, N)
    lower, upper = between_visits(visits, onset)
    last = visits[:, -1]
    y = uc.IllnessDeath(
        lower, np.where(upper < death, upper, np.inf), death.clip(max=last), death < last
    )
    model = uc.Competing(seeded("cox", folds=2)).fit(None, y)
    for found in (model.predict_cdf(None, [0]), uc.curves.incidence(y, times=[0], confidence=None)):
        assert found.cdf.sel(cause="illness").item() == pytest.approx(SHARE, abs=TOLERANCE)


@pytest.mark.filterwarnings("error:The results contradict", "ignore:.*already positive")
@pytest.mark.parametrize("specificity", [0.97, 1])
def test_a_positive_test_at_time_0_may_be_true(specificity):
    rng = np.random.default_rng(0)
    onset, visits = draw_onsets(rng), draw_visits(rng)
    result = rng.random(visits.shape) < np.where(visits >= onset[:, None], 0.9, 1 - specificity)
    tests = {"id": np.repeat(np.arange(N), 6), "t": visits.ravel(), "result": 1 * result.ravel()}
    # A third have no test at time 0, and may have been ill then all the same.
    tests = pd.DataFrame(tests).query("t > 0 or id % 3 > 0")
    _, y = uc.screenings(tests, "id", "t", "result", 0.9, specificity)
    found = [
        seeded("cox", folds=2).fit(None, y).predict_cdf(None, [0]),
        seeded("cox", scheme="naive").fit(None, y).predict_cdf(None, [0]),
        uc.curves.turnbull(y[:1500], times=[0], confidence=None),
    ]
    # The tests' errors and the smaller curve make the standard error half as large again.
    np.testing.assert_allclose([each.cdf.item() for each in found], SHARE, atol=1.5 * TOLERANCE)


def test_delays_of_0_among_windows():
    rng = np.random.default_rng(0)
    origin, width = rng.uniform(0, 20, N), rng.random(N) < 0.5
    first, before = np.array([origin, origin + draw_onsets(rng)]) - width * rng.random((2, N))
    y = uc.Delays((first, first + width), (before, before + width))
    model = seeded("cox", folds=2).fit(None, y)
    for found in (model.predict_cdf(None, [0]), uc.curves.turnbull(y, times=[0], confidence=None)):
        assert found.cdf.item() == pytest.approx(SHARE, abs=1.5 * TOLERANCE)
