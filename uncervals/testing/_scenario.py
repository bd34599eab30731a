"""The check of a scenario."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Mask
from uncervals._data.covariates import Schema
from uncervals.simulation import Scenario, as_scenario, draw_subjects, simulate
from uncervals.testing._checking import Checker

# The law is checked on `_SUBJECTS` simulated subjects, and the visits on `_RECORDED`.
_SUBJECTS, _RECORDED = 20_000, 2000
# A right scenario fails the comparison of its times with its cdf with at most this chance.
_FALSE_ALARM = 1e-6
# At least this share of the events must come before the last visit, and at least this share after
# the first.
_LEAST_SEEN = 0.01


def check_scenario(scenario: str | Scenario) -> None:
    """Draw 20,000 subjects from a scenario, and check that its parts agree.

    `covariates` and `times` must have the right shapes, and take all their randomness from `rng`.
    `cdf` must be a distribution function for each row. The times must follow it: F(T | x) must be
    uniform among all subjects, in each third of each covariate or of risk, and in each level. That
    finds a `cdf` that is off by about 4 points. With competing causes it is asked of each cause.
    The visits must record the times, and fall where the events do.
    """
    name = scenario if isinstance(scenario, str) else None
    check = _ScenarioChecker("scenario", as_scenario(scenario), name)
    X, times = _check_draws(check)
    for cause, of_cause in _by_cause(times).items():
        _check_law(replace(check, cause=cause), X, of_cause)
    _check_visits(check)


@dataclass(frozen=True)
class _ScenarioChecker(Checker):
    """Each method calls one function of the scenario, and checks the form of its answer.

    With competing causes, `cdf` gives the chance that `cause` has come first.
    """

    cause: Hashable = None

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

    def times(self, X: pd.DataFrame, seed: int) -> Any:
        """Give an array, or a frame with a column for each cause."""
        given = X.copy()
        with self.step("draw times(X, rng)"):
            law = Scenario(lambda n, rng: given, self.component.times, self.component.cdf)
            times = draw_subjects(law, len(X), np.random.default_rng(seed))[1]
        self.require(given.equals(X), "times must not change X")
        self.require(
            times.shape[:1] == (len(X),) and (times.ndim == 1 or isinstance(times, pd.DataFrame)),
            f"times must give one time per row, shape {(len(X),)}, not {times.shape}",
        )
        self.require(~np.isnan(times), "times must not be NaN: an event that never comes is inf")
        return times

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        given = X.copy()
        by_cause = "" if self.cause is None else f", giving a dict with the cause {self.cause!r}"
        with self.step(f"evaluate cdf(t, X){by_cause}"), np.errstate(all="ignore"):
            answer = self.component.cdf(t.copy(), given)
            values = np.asarray(answer if self.cause is None else answer[self.cause], dtype=float)
        self.require(given.equals(X), "cdf must not change X")
        self.require(
            values.shape == t.shape,
            f"cdf must give one value per row, shape {t.shape}, not {values.shape}",
        )
        valid = (values >= -1e-9) & (values <= 1 + 1e-9)
        row = np.argmin(valid)
        self.require(valid, f"cdf must lie in [0, 1], but is {values[row]:g} at t = {t[row]:g}")
        return values


def _check_draws(check: _ScenarioChecker) -> tuple[pd.DataFrame, Any]:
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
        not np.array_equal(times, check.times(X, 2)),
        "times must be drawn from rng, but another seed gave the same times",
    )
    return X, times


def _by_cause(times: Any) -> dict[Hashable, Floats]:
    """Give each cause's times, which are inf where another cause came first.

    Without competing causes, the one key is None.
    """
    if not isinstance(times, pd.DataFrame):
        return {None: times}
    first = times.to_numpy().argmin(axis=1)
    return {cause: np.where(first == k, times[cause], np.inf) for k, cause in enumerate(times)}


def _check_law(check: _ScenarioChecker, X: pd.DataFrame, times: Floats) -> None:
    events = times[np.isfinite(times) & (times != 0)]
    of_cause = "" if check.cause is None else f", and {check.cause!r} must sometimes come first"
    check.require(len(events), f"some times must be neither 0 nor inf{of_cause}")
    grid = np.quantile(events, np.linspace(0, 1, 25))
    _check_cdf(check, X, grid)
    _check_agreement(check, X, times, typical=grid[12], last=grid[-1])


def _check_cdf(check: _ScenarioChecker, X: pd.DataFrame, grid: Floats) -> None:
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


def _check_agreement(
    check: _ScenarioChecker, X: pd.DataFrame, times: Floats, typical: float, last: float
) -> None:
    """Check that F(T | x) is uniform within groups of subjects, as it is if `cdf` is right.

    Where F jumps at T, the value is drawn uniformly from within the jump. For a time of inf, it is
    drawn between F at the `last` event and 1. The tolerance comes from the inequality of Dvoretzky,
    Kiefer and Wolfowitz: the empirical distribution function of n uniform values is further than d
    from the true one with a chance of at most 2·exp(−2nd²).
    """
    never, at_start = times == np.inf, (times == 0) & (times.min() == 0)
    # As in a study, `cdf` is called only at positive times, unless some values are negative.
    at = np.where(never, last, np.where(at_start, 1e-300, times))
    just_before = np.where(never, last, at - 1e-9 * np.abs(at) - 1e-300 * (at == 0))
    below = np.where(at_start, 0, check.cdf(just_before, X))
    above = np.where(never, 1, check.cdf(at, X))
    pit = below + (above - below) * np.random.default_rng(3).random(len(X))
    groups = dict(_groups(X, check.cdf(np.full(len(X), typical), X)))
    event = "the event" if check.cause is None else repr(check.cause)
    for who, rows in groups.items():
        ordered = np.sort(pit[rows])
        share = (np.arange(len(ordered)) + 0.5) / len(ordered)
        worst = np.argmax(np.abs(share - ordered))
        allowed = np.sqrt(np.log(2 * len(groups) / _FALSE_ALARM) / (2 * len(ordered)))
        check.require(
            abs(share[worst] - ordered[worst]) <= allowed,
            f"times must follow cdf: {who}, {share[worst]:.0%} have had {event} when cdf "
            f"says {ordered[worst]:.0%}",
        )


def _groups(X: pd.DataFrame, risk: Floats) -> Iterator[tuple[str, Mask]]:
    """Yield each group in which the times are compared with the cdf: its description and rows."""
    yield "among all subjects", np.ones(len(X), dtype=bool)
    columns = [(repr(name), column) for name, column in Schema.learn(X).conform(X).items()]
    for name, column in [*columns, ("the risk", pd.Series(risk))]:
        if column.dtype != "category" and column.nunique() > 3:
            third = np.searchsorted(np.quantile(column, [1 / 3, 2 / 3]), column)
            column = pd.Series(np.array(["low", "middling", "high"])[third])
        for level in column.unique():
            yield f"where {name} is {level}", (column == level).to_numpy()


def _check_visits(check: _ScenarioChecker) -> None:
    with check.step("have visits that can record its times"):
        data, again = (simulate(check.component, _RECORDED, random_state=4) for _ in range(2))
    y = data.y
    check.require(
        np.array_equal([y.lower, y.upper], [again.y.lower, again.y.upper]),
        "visits must take all their randomness from rng",
    )
    if not y._ends_hold_truth:
        return
    times = pd.DataFrame(data.times).min(axis=1).to_numpy()
    # An exact time may have been rounded.
    check.require(
        ((y.lower <= times) & (times <= y.upper)) | (y.lower == y.upper),
        "visits must give intervals that hold their times (negative ones need Brackets)",
    )
    found, after_a_visit = np.isfinite(y.upper).mean(), (~y._ends._open_below).mean()
    check.require(
        min(found, after_a_visit) >= _LEAST_SEEN,
        f"visits must fall where the events do, but {1 - found:.1%} of those come after the last "
        f"visit and {1 - after_a_visit:.1%} before the first (are they in the same unit of time?)",
    )
