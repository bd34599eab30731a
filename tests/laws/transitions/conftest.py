from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import uncervals as uc

# Constant hazards, each times exp(effect · x), for which everything has a closed form.
RATES, EFFECTS = np.array([0.5, 0.3, 1.2]), np.array([0.6, -0.4, 0.3])


def rates(X):
    return RATES[:, None] * np.exp(EFFECTS[:, None] * X.x.to_numpy())


def incidence(t, X):
    """Give both causes' risks by t, over (subject, cause)."""
    first = rates(X)[:2]
    return (first / first.sum(axis=0) * -np.expm1(-first.sum(axis=0) * np.transpose(t))).T


def draw(n, seed=0, kind="illness"):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"x": rng.uniform(-1, 1, n)})
    onset, healthy_death, after = rng.exponential(1 / rates(X))
    ill, first = onset < healthy_death, np.minimum(onset, healthy_death)
    visits = np.cumsum(rng.uniform(0.1, 1.0, (n, 6)), axis=1)
    death = np.where(ill, onset + after, healthy_death)
    end = np.minimum(death, visits[:, -1] + 0.3) if kind == "illness" else np.full(n, np.inf)
    attended = visits < end[:, None]
    lower = np.where(attended & (visits < first[:, None]), visits, 0).max(axis=1)
    upper = np.where(attended & (visits >= first[:, None]), visits, np.inf).min(axis=1)
    if kind == "illness":
        y = uc.IllnessDeath(lower, upper, end, death == end)
    else:
        exact = (rng.random(n) < 0.3) & np.isfinite(upper)
        known = np.isfinite(upper) & (rng.random(n) > 0.2)
        cause = np.where(known, np.where(ill, "a", "b"), None)
        y = uc.Causes(np.where(exact, first, lower), np.where(exact, first, upper), cause)
    times = dict(zip(y.causes, np.where([ill, ~ill], first, np.inf), strict=True))
    return SimpleNamespace(X=X, y=y, times=times)


@pytest.fixture(scope="session")
def law():
    return SimpleNamespace(draw=draw, incidence=incidence, rates=rates, effects=EFFECTS)


@pytest.fixture(scope="session")
def competing():
    def make(backend="weibull", markov=False, **settings):
        if "scheme" not in settings:
            settings["folds"] = 2
        return uc.Competing(uc.Uncervals(backend, random_state=0, **settings), markov)

    return make
