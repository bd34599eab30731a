from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from uncervals.simulation import SCENARIOS, Scenario, Visits
from uncervals.testing import ContractError, check_scenario


def covariates(n, rng):
    return pd.DataFrame({"age": rng.uniform(-1, 1, n), "arm": rng.choice(["a", "b"], n)})


def rate(X):
    return np.exp(0.5 * X.age + 0.4 * (X.arm == "b") - 0.2).to_numpy()


def times(X, rng):
    return rng.exponential(1 / rate(X))


def cdf(t, X):
    return -np.expm1(-t * rate(X))


RIGHT = Scenario(covariates, times, cdf)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_named_scenarios_pass(name):
    assert check_scenario(name) is None


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"visits": Visits()},
        {
            "times": lambda X, rng: np.ceil(times(X, rng)),
            "cdf": lambda t, X: cdf(np.floor(t), X),
        },
        {
            "times": lambda X, rng: np.where(rng.random(len(X)) < 0.3, np.inf, times(X, rng)),
            "cdf": lambda t, X: 0.7 * cdf(t, X),
        },
        {
            "times": lambda X, rng: (rng.random(len(X)) > 0.2) * times(X, rng),
            "cdf": lambda t, X: 0.2 + 0.8 * cdf(t, X),
        },
        {
            "covariates": lambda n, rng: pd.DataFrame(index=range(n)),
            "times": lambda X, rng: rng.exponential(size=len(X)),
            "cdf": lambda t, X: -np.expm1(-t),
        },
    ],
    ids=["plain", "exact", "whole days", "some are cured", "events at 0", "no covariates"],
)
def test_right_scenarios_pass(changes):
    assert check_scenario(replace(RIGHT, **changes)) is None


SLIPS = [
    ("follow cdf", {"times": lambda X, rng: rng.exponential(rate(X))}),
    ("follow cdf", {"times": lambda X, rng: 1.1 * times(X, rng)}),
    ("follow cdf", {"times": lambda X, rng: rng.exponential() / rate(X)}),
    ("where 'arm' is", {"cdf": lambda t, X: -np.expm1(-t * np.exp(0.5 * X.age))}),
    ("never decrease", {"cdf": lambda t, X: 1 - cdf(t, X)}),
    ("is nan at t = inf", {"cdf": lambda t, X: t * rate(X) / (1 + t * rate(X))}),
    ("one value per row", {"cdf": lambda t, X: cdf(t[:, None], X)}),
    ("row-wise", {"cdf": lambda t, X: cdf(t, X.assign(age=X.age - X.age.mean()))}),
    ("one time per row", {"times": lambda X, rng: times(X, rng)[:, None]}),
    ("negative", {"times": lambda X, rng: np.log(times(X, rng))}),
    ("times must take all", {"times": lambda X, rng: times(X, np.random.default_rng())}),
    ("the same times", {"times": lambda X, rng: times(X, np.random.default_rng(5))}),
    ("not change X", {"times": lambda X, rng: X.insert(0, "t", 1) or times(X, rng)}),
    ("must take all", {"covariates": lambda n, rng: covariates(n, np.random.default_rng())}),
    ("the same rows", {"covariates": lambda n, rng: covariates(n, np.random.default_rng(0))}),
    ("DataFrame of n rows", {"covariates": lambda n, rng: rng.random((n, 2))}),
    ("DataFrame of n rows", {"covariates": lambda n, rng: covariates(1000, rng)}),
    ("none missing", {"covariates": lambda n, rng: covariates(n, rng).shift(1)}),
    ("same unit of time", {"visits": Visits(dates=(365, 730))}),
    ("same unit of time", {"visits": Visits(3, 1 / 365)}),
    ("have visits", {"visits": "dense"}),
]


@pytest.mark.parametrize(("rule", "changes"), SLIPS)
def test_slips_are_named(rule, changes):
    with pytest.raises(ContractError, match=rule):
        check_scenario(replace(RIGHT, **changes))
