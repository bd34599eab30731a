"""Row-wise survival from fitters that predict a grid of times by subjects."""

from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

Floats: TypeAlias = npt.NDArray[np.floating[Any]]

# A grid of this many times by as many rows is small, and its diagonal is what is wanted.
_BLOCK = 400


def survival(fitter: Any, times: Floats, X: pd.DataFrame) -> Floats:
    """Give S(times[i] | X[i]), without a table of all times by all rows."""
    if not hasattr(fitter, "predict_survival_function"):
        return _pooled(fitter, times)
    found = np.empty(len(times))
    for start in range(0, len(times), _BLOCK):
        rows = slice(start, start + _BLOCK)
        distinct, at = np.unique(times[rows], return_inverse=True)
        block = X.iloc[rows]
        # A stratified Cox model answers stratum by stratum, so columns are matched by label.
        grid = fitter.predict_survival_function(block, times=distinct)[block.index]
        found[rows] = grid.to_numpy()[at, np.arange(len(at))]
    return found


def _pooled(fitter: Any, times: Floats) -> Floats:
    curve = getattr(fitter, "survival_function_", None)
    if hasattr(fitter, "params_") or curve is None:
        return fitter.survival_function_at_times(times).to_numpy()
    # A step function. Fitted on intervals, it comes as an upper and a lower curve.
    steps = np.concatenate([[1.0], curve.to_numpy().mean(axis=1)])
    return steps[np.searchsorted(curve.index.to_numpy(), times, side="right")]
