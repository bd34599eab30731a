"""Our outcome as the columns that lifelines reads."""

from typing import Any

import numpy as np

import uncervals as uc
from uncervals_lifelines._curves import Floats

LOWER, UPPER, EVENT, WEIGHT, ENTRY = (
    f"_uncervals_{c}" for c in ("lo", "up", "event", "w", "entry")
)


def informative(y: uc.Intervals, sample_weight: Any) -> Any:
    """lifelines rejects a time or weight of 0, and a row that ends where it starts says nothing."""
    rows = ~(y.right_censored & (y.lower == (0 if y.entry is None else y.entry)))
    return rows if sample_weight is None else rows & (np.asarray(sample_weight) > 0)


def has_intervals(y: uc.Intervals) -> bool:
    return not (y.exact | y.right_censored).all()


def outcome_columns(y: uc.Intervals, weight: Floats | None) -> dict[str, Floats]:
    if has_intervals(y):
        # lifelines takes logs of both ends, and its gradients are NaN at 0 and at infinity.
        finite = np.concatenate([y.lower[y.lower > 0], y.upper[~y.right_censored]])
        columns = {
            LOWER: np.maximum(y.lower, 1e-20 * finite.min()),
            UPPER: np.minimum(y.upper, 1e20 * finite.max()),
        }
    else:
        columns = {LOWER: y.lower, EVENT: 1.0 * y.exact}
    if weight is not None:
        columns[WEIGHT] = weight
    if y.entry is not None:
        columns[ENTRY] = y.entry
    return columns
