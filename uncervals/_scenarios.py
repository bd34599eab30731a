"""The built-in scenarios. docs/studies.md gives their formulas."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from uncervals._base.arrays import Floats
from uncervals._data.scenario import OfCovariates, Scenario, Visits, weibull_cdf, weibull_times
from uncervals.hooks import hookimpl


@hookimpl
def uncervals_scenarios() -> dict[str, Callable[..., Scenario]]:
    return {
        "correct": correct,
        "early-risk": early_risk,
        "lognormal": lognormal,
        "spread": spread,
        "u-shape": u_shape,
        "weak": weak,
        "strong": strong,
        "speed": speed,
        "skew": skew,
    }


def correct() -> Scenario:
    """A Weibull law with proportional hazards in one covariate."""
    return Scenario.weibull(_one_uniform, 2, _linear)


def early_risk() -> Scenario:
    """A Weibull law, but 15% of subjects have a very early event."""
    return Scenario(_one_uniform, _early_times, _early_cdf)


def lognormal() -> Scenario:
    """A log-normal law, whose hazards aren't proportional."""
    return _lognormal(_even)


def spread() -> Scenario:
    """A log-normal law whose spread grows with the covariate."""
    return _lognormal(_widening)


def u_shape() -> Scenario:
    """A Weibull law whose risk is highest at both ends of the covariate."""
    return Scenario.weibull(_one_uniform, 3, _u_shape)


def weak() -> Scenario:
    """A Weibull law with a weak effect that isn't linear."""
    return Scenario.weibull(_one_uniform, 2, _weak)


def strong() -> Scenario:
    """A Weibull law with strong, curved effects of three covariates in five."""
    return Scenario.weibull(_five_uniform, 2, _strong)


def speed() -> Scenario:
    """A Weibull law with five normal covariates, for timing fits."""
    return Scenario.weibull(_five_normal, 2, _speed, Visits(5, 0.5))


def skew() -> Scenario:
    """A law whose skewness changes with the covariate, while its median doesn't."""
    return Scenario(_one_uniform, _skew_times, _skew_cdf)


def _lognormal_times(spread: OfCovariates, X: pd.DataFrame, rng: np.random.Generator) -> Floats:
    return np.exp(-0.3 * _x(X) + spread(X) * rng.standard_normal(len(X)))


def _lognormal_cdf(spread: OfCovariates, t: Floats, X: pd.DataFrame) -> Floats:
    with np.errstate(divide="ignore"):
        return special.ndtr((np.log(t) + 0.3 * _x(X)) / spread(X))


def _early_times(X: pd.DataFrame, rng: np.random.Generator) -> Floats:
    early = rng.random(len(X)) < 0.15
    return np.where(early, rng.exponential(0.15, len(X)), 1.3 * weibull_times(5, _linear, X, rng))


def _early_cdf(t: Floats, X: pd.DataFrame) -> Floats:
    t = np.asarray(t)
    return -0.15 * np.expm1(-t / 0.15) + 0.85 * weibull_cdf(5, _linear, t / 1.3, X)


def _one_uniform(n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({"x": rng.uniform(-2, 2, n)})


def _five_uniform(n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({f"x{j}": rng.uniform(-1, 1, n) for j in range(1, 6)})


def _five_normal(n: int, rng: np.random.Generator) -> pd.DataFrame:
    return pd.DataFrame({f"x{j}": rng.standard_normal(n) for j in range(1, 6)})


def _x(X: pd.DataFrame) -> Floats:
    return X["x"].to_numpy()


def _linear(X: pd.DataFrame) -> Floats:
    return 0.5 * _x(X)


def _u_shape(X: pd.DataFrame) -> Floats:
    return 1.5 * np.abs(_x(X)) - 1.5


def _weak(X: pd.DataFrame) -> Floats:
    return -0.3 * np.abs(_x(X))


def _strong(X: pd.DataFrame) -> Floats:
    return np.sin(np.pi * X["x1"]) + 2 * np.abs(X["x2"] - 0.5) + X["x3"] ** 3 - 1


def _speed(X: pd.DataFrame) -> Floats:
    return 0.5 * X["x1"] - 0.5 * X["x2"] + 0.3 * X["x3"] - 0.2 * X["x5"]


def _even(X: pd.DataFrame) -> float:
    return 0.6


def _widening(X: pd.DataFrame) -> Floats:
    return 0.15 + 0.25 * (_x(X) + 2)


def _lognormal(spread: OfCovariates) -> Scenario:
    return Scenario(
        _one_uniform, partial(_lognormal_times, spread), partial(_lognormal_cdf, spread)
    )


def _skew_times(X: pd.DataFrame, rng: np.random.Generator) -> Floats:
    """log T has a long left tail where x is low and a long right one where it is high.

    Its median, and its density there, are the same for all.
    """
    skew = 0.6 * _x(X)
    bent = np.sinh(np.arcsinh(rng.standard_normal(len(X))) + skew)
    return np.exp(0.5 * (bent - np.sinh(skew)) / np.cosh(skew))


def _skew_cdf(t: Floats, X: pd.DataFrame) -> Floats:
    skew = 0.6 * _x(X)
    with np.errstate(divide="ignore"):
        bent = np.log(t) / 0.5 * np.cosh(skew) + np.sinh(skew)
    return special.ndtr(np.sinh(np.arcsinh(bent) - skew))
