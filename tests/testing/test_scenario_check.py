from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import uncervals as uc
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


def recorded_by(censor):
    return {"visits": SimpleNamespace(censor=censor)}


def with_entry(times, rng):
    entry = rng.random(len(times))
    kept = entry < times
    return uc.Intervals(times[kept], times[kept], entry[kept]), kept


def as_delays(times, rng):
    day = np.floor(rng.random(len(times)) + times)
    return uc.Delays((0 * times, 0 * times + 1), (day, day + 1))


def incidences(t, X):
    total = rate(X) + 0.5
    return {
        "relapse": rate(X) / total * -np.expm1(-total * t),
        "death": 0.5 / total * -np.expm1(-total * t),
    }


RIGHT = Scenario(covariates, times, cdf)
COMPETING = {
    "times": lambda X, rng: {"relapse": times(X, rng), "death": rng.exponential(2, len(X))},
    "cdf": incidences,
}
ANY_SIGN = {"times": lambda X, rng: rng.normal(X.age), "cdf": lambda t, X: ndtr(t - X.age.values)}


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
        COMPETING,
        ANY_SIGN | recorded_by(lambda values, rng: uc.Brackets(np.floor(values), np.ceil(values))),
        recorded_by(with_entry),
        recorded_by(as_delays),
        recorded_by(lambda times, rng: uc.Intervals(np.ceil(times), np.ceil(times))),
    ],
    ids=[
        *("plain", "exact", "whole days", "some are cured", "events at 0", "no covariates"),
        *("causes", "brackets", "entry", "delays", "rounded"),
    ],
)
def test_right_scenarios_pass(changes):
    assert check_scenario(replace(RIGHT, **changes)) is None


SLIPS = [
    ("follow cdf", {"times": lambda X, rng: rng.exponential(rate(X))}),
    ("follow cdf", {"times": lambda X, rng: 1.1 * times(X, rng)}),
    ("follow cdf", {"times": lambda X, rng: rng.exponential() / rate(X)}),
    ("where 'arm' is", {"cdf": lambda t, X: -np.expm1(-t * np.exp(0.5 * X.age))}),
    ("never decrease", {"cdf": lambda t, X: 1 - cdf(t, X)}),
    (r"lie in \[0, 1\]", {"cdf": lambda t, X: t * rate(X)}),
    ("one value per row", {"cdf": lambda t, X: cdf(t[:, None], X)}),
    ("row-wise", {"cdf": lambda t, X: cdf(t, X.assign(age=X.age - X.age.mean()))}),
    ("one time per row", {"times": lambda X, rng: times(X, rng)[:, None]}),
    ("need Brackets", ANY_SIGN),
    ("NaN", {"times": lambda X, rng: np.where(X.age > 0, np.nan, times(X, rng))}),
    ("dict with the cause 'relapse'", COMPETING | {"cdf": cdf}),
    ("had 'relapse'", COMPETING | {"cdf": lambda t, X: incidences(t, X) | {"relapse": cdf(t, X)}}),
    ("hold their times", recorded_by(lambda t, rng: uc.Intervals(np.ceil(t), np.ceil(t) + 1))),
    ("visits must take", recorded_by(lambda t, rng: Visits(3).censor(t, np.random.default_rng()))),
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
    ("have visits", {"visits": 10}),
]


@pytest.mark.parametrize(("rule", "changes"), SLIPS)
def test_slips_are_named(rule, changes):
    with pytest.raises(ContractError, match=rule):
        check_scenario(replace(RIGHT, **changes))


def test_a_plugin_scenario_is_checked_by_name():
    plugin = SimpleNamespace(
        uncervals_scenarios=uc.hookimpl(lambda: {"slip": lambda: replace(RIGHT, **SLIPS[0][1])})
    )
    uc.registry.register(plugin)
    try:
        with pytest.raises(ContractError, match=r"The scenario 'slip' is broken.*follow cdf"):
            check_scenario("slip")
    finally:
        uc.registry.unregister(plugin)
