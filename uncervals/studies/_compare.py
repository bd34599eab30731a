"""Crossing methods with scenarios, or with splits of a real table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from uncervals._base.arrays import as_levels, check_count
from uncervals._data.covariates import Schema
from uncervals._data.missing import Filling, fills_missing
from uncervals._data.rows import Rows
from uncervals._outcomes.scale import scale_to_fit
from uncervals._plugins import catalogue
from uncervals._plugins.discovery import PARTS
from uncervals._stats.sampling.subjects import Subjects
from uncervals.causes import first_events_of
from uncervals.competing import Competing
from uncervals.predictor import Uncervals, as_predictor
from uncervals.simulation import SCENARIOS, as_recorder, as_scenario
from uncervals.studies import _measures
from uncervals.studies._outsiders import Outsider
from uncervals.studies._runner import execute
from uncervals.studies._study import Cell, Fit, HeldOut, Method, Simulated, Source, Study, Trial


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
        any other object with `fit(X, y)` and `predict_interval(X, alpha)`. The last must return
        `lower` and `upper`, as a pair or by name.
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
    study = simulated_study(methods, scenarios, n, visits, alpha, b, confidence, n_test)
    given = {"scenarios": scenarios, "visits": visits, "n": np.ravel(n).tolist(), "n_test": n_test}
    # A plugin may change what its name stands for, so a checkpoint records the scenario itself.
    names = [law for law in _labelled(scenarios, "scenario").values() if isinstance(law, str)]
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

    `y` is any outcome. A method from elsewhere gets the bracket, and its `coverage` is NaN.
    Rows with cutoffs show no coverage, so they give only the sizes of the sets.
    """
    causes = first_events_of(y)
    rows = Rows.read(
        X, causes or y, None, None, "survey", clusters, scale_to_fit(y, None, linear=False)
    )
    methods = as_methods(methods)
    # Bad covariates are reported once, here, and not as a failure of every replicate.
    schema = Schema.learn(rows.X)
    if all(
        fills_missing(_inner(m.predictor).missing) for m in methods.values() if isinstance(m, Fit)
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


def simulated_study(
    methods: Any,
    scenarios: Any,
    n: Any,
    visits: Any = None,
    alpha: Any = 0.1,
    b: Any = 1.0,
    confidence: float | None = None,
    n_test: int = 2000,
) -> Study:
    schedules = {"": None} if visits is None else _labelled(visits, "visit schedule")
    sources: dict[Cell, Source] = {
        Cell(name, schedule_name, check_count(size, "n")): Simulated(
            as_scenario(law),
            as_recorder(schedule, as_scenario(law)),
            check_count(n_test, "n_test"),
        )
        for name, law in _labelled(scenarios, "scenario").items()
        for schedule_name, schedule in schedules.items()
        for size in np.ravel(n)
    }
    if not sources:
        raise ValueError("A study needs at least one scenario and one sample size.")
    levels = as_levels(alpha, "alpha"), as_levels(b, "b", ends=True)
    return Study(sources, as_methods(methods), _measures.against_truth, *levels, confidence)


def as_methods(methods: Any) -> dict[str, Method]:
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {m if isinstance(m, str) else _label(_predictor(m)): m for m in listed}
        if len(methods) < len(listed):
            raise ValueError("Two methods have the same components. Label them, in a dict.")
    if not methods:
        raise ValueError("A study needs at least one method.")
    return {str(label): _method(method) for label, method in methods.items()}


def _predictor(method: Any) -> Any:
    if isinstance(method, str):
        return Uncervals(scheme=method)
    return Uncervals(**method) if isinstance(method, Mapping) else method


def _inner(predictor: Uncervals | Competing) -> Uncervals:
    """Give the `Uncervals` that holds the components."""
    return as_predictor(predictor.predictor) if isinstance(predictor, Competing) else predictor


def _label(predictor: Any) -> str:
    if not isinstance(predictor, Uncervals | Competing):
        return type(predictor).__name__
    return ", ".join(catalogue.label(kind, getattr(_inner(predictor), kind)) for kind in PARTS)


def _method(method: Any) -> Method:
    predictor = _predictor(method)
    if isinstance(predictor, Uncervals | Competing):
        return Fit(_with_components(predictor))
    if isinstance(predictor, type):
        raise ValueError(f"Give the method as an instance, {predictor.__name__}(), not as a class.")
    if all(callable(getattr(predictor, name, None)) for name in ("fit", "predict_interval")):
        return Outsider(predictor)
    if callable(predictor):
        return predictor
    raise ValueError(
        "A method is an Uncervals, a dict of its arguments, a scheme's name, or an object with the "
        f"methods fit and predict_interval, not {method!r}."
    )


def _with_components(predictor: Uncervals | Competing) -> Uncervals | Competing:
    """Workers get components, not names: what was registered in this process isn't in theirs."""
    if isinstance(predictor, Competing):
        parts = {"predictor": _with_components(_inner(predictor))}
    else:
        parts = {kind: catalogue.resolve(kind, getattr(predictor, kind)) for kind in PARTS}
    return type(predictor)(**predictor.get_params(deep=False) | parts)


def _labelled(choices: Any, kind: str) -> dict[str, Any]:
    if not isinstance(choices, Mapping):
        listed = choices if isinstance(choices, list | tuple) else [choices]
        choices = {c if isinstance(c, str) else f"{kind} {k}": c for k, c in enumerate(listed, 1)}
    return {str(label): choice for label, choice in choices.items()}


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
