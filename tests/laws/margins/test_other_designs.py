"""Regions with a threshold for each subject, and for outcomes whose rows are several pieces."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import uncervals as uc

N = 1500


def draw(n, rng, widening=0.0):
    """Two log-normal times with a correlation of 0.7, whose spread may grow with x."""
    x, shared = rng.uniform(-1, 1, n), rng.normal(size=n)
    noise = np.sqrt(0.7) * shared + np.sqrt(0.3) * rng.normal(size=(2, n))
    return pd.DataFrame({"x": x}), np.exp(0.3 * x + (0.5 + widening * x) * noise)


def covered(region, times):
    lower, upper = (region[end].squeeze("alpha").to_numpy() for end in ("lower", "upper"))
    truth = times.transpose()
    return ((lower <= truth) & (truth <= upper)).all(axis=-1)


def predictor(scheme="self-consistent"):
    folds = None if scheme == "conservative" else 3
    return uc.Joint(uc.Uncervals("lognormal", scheme=scheme, folds=folds, random_state=0))


def test_local_covers_each_kind_of_subject(tmp_path):
    rng = np.random.default_rng(0)
    (X, times), (new, truth) = (draw(n, rng, widening=0.35) for n in (N, 4000))
    dense = uc.simulation.SCHEDULES["dense"]
    y = {name: dense.censor(t, rng) for name, t in zip("ab", times, strict=True)}
    model, thirds = predictor("local").fit(X, y), pd.qcut(new.x, 3, labels=False)
    local, pooled = (
        pd.DataFrame(covered(fit.predict_region(new, b=[1, 0.5]), truth).T).groupby(thirds).mean()
        for fit in (model, predictor().fit(X, y))
    )
    # Three standard errors, from a third of the rows of the fit and of the new ones.
    np.testing.assert_allclose(local, 0.9, atol=0.047)
    assert (pooled.min() < 0.82).all()
    model.save(tmp_path / "model")
    xr.testing.assert_allclose(
        uc.load(tmp_path / "model").predict_region(new[:5]), model.predict_region(new[:5])
    )


def unsure(times, rng):
    """The first time lies between two windows, and the second is sought by tests that err."""
    first, before = np.array([0 * times[0], times[0]]) - rng.random((2, N)) * [[0.6], [0.2]]
    at = rng.uniform(0, 0.6, (N, 8)).cumsum(axis=1)
    result = rng.random(at.shape) < np.where(at >= times[1][:, None], 0.85, 0.03)
    tests = pd.DataFrame({"id": np.repeat(np.arange(N), 8), "t": at.ravel(), "ill": result.ravel()})
    return {
        "delay": uc.Delays((first, first + 0.6), (before, before + 0.2)),
        "onset": uc.screenings(tests, "id", "t", "ill", 0.85, 0.97)[1],
    }


@pytest.mark.parametrize("scheme", ["self-consistent", "local"])
def test_delays_and_screenings_together(scheme):
    rng = np.random.default_rng(0)
    (X, times), (other, held_out), (new, truth) = (draw(n, rng) for n in (N, N, 4000))
    model = predictor(scheme).fit(X, unsure(times, rng))
    rates = covered(model.predict_region(new, b=[1, 0.5]), truth).mean(axis=1)
    # Three standard errors, where the windows and the errors take half the information.
    np.testing.assert_allclose(rates, 0.9, atol=0.036)
    true_times = dict(zip(model.predictors_, held_out, strict=True))
    check = model.diagnose("coverage", other, unsure(held_out, rng), true_times=true_times)
    assert check.at_least <= check.rate <= check.at_most
    assert check.estimate.item() == pytest.approx(check.rate.item(), abs=0.03)


def test_conservative_takes_the_span_of_the_pieces():
    rng = np.random.default_rng(0)
    X, times = draw(N, rng)
    delay, exact = unsure(times, rng)["delay"], uc.Intervals(times[1], times[1])
    fit = uc.backends.LogNormal().fit(X[:200], exact[:200])
    found, expected = (
        uc.Joint(uc.Uncervals(fit, scheme="conservative", prefit=True))
        .fit(X, {"a": y, "b": exact})
        .predict_region(X[:3], 0.3, 0)
        for y in (delay, uc.Intervals(delay.lower, delay.upper))
    )
    xr.testing.assert_allclose(found.upper, expected.upper)
