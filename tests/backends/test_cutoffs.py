"""Fits on rows that are truncated on the right, or on both sides."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

import uncervals as uc
from uncervals._stats.model_free.uniqueness import cut_off_stretch
from uncervals.backends import Turnbull
from uncervals.backends._likelihood import pooled

RIGHT = {"cutoff": lambda n, rng: rng.uniform(0, 3, n)}
BOTH = {"cutoff": lambda n, rng: rng.uniform(0, 4, n), "width": 1.5}


@pytest.mark.parametrize("name", ["aids_transfusion", "child_cancer"])
def test_turnbull_is_efron_and_petrosians_estimate(shared_data, name):
    expected = json.loads((shared_data / "truncated.json").read_text())[name]
    fitted = Turnbull().fit(
        *uc.read_table(shared_data / f"{name}.csv", entry="entry", cutoff="cutoff")
    )
    assert fitted.log_likelihood_ == pytest.approx(expected["log_likelihood"], abs=1e-4)
    times = [float(t) for t in expected["cdf"]]
    np.testing.assert_allclose(fitted.cdf(times), list(expected["cdf"].values()), atol=1e-4)


@pytest.mark.parametrize("n", [150, 900])
def test_turnbull_is_the_product_limit_estimate_backward_in_time(n):
    data = uc.simulate("correct", n, "exact", 0, **RIGHT)
    times = np.sort(data.times)[::-1]
    at_risk = ((data.times <= times[:, None]) & (times[:, None] <= data.y.cutoff)).sum(axis=1)
    expected = np.cumprod(1 - 1 / at_risk)[:-1]
    np.testing.assert_allclose(Turnbull().fit(None, data.y).cdf(times[1:]), expected, atol=1e-6)


def test_turnbull_on_intervals_is_where_em_with_unseen_rows_ends():
    rng = np.random.default_rng(0)
    day, entry = rng.integers(1, 9, 900), rng.integers(-3, 7, 900)
    kept = (entry < day) & (day <= entry + 4)
    day, entry, cutoff = day[kept], entry[kept].clip(0), (entry[kept] + 4).clip(max=8)
    lower = np.maximum(day - 1 - rng.integers(2, size=len(day)), entry)
    upper = np.minimum(day + rng.integers(2, size=len(day)), cutoff)
    days, mass = np.arange(1, 9), np.full(8, 1 / 8)
    row, window = (
        (a[:, None] < days) & (days <= b[:, None]) for a, b in ((lower, upper), (entry, cutoff))
    )
    for _ in range(3000):
        mass *= (1 / (row @ mass)) @ row + (1 / (window @ mass)) @ ~window
        mass /= mass.sum()
    fitted = Turnbull().fit(None, uc.Intervals(lower, upper, entry, cutoff))
    np.testing.assert_allclose(fitted.cdf(days), np.cumsum(mass), atol=1e-5)


def test_turnbull_on_many_rows_is_what_the_general_solver_finds(monkeypatch):
    y, t = uc.simulate("correct", 5000, "dense", 0, **RIGHT).y, np.linspace(0, 3, 50)
    merged = Turnbull().fit(None, y)
    monkeypatch.setattr(pooled, "_LEAST_ROWS", np.inf)
    general = Turnbull().fit(None, y)
    assert merged.log_likelihood_ == pytest.approx(general.log_likelihood_, abs=1e-3)
    np.testing.assert_allclose(merged.cdf(t), general.cdf(t), atol=1e-3)


@pytest.mark.parametrize("visits", ["exact", "dense"])
@pytest.mark.parametrize("windows", [RIGHT, BOTH])
@pytest.mark.parametrize(("backend", "truth"), [("cox", 0.5), ("weibull", -0.25)])
def test_a_known_coefficient_is_recovered(visits, windows, backend, truth):
    data = uc.simulate("correct", 4000, visits, 0, **windows)
    row = uc.registry.create("backend", backend).fit(data.X, data.y).coef_table().iloc[0]
    assert abs(row.coef - truth) < 4 * row.std_error < 0.3 * abs(truth)


@pytest.mark.parametrize("backend", ["proportional-odds", "loglogistic", "aft", "additive"])
def test_a_known_law_is_recovered(backend):
    law = uc.simulation.Scenario(
        uc.simulation.SCENARIOS["correct"].covariates,
        lambda X, rng: np.exp(-0.2 * X.x + 0.25 * rng.logistic(size=len(X))),
        lambda t, X: 1 / (1 + (t * np.exp(0.2 * X.x)) ** -4),
    )
    data = uc.simulate(
        law, 3000, "dense", 0, **BOTH | {"cutoff": lambda n, rng: rng.exponential(1.2, n)}
    )
    fitted, t = uc.registry.create("backend", backend).fit(data.X, data.y), np.ones(3000)
    # Few windows reach past 2, so the data fixes the law only up to the mass that lies there.
    found, truth = (m.cdf(t, data.X) / m.cdf(2 * t, data.X) for m in (fitted, data))
    assert np.abs(found - truth).mean() < 0.04


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.integers(1, 5), st.integers(0, 5)), min_size=1, max_size=9
    )
)
def test_uniqueness_is_the_strong_connection_of_the_graph(rows):
    times, before, after = np.array(rows, dtype=float).T
    entry, cutoff = (times - before).clip(0), times + after
    graph = (entry[:, None] < times) & (times <= cutoff[:, None])
    connected = connected_components(graph, connection="strong")[0] == 1
    assert (cut_off_stretch(uc.Intervals(times, times, entry, cutoff)) is None) == connected


def test_an_estimate_that_isnt_unique_is_warned_of(shared_data):
    y = uc.Intervals.of(pd.read_csv(shared_data / "coronary_syndrome.csv").iloc[:, :4])
    with pytest.warns(uc.SupportWarning, match="isn't unique"):
        assert 0 < Turnbull().fit(None, y).cdf(60)[0] < 1
