"""Which rows fit the backend, and which calibrate it."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uncervals._base.arrays import Ints, Mask, check_count
from uncervals.contracts import Scheme


class Plan(NamedTuple):
    """Cross-fitting over `folds`, or one split with `share` calibrating, or neither."""

    folds: int = 0
    share: float = 0.0


def plan(scheme: Scheme, label: str, calibration_size: Any, folds: Any, n: int) -> Plan:
    if calibration_size is not None and folds is not None:
        raise ValueError(
            "Give calibration_size for one split or folds for cross-fitting, not both."
        )
    if calibration_size is not None:
        if not (isinstance(calibration_size, Real) and 0 < float(calibration_size) < 1):
            raise ValueError(
                f"calibration_size must be a share strictly between 0 and 1, such as 0.5, not "
                f"{calibration_size!r}."
            )
        chosen = Plan(share=float(calibration_size))
    elif folds is not None:
        chosen = Plan(folds=check_count(folds, "folds", least=2))
        if folds > n:
            raise ValueError(f"folds is {folds}, but there are only {n} rows. Use fewer folds.")
    else:
        default = getattr(scheme, "default_folds", None)
        chosen = Plan(share=0.5) if default is None else Plan(folds=min(default, n))
    if chosen.folds and scheme.guarantee == "finite-sample":
        raise ValueError(
            f"The scheme {label!r} can't use folds: cross-fitting would void its finite-sample "
            "guarantee. Use calibration_size, or another scheme."
        )
    if any(chosen) and n < 2:
        raise ValueError("There is 1 row, but fitting and calibrating each need rows of their own.")
    return chosen


def assign_folds(folds: int, has_event: Mask, rng: np.random.Generator) -> Ints:
    """Deal the rows out at random, events first, so that rare ones reach every fit."""
    order = rng.permutation(len(has_event))
    order = np.concatenate([order[has_event[order]], order[~has_event[order]]])
    fold = np.empty(len(order), dtype=np.intp)
    fold[order] = np.arange(len(order)) % folds
    return fold


def hold_out(
    share: float, group: Ints, rng: np.random.Generator, X: pd.DataFrame | None = None
) -> Mask:
    """Mark a random `share` of each group. It must not look at outcomes, or coverage is biased.

    Given `X`, one row is kept back of any level that would otherwise be in marked rows alone.
    """
    n = len(group)
    order = rng.permutation(n)
    order = order[np.argsort(group[order], kind="stable")]
    count = int(np.clip(round(share * n), 1, n - 1))
    held = np.zeros(n, dtype=bool)
    held[order[(2 * np.arange(count) + 1) * n // (2 * count)]] = True
    for _, column in () if X is None else X.select_dtypes("category").items():
        unseen = held & ~column.isin(column[~held]).to_numpy()
        held[np.flatnonzero(unseen)[~column[unseen].duplicated().to_numpy()]] = False
    return held
