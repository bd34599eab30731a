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
    if hasattr(fitter, "params_"):
        return fitter.survival_function_at_times(times).to_numpy()
    # Nelson and Aalen's has no survival curve of its own.
    curve = getattr(fitter, "survival_function_", None)
    curve = np.exp(-fitter.cumulative_hazard_) if curve is None else curve
    knots, values = curve.index.to_numpy(), curve.to_numpy()
    if values.shape[1] == 1:
        return np.append(1.0, values)[np.searchsorted(knots, times, side="right")]
    # Fitted on intervals it is two curves, which both drop just after a time. So the upper one at
    # the next knot is S at this one, and the lower one is S just before any exact time here.
    before, after = values.min(axis=1), np.append(values.max(axis=1)[1:], 0.0)
    cell = np.searchsorted(knots, times, side="right").clip(1, len(knots)) - 1
    share = np.interp(times, knots, np.arange(len(knots))) - cell
    return after[cell] + share * (np.append(before[1:], 0.0) - after)[cell]
