"""Which pairs of subjects have a known order for a cause."""

import numpy as np
import pandas as pd
import pytest

import uncervals as uc


def test_a_censored_subject_is_compared_only_with_events_before_they_left():
    """The concordance of each cause is checked against a count of the pairs, one by one."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=120)
    times = rng.exponential([np.exp(-x), np.ones(120), np.ones(120)])
    time, kind = times.min(axis=0), times.argmin(axis=0)
    censored = kind == 2
    y = uc.Causes(time, np.where(censored, np.inf, time), np.array(["a", "b", None])[kind])
    X = pd.DataFrame({"x": x})
    model = uc.Competing(uc.Uncervals("exponential", scheme="naive")).fit(X, y)
    risk = model.predict_cdf(X, [np.median(time)]).cdf.sel(cause="a").to_numpy().ravel()

    # Whoever had the other cause never has this one. Whoever was censored may have it any day.
    free_until = np.where(kind == 1, np.inf, time)
    comparable = (kind == 0)[:, None] & (time[:, None] < free_until)
    expected = (risk[:, None] > risk)[comparable].mean()
    assert uc.metrics.concordance(model, X, y, cause="a") == pytest.approx(expected)
