"""Running a study's replicates, and gathering their measures into a dataset."""

import os
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats, check_count
from uncervals._base.progress import track
from uncervals._base.warnings import DataWarning, warn
from uncervals._version import __version__
from uncervals.results import SCHEMA_VERSION
from uncervals.studies._checkpoint import Checkpoint, Task
from uncervals.studies._measures import BOUND_MEASURES
from uncervals.studies._study import Cell, Outcome, Study
from uncervals.studies._workers import work


def execute(
    study: Study,
    settings: Mapping[str, object],
    replicates: int,
    *,
    seed: int = 0,
    n_jobs: int = 1,
    client: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Run the replicates that the checkpoint lacks, and give the results of all.

    A checkpoint is resumed only if it was written with the same `settings`.
    """
    replicates, seed = check_count(replicates, "replicates"), check_count(seed, "seed", least=0)
    if n_jobs != -1:
        check_count(n_jobs, "The number of jobs")
    store = Checkpoint(checkpoint, {**settings, "replicates": replicates, "seed": seed})
    tasks = [(cell, k) for k in range(replicates) for cell in study.sources]
    left = [task for task in tasks if task not in store.done]
    if left:
        with closing(work(study, left, seed, n_jobs, client)) as finished:
            for task, outcome in track(finished, len(left), "Replicates", progress):
                store.add(task, outcome)

    result = _assemble(study, {task: store.done[task] for task in tasks}, replicates)
    failed = int(result.failed.sum())
    if failed:
        first = result.error.to_numpy()[result.failed.to_numpy()][0]
        warn(
            f"{failed:,} of {result.failed.size:,} fits failed. Their numbers are NaN, and `error` "
            f"says why. The first: {first}",
            DataWarning,
        )
    versions = {"schema_version": SCHEMA_VERSION, "uncervals_version": __version__}
    return result.assign_attrs(versions, seed=seed, failures=failed)


def _assemble(study: Study, outcomes: dict[Task, Outcome], replicates: int) -> xr.Dataset:
    labels = {
        dim: list(dict.fromkeys(getattr(cell, dim) for cell in study.sources))
        for dim in Cell._fields
    }
    # The methods' dimension isn't called "method", which is an argument of xarray's `sel`.
    coords: dict[str, Any] = {
        "predictor": list(study.methods),
        **labels,
        "replicate": np.arange(replicates),
    }
    dims, shape = list(coords), tuple(len(values) for values in coords.values())
    questions = {"alpha": study.alpha, "b": study.b}
    errors = np.full(shape, "", dtype=object)
    # Each measure has an array for each cause. Without competing causes, the one cause is "".
    found: dict[str, dict[str, Floats]] = {}
    for (cell, k), methods in outcomes.items():
        for m, method in enumerate(study.methods):
            at = (m, *(labels[dim].index(label) for dim, label in cell._asdict().items()), k)
            for name, value in methods[method].items():
                if name == "error":
                    errors[at] = value
                    continue
                arrays = found.setdefault(name, {})
                for cause, part in (value if isinstance(value, dict) else {"": value}).items():
                    numbers = np.asarray(part, dtype=float)
                    if cause not in arrays:
                        arrays[cause] = np.full(shape + numbers.shape, np.nan)
                    arrays[cause][at] = numbers
    if not found:
        per_question = (*shape, len(study.alpha), len(study.b))
        found = {name: {"": np.full(per_question, np.nan)} for name in BOUND_MEASURES}
        found["time"] = {"": np.full(shape, np.nan)}
    variables: dict[str, object] = {
        name: _variable(arrays, [*dims, *questions]) for name, arrays in found.items()
    }
    variables |= {"failed": (dims, errors != ""), "error": (dims, errors)}
    coords = {dim: np.asarray(pd.Index(values)) for dim, values in coords.items()}
    result = xr.Dataset(variables, coords | questions)
    return result.squeeze("visits", drop=True) if labels["visits"] == [""] else result


def _variable(by_cause: dict[str, Floats], dims: list[str]) -> xr.DataArray:
    causes = sorted(by_cause)
    values = np.stack([by_cause[cause] for cause in causes], axis=-1)
    coords = {"cause": np.array(causes, dtype=object)}
    variable = xr.DataArray(values, coords, [*dims[: values.ndim - 1], "cause"])
    return variable.squeeze("cause", drop=True) if causes == [""] else variable
