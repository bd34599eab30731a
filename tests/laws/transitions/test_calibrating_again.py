"""A model of one cohort, calibrated on another in which one cause comes twice as fast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sklearn.exceptions import NotFittedError

import uncervals as uc

NEW = pd.DataFrame({"x": np.linspace(-1, 1, 21)})


def cohort(n, rate, seed, follow_up=3.0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, n)
    relapse, death = rng.exponential(np.exp(-0.5 * x) / rate), rng.exponential(5, n)
    t, cause = np.minimum(relapse, death), np.where(relapse < death, "relapse", "death")
    seen = t < follow_up
    y = uc.Causes(t.clip(max=follow_up), np.where(seen, t, np.inf), np.where(seen, cause, None))
    return pd.DataFrame({"x": x}), y


def mean_risks(rate, t):
    hazards = np.array([0.2 + 0 * NEW.x, rate * np.exp(0.5 * NEW.x)])
    return (hazards / hazards.sum(axis=0) * -np.expm1(-t * hazards.sum(axis=0))).mean(axis=1)


@pytest.mark.parametrize("backend", ["weibull", "cox"])
def test_the_risks_become_those_of_the_new_cohort(backend, tmp_path):
    model = uc.Competing(uc.Uncervals(backend, folds=2, random_state=0)).fit(*cohort(1000, 0.2, 0))
    ratios = model.coef_table()
    model.save(tmp_path / "model")
    other = cohort(3000, 0.4, 1, follow_up=4)
    risks = model.calibrate(*other).predict_cdf(NEW, [2, 3.5])
    # Three standard errors. The fit's own risk of relapse is 0.18 too low.
    np.testing.assert_allclose(risks.cdf[0].mean("point"), mean_risks(0.4, 2), atol=0.028)
    assert risks.beyond_follow_up.all("cause").to_numpy().tolist() == [False, True]
    pd.testing.assert_frame_equal(model.coef_table(), ratios)
    loaded = uc.load(tmp_path / "model").calibrate(*other)
    xr.testing.assert_allclose(loaded.predict_cdf(NEW, [2, 3.5]), risks)


def test_what_cannot_be_calibrated_is_refused():
    X, y = cohort(200, 0.2, 0)
    model = uc.Competing(uc.Uncervals("weibull", folds=2))
    with pytest.raises(NotFittedError, match="call fit"):
        model.calibrate(X, y)
    with pytest.raises(ValueError, match="the cause 'stroke'"):
        model.fit(X, y).calibrate(
            X, uc.Causes(y.lower, y.upper, pd.Series(y.cause).replace("death", "stroke"))
        )
