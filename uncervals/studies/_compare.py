"""Crossing methods with scenarios, or with splits of a real table."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from uncervals._base.arrays import as_levels
from uncervals._data.covariates import Schema
from uncervals._data.missing import Filling, fills_missing
from uncervals._data.rows import Rows
from uncervals._outcomes.scale import scale_to_fit
from uncervals._stats.sampling.subjects import Subjects
from uncervals.causes import first_events_of
from uncervals.simulation import SCENARIOS, as_scenario
from uncervals.studies import _measures
from uncervals.studies._methods import as_methods, inner_predictor
from uncervals.studies._outsiders import Outsider
from uncervals.studies._runner import execute
from uncervals.studies._settings import Settings, labelled
from uncervals.studies._study import Cell, Fit, HeldOut, Study, Trial


def compare(
    methods: Any,
    scenarios: Any = "correct",
    n: Any = 500,
    replicates: int = 100,
    *,
    visits: Any = None,
    alpha: Any = 0.1,
    b: Any = 1.0,
    confidence: float | None = None,
    n_test: int = 2000,
    **running: Any,
) -> xr.Dataset:
    """Fit every method on the same simulated data sets, and judge each by the true law.

    Parameters
    ----------
    methods : dict or list
        Labels to `Uncervals`, to dicts of its arguments, to scheme names, to `Competing`, or to
        any other object with `fit(X, y)` and `predict_interval(X, alpha)`. The last of these must
        return `lower` and `upper`, as a pair or by name.
    scenarios, visits : name, list of names, or dict of labels to `Scenario` or `Visits`
        Without `visits`, each scenario has its own schedule. Any object whose
        `censor(times, rng)` gives an outcome may stand for a `Visits`, as in `simulate`.
    n : int or list
        Sample sizes.
    replicates : int
        Data sets for each scenario, schedule and size.
    alpha, b, confidence
        As for `predict_interval`.
    n_test : int
        New subjects over whom coverage is averaged.

    Other Parameters
    ----------------
    seed : int
        With it, the numbers are the same however the work is spread. 0 by default.
    n_jobs : int
        Local processes: 1 by default, and -1 for one per core.
    client : distributed.Client or str
        A Dask client, or a scheduler's address.
    checkpoint : path
        Keeps finished replicates. A run with the same settings resumes from it.
    progress : bool
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    xarray.Dataset
        Over predictor (the methods), scenario, (visits,) n, replicate, alpha and b: `coverage`,
        `conditional_error` in points, `median_lower`, `median_width` and `unbounded`. Per fit:
        `time` in seconds, `failed` and `error`. With competing causes, the measures of the sets
        have the further dimension `cause`.
    """
    study = Settings(methods, scenarios, n, visits, alpha, b, confidence, n_test).study()
    given = {"scenarios": scenarios, "visits": visits, "n": np.ravel(n).tolist(), "n_test": n_test}
    # A plugin may change what its name stands for, so a checkpoint records the scenario itself.
    names = [law for law in labelled(scenarios, "scenario").values() if isinstance(law, str)]
    given |= {f"the scenario {name}": as_scenario(name) for name in names if name not in SCENARIOS}
    return execute(study, _settings(study) | given, replicates, **running)


def compare_on_table(
    methods: Any,
    X: Any,
    y: Any,
    replicates: int = 100,
    *,
    test_size: float = 0.25,
    alpha: Any = 0.1,
    b: Any = 1.0,
    clusters: Any = None,
    **running: Any,
) -> xr.Dataset:
    """Fit every method on the same random splits of a table, and judge it on the held-out rows.

    The arguments and the result are those of `compare`. `coverage` is estimated from intervals,
    and bracketed by `at_least` and `at_most`. The splits share their rows, so standard errors
    over them say how the splits vary, not how another table would. A table with missing
    covariates needs `missing="indicator"` in every method. `clusters` are held out whole.

    `y` is any outcome. A method that isn't an `Uncervals` or a `Competing` gets only the bracket,
    and its `coverage` is NaN. Coverage can't be estimated from rows with cutoffs, so they give only
    the sizes of the sets.
    """
    causes = first_events_of(y)
    rows = Rows.read(
        X, causes or y, None, None, "survey", clusters, scale_to_fit(y, None, linear=False)
    )
    methods = as_methods(methods)
    # Bad covariates are reported once, here, and not as a failure of every replicate.
    schema = Schema.learn(rows.X)
    if all(
        fills_missing(inner_predictor(m.predictor).missing)
        for m in methods.values()
        if isinstance(m, Fit)
    ):
        filling = Filling.learn(schema, rows.X)
        rows = replace(rows, X=filling.reopen(filling.conform(rows.X)))
    else:
        rows = replace(rows, X=schema.conform(rows.X))
    source = _Splits(
        rows, y if causes else rows.outcome, float(as_levels(test_size, "test_size")[0])
    )
    study = Study(
        {Cell("table", "", len(rows)): source},
        methods,
        _measures.from_intervals,
        as_levels(alpha, "alpha"),
        as_levels(b, "b", ends=True),
    )
    given = {"X": rows.X, "y": y.to_frame() if causes else rows.outcome, "test_size": test_size}
    if rows.clusters is not None:
        given["clusters"] = rows.clusters
    return execute(study, _settings(study) | given, replicates, **running).squeeze(
        ["scenario", "n"], drop=True
    )


def _settings(study: Study) -> dict[str, object]:
    levels = {"alpha": study.alpha.tolist(), "b": study.b.tolist()}
    methods = {
        label: m.predictor if isinstance(m, Fit | Outsider) else m
        for label, m in study.methods.items()
    }
    return {"methods": methods, "confidence": study.confidence} | levels


@dataclass(frozen=True)
class _Splits:
    rows: Rows
    y: Any
    test_size: float

    def __call__(self, n: int, rng: np.random.Generator) -> Trial:
        held_out = Subjects.of(self.rows).random_share(self.test_size, rng, X=self.rows.X)
        fitted, judged = np.flatnonzero(~held_out), np.flatnonzero(held_out)
        train, test = self.rows.take(fitted), self.rows.take(judged)
        held = HeldOut(test.X, self.y[judged], test.clusters)
        return Trial(train.X, self.y[fitted], held, clusters=train.clusters)
