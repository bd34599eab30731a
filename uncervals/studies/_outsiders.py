"""Methods from outside this package: any object with `fit` and `predict_interval`.

Such an object is asked for one α and one b at a time, and need only return `lower` and `upper`.
Its answers are gathered into the labelled form that the measures read.
"""

import copy
import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from uncervals._base.arrays import Floats, where
from uncervals.studies._study import Trial

_ENDS = ("lower", "upper")


@dataclass(frozen=True)
class Outsider:
    """Fits a copy of the object. If it has a `random_state`, that is the replicate's seed."""

    predictor: Any

    def __call__(self, trial: Trial, seed: int) -> "FittedOutsider":
        model = copy.deepcopy(self.predictor)
        if isinstance(getattr(model, "random_state", ...), int | None):
            # This also sets the field of a frozen dataclass.
            object.__setattr__(model, "random_state", seed)
        clustered = trial.clusters is not None and takes(model.fit, "clusters")
        # The next method must see the same covariates, whatever this one does to them.
        model.fit(trial.X.copy(), trial.y, **{"clusters": trial.clusters} if clustered else {})
        return FittedOutsider(model)


@dataclass(frozen=True)
class FittedOutsider:
    model: Any

    def predict_interval(
        self, X: pd.DataFrame, alpha: Floats, b: Floats, **options: Any
    ) -> xr.Dataset:
        """Give `lower` and `upper` over (alpha, b, point), and over any `cause`."""
        predict, answers = self.model.predict_interval, []
        for level, share in product(alpha.tolist(), b.tolist()):
            asked = {"alpha": level, "b": share} if takes(predict, "b") else {"alpha": level}
            answers.append(_read_sets(predict(X.copy(), **asked, **options), len(X)))
        causes = list(answers[0])
        ends = np.stack([[answer[cause] for answer in answers] for cause in causes], axis=-1)
        lower, upper = ends.swapaxes(0, 1).reshape(2, len(alpha), len(b), len(X), len(causes))
        dims = ("alpha", "b", "point", "cause")
        sets = xr.Dataset(
            # An empty set, whose ends have crossed, is judged as a single point.
            {"lower": (dims, lower), "upper": (dims, np.maximum(lower, upper))},
            {"alpha": alpha, "b": b, "cause": np.array(causes, dtype=object)},
        )
        return sets.squeeze("cause", drop=True) if causes == [None] else sets


def takes(function: Callable[..., object], name: str) -> bool:
    """Say whether a function accepts a keyword argument."""
    parameters = inspect.signature(function).parameters.values()
    return any(p.name == name or p.kind is p.VAR_KEYWORD for p in parameters)


def _read_sets(answer: Any, n: int) -> dict[Hashable, Floats]:
    """Give each cause's sets over (end, point). A single event has the cause None."""
    lower, upper = (_by_cause(end) for end in _two_ends(answer))
    causes = list(upper if None in lower else lower)
    if None not in upper and set(upper) != set(causes):
        raise ValueError(f"lower has the causes {causes}, but upper has {list(upper)}.")
    return {
        cause: np.array(
            [
                _read_end(end.get(cause, end.get(None)), name, n)
                for name, end in zip(_ENDS, (lower, upper), strict=True)
            ]
        )
        for cause in causes
    }


def _two_ends(answer: Any) -> list[Any]:
    if isinstance(answer, Mapping | pd.DataFrame) and all(name in answer for name in _ENDS):
        return [answer[name] for name in _ENDS]
    if all(hasattr(answer, name) for name in _ENDS):
        return [getattr(answer, name) for name in _ENDS]
    if isinstance(answer, tuple) and len(answer) == len(_ENDS):
        return list(answer)
    raise ValueError(
        "predict_interval must return the pair (lower, upper), or something with those two "
        f"names, such as a dict or a DataFrame. Its {type(answer).__name__} is neither."
    )


def _by_cause(end: Any) -> dict[Hashable, Any]:
    if isinstance(end, xr.DataArray) and "cause" in end.dims:
        return {cause: end.sel(cause=cause) for cause in end.cause.to_numpy().tolist()}
    return dict(end.items()) if isinstance(end, Mapping | pd.DataFrame) else {None: end}


def _read_end(given: Any, name: str, n: int) -> Floats:
    values = np.asarray(given, dtype=float).squeeze()
    if values.shape not in ((), (n,)):
        raise ValueError(
            f"predict_interval gave {name} in the shape {np.shape(given)}. Give one number for "
            f"each of the {n:,} rows, or one for all."
        )
    values = np.broadcast_to(values, n)
    if np.isnan(values).any():
        raise ValueError(
            f"predict_interval gave no {name} in {where(np.isnan(values))}. For an open end, "
            "give -inf or inf."
        )
    return values
