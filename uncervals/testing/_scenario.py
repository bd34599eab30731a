"""The check of a scenario."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._data.covariates import Schema
from uncervals.outcome import Intervals
from uncervals.simulation import Scenario, as_scenario
from uncervals.testing._checking import Checker

_SUBJECTS = 20_000
# A right scenario fails the comparison of its times with its cdf with at most this chance.
_FALSE_ALARM = 1e-6
# The visits must find at least this share of the events, and as many must come after a visit.
_LEAST_SEEN = 0.01


def check_scenario(scenario: str | Scenario) -> None:
    """Draw 20,000 subjects from a scenario, and check that its parts agree.

    `covariates` and `times` must have the right shapes, and take all their randomness from `rng`.
    `cdf` must be a distribution function for each row. The times must follow it: F(T | x) must be
    uniform among all subjects, in each third of each covariate or of risk, and in each level. That
    finds a `cdf` that is off by about 4 points. The visits must fall where the events do.
    """
    law = as_scenario(scenario)
    check = _ScenarioChecker("scenario", law)
    X, times = _check_draws(check)
    typical = _check_cdf(check, X, times)
    _check_agreement(check, X, times, typical)
    _check_visits(check, times)


@dataclass(frozen=True)
class _ScenarioChecker(Checker):
    """Each method calls one function of the scenario, and checks the form of its answer."""

    def covariates(self, n: int, seed: int) -> pd.DataFrame:
        with self.step("draw covariates(n, rng)"):
            X = self.component.covariates(n, np.random.default_rng(seed))
        self.require(
            isinstance(X, pd.DataFrame) and len(X) == n,
            "covariates must give a DataFrame of n rows",
        )
        with self.step("give covariates that are numbers or categories, with none missing"):
            Schema.learn(X).conform(X)
        return X

    def times(self, X: pd.DataFrame, seed: int) -> Floats:
        given = X.copy()
        with self.step("draw times(X, rng)"):
            times = np.asarray(self.component.times(given, np.random.default_rng(seed)), float)
        self.require(given.equals(X), "times must not change X")
        self.require(
            times.shape == (len(X),),
            f"times must give one time per row, shape {(len(X),)}, not {times.shape}",
        )
        self.require(times >= 0, "times must not be negative or NaN")
        return times

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        given = X.copy()
        with self.step("evaluate cdf(t, X)"), np.errstate(all="ignore"):
            values = np.asarray(self.component.cdf(t.copy(), given), dtype=float)
        self.require(given.equals(X), "cdf must not change X")
        self.require(
            values.shape == t.shape,
            f"cdf must give one value per row, shape {t.shape}, not {values.shape}",
        )
        valid = (values >= -1e-9) & (values <= 1 + 1e-9)
        row = np.argmin(valid)
        self.require(valid, f"cdf must lie in [0, 1], but is {values[row]:g} at t = {t[row]:g}")
        return values


def _check_draws(check: _ScenarioChecker) -> tuple[pd.DataFrame, Floats]:
    """Give the covariates and the times of many subjects."""
    # Studies send a scenario to worker processes.
    check.copied()
    few, again, other = (check.covariates(50, seed) for seed in (0, 0, 1))
    check.require(few.equals(again), "covariates must take all their randomness from rng")
    check.require(
        not few.equals(other) or (few.nunique() <= 1).all(),
        "covariates must be drawn from rng, but another seed gave the same rows",
    )
    X = check.covariates(_SUBJECTS, 0)
    check.require(X.columns.equals(few.columns), "covariates must always give the same columns")
    check.times(few, 0)
    times = check.times(X, 1)
    check.require(times == check.times(X, 1), "times must take all their randomness from rng")
    check.require(
        (times != check.times(X, 2)).any(),
        "times must be drawn from rng, but another seed gave the same times",
    )
    return X, times


def _check_cdf(check: _ScenarioChecker, X: pd.DataFrame, times: Floats) -> float:
    """Give the median of the times that are positive and finite."""
    events = times[np.isfinite(times) & (times > 0)]
    check.require(len(events), "some times must be positive and finite")
    # A study asks about its bounds, which may be 0 or inf.
    grid = np.array([0, *np.quantile(events, np.linspace(0, 1, 23)), np.inf])
    t, rows = np.tile(grid, 20), X.iloc[np.repeat(np.arange(20), len(grid))]
    values = check.cdf(t, rows.reset_index(drop=True))
    check.require(
        np.diff(values.reshape(20, -1)) >= -1e-9,
        "cdf must never decrease in t (is it the survival function?)",
    )
    some = np.random.default_rng(0).permutation(len(t))[:40]
    check.require(
        np.isclose(check.cdf(t[some], rows.iloc[some]), values[some], atol=1e-7),
        "cdf must be row-wise: F(t[i] | X[i]) can't depend on other rows, or on the index",
    )
    return float(np.median(events))


def _check_agreement(
    check: _ScenarioChecker, X: pd.DataFrame, times: Floats, typical: float
) -> None:
    """F(T | x) is uniform given x, once it is spread evenly over any jump of F at T.

    A time of inf is the jump from the top of the curve to 1. By the inequality of Dvoretzky, Kiefer
    and Wolfowitz, the empirical law of n uniform values is further than d from theirs with a chance
    of at most 2·exp(−2nd²).
    """
    never = np.isinf(times)
    just_before = np.where(never, 1e12 * typical, times * (1 - 1e-9))
    below = np.where(times > 0, check.cdf(just_before, X), 0)
    above = np.where(never, 1, check.cdf(times, X))
    pit = below + (above - below) * np.random.default_rng(3).random(len(X))
    groups = dict(_groups(X, check.cdf(np.full(len(X), typical), X)))
    for who, rows in groups.items():
        ordered = np.sort(pit[rows])
        share = (np.arange(len(ordered)) + 0.5) / len(ordered)
        worst = np.argmax(np.abs(share - ordered))
        allowed = np.sqrt(np.log(2 * len(groups) / _FALSE_ALARM) / (2 * len(ordered)))
        check.require(
            abs(share[worst] - ordered[worst]) <= allowed,
            f"times must follow cdf: {who}, {share[worst]:.0%} of the events have come when cdf "
            f"says {ordered[worst]:.0%}",
        )


def _groups(X: pd.DataFrame, risk: Floats) -> Iterator[tuple[str, Mask]]:
    """Give the sets of subjects within which the times are compared with the cdf, in words too."""
    yield "among all subjects", np.ones(len(X), dtype=bool)
    columns = [(repr(name), column) for name, column in Schema.learn(X).conform(X).items()]
    for name, column in [*columns, ("the risk", pd.Series(risk))]:
        if column.dtype != "category" and column.nunique() > 3:
            third = np.searchsorted(np.quantile(column, [1 / 3, 2 / 3]), column)
            column = pd.Series(np.array(["low", "middling", "high"])[third])
        for level in column.unique():
            yield f"where {name} is {level}", (column == level).to_numpy()


def _check_visits(check: _ScenarioChecker, times: Floats) -> None:
    with check.step("have visits, such as Visits(10, 0.5), that can censor its times"):
        y, again = (
            check.component.visits.censor(times, np.random.default_rng(4)) for _ in range(2)
        )
    check.require(
        isinstance(y, Intervals) and len(y) == len(times),
        "visits.censor must give Intervals, with a row for each time",
    )
    check.require(
        (y.lower == again.lower) & (y.upper == again.upper),
        "visits must take all their randomness from rng",
    )
    check.require(
        (y.lower <= times) & (times <= y.upper), "visits must give intervals that hold their times"
    )
    found, after_a_visit = np.isfinite(y.upper).mean(), (y.lower > 0).mean()
    check.require(
        min(found, after_a_visit) >= _LEAST_SEEN,
        f"visits must fall where the events do, but {1 - found:.1%} of those come after the last "
        f"visit and {1 - after_a_visit:.1%} before the first (are they in the same unit of time?)",
    )
