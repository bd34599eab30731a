"""Which rows fit the backend, and which calibrate it."""

import numpy as np
import pandas as pd

from uncervals._base.arrays import Ints, Mask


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
