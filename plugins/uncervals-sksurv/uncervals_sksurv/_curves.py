"""Distribution functions on a grid of times: read off an estimator, and drawn from."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

import uncervals as uc

Floats: TypeAlias = npt.NDArray[np.floating[Any]]

# Curves are kept at this many times at most, so that memory is linear in the rows.
_KNOTS = 256
_BLOCK = 1000


def knots_for(y: uc.Intervals) -> Floats:
    ends = np.concatenate([y.lower, y.upper[~y.right_censored]])
    ends = np.unique(ends[ends > 0])
    return np.unique([0.0, *ends[np.linspace(0, len(ends) - 1, _KNOTS).round().astype(int)]])


@contextmanager
def plain_errors(estimator: Any, what: str) -> Iterator[None]:
    try:
        yield
    except (Warning, MemoryError):
        raise
    except Exception as error:
        said = str(error).strip().partition("\n")[0].rstrip(".")
        raise ValueError(
            f"scikit-survival's {type(estimator).__name__} couldn't {what} "
            f"({type(error).__name__}: {said}). Check its options, or use the backend 'rsf'."
        ) from error


def predict(estimator: Any, matrix: pd.DataFrame | Floats) -> Any:
    names = getattr(estimator, "feature_names_in_", None)
    if names is not None and isinstance(matrix, np.ndarray):
        matrix = pd.DataFrame(matrix, columns=names)
    with plain_errors(estimator, "give survival curves"):
        return estimator.predict_survival_function(matrix)


def curves_at(estimator: Any, matrix: pd.DataFrame | Floats, knots: Floats) -> Floats:
    """Give F at the knots for each row."""
    curves = np.empty((len(matrix), len(knots)))
    for start in range(0, len(matrix), _BLOCK):
        functions = predict(estimator, matrix[start : start + _BLOCK])
        step = np.searchsorted(functions[0].x, knots, side="right") - 1
        left = np.array([function.a * function.y[step] + function.b for function in functions])
        curves[start : start + _BLOCK] = np.where(step < 0, 0.0, 1 - left)
    return np.maximum.accumulate(curves.clip(0, 1), axis=1)


def interpolate(knots: Floats, curves: Floats, times: Floats) -> Floats:
    """Give each row's curve at its own time."""
    at = np.interp(times, knots, np.arange(len(knots)))
    cell, rows = np.minimum(at.astype(int), len(knots) - 2), np.arange(len(times))
    return curves[rows, cell] + (at - cell) * (curves[rows, cell + 1] - curves[rows, cell])


def draw(knots: Floats, curves: Floats, y: uc.Intervals, rng: np.random.Generator) -> Floats:
    """Draw each row's time from its curve, given that it lies in its interval."""
    # A little mass everywhere lets times reach places that earlier draws happened to miss.
    curves = curves + 0.05 * np.linspace(0, 1, len(knots))
    level = rng.uniform(interpolate(knots, curves, y.lower), interpolate(knots, curves, y.upper))
    cell, rows = (curves[:, 1:-1] < level[:, None]).sum(axis=1), np.arange(len(y))
    share = (level - curves[rows, cell]) / (curves[rows, cell + 1] - curves[rows, cell])
    return np.clip(
        knots[cell] + share * np.diff(knots)[cell], np.nextafter(y.lower, np.inf), y.upper
    )
