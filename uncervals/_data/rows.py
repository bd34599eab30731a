"""A data set as the predictor holds it: covariates, outcome, weights and groups, row by row."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.arrays import Floats, Ints, Labels, check_length, labels_of, where
from uncervals._base.naming import listing
from uncervals._data.covariates import as_data
from uncervals.outcome import Intervals


@dataclass(frozen=True)
class Rows:
    """Weights are positive with mean 1. `groups` holds each row's label, if there are groups."""

    X: pd.DataFrame
    y: Intervals
    weight: Floats
    groups: Labels | None = None

    @classmethod
    def read(cls, X: Any, y: Any, sample_weight: Any, groups: Any, weight_type: str) -> Self:
        if weight_type not in ("survey", "counts"):
            raise ValueError(f"weight_type must be 'survey' or 'counts', not {weight_type!r}.")
        frame, outcome, weight = as_data(X, y, sample_weight)
        if outcome.entry is not None and not outcome.entry.any():
            outcome = Intervals(outcome.lower, outcome.upper, cutoff=outcome.cutoff)
        if outcome.cutoff is not None and np.isinf(outcome.cutoff).all():
            outcome = Intervals(outcome.lower, outcome.upper, outcome.entry)
        if isinstance(groups, str):
            raise ValueError(f"groups must hold a label for each row, such as X[{groups!r}].")
        rows = cls(frame, outcome, weight, as_labels(groups, len(outcome)))
        if sample_weight is None:
            return rows
        if weight_type == "counts":
            rows = rows.take(_repeats(weight, labels_of(sample_weight)))
            return replace(rows, weight=np.ones(len(rows)))
        rows = rows.take(np.flatnonzero(weight))
        return replace(rows, weight=rows.weight / rows.weight.mean())

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Ints) -> Self:
        groups = None if self.groups is None else self.groups[rows]
        return type(self)(self.X.iloc[rows], self.y[rows], self.weight[rows], groups)

    def group_codes(self) -> tuple[list[Hashable] | None, Ints]:
        """Give the distinct labels, and each row's position among them."""
        if self.groups is None:
            return None, np.zeros(len(self), dtype=np.intp)
        codes, labels = pd.factorize(self.groups, sort=True)
        if len(labels) > limits.LEVELS:
            raise ValueError(
                f"There are {len(labels):,} groups, and the limit is {limits.LEVELS:,}. Each "
                "group is calibrated alone, so use a few large ones."
            )
        return labels.tolist(), codes


def as_labels(groups: Any, n: int) -> Labels | None:
    """Read one group label per row, or a single one for all."""
    if groups is None:
        return None
    if np.ndim(groups) > 1:
        raise ValueError(
            "groups must be one column. Join several into one label, like 'f, site 2'."
        )
    labels = pd.Series([groups] * n if np.ndim(groups) == 0 else groups).to_numpy()
    check_length("groups", len(labels), n)
    if pd.isna(labels).any():
        missing = where(pd.isna(labels), labels_of(groups))
        raise ValueError(f"groups is missing in {missing}. Give every row a group.")
    return labels


def match_groups(groups: Any, known: list[Hashable] | None, n: int) -> Ints:
    """Give each test point's position among the groups that were calibrated."""
    if known is None and groups is not None:
        raise ValueError("The model was calibrated without groups. Give groups to fit as well.")
    if known is None:
        return np.zeros(n, dtype=np.intp)
    if groups is None:
        raise ValueError(
            f"The model was calibrated within groups ({listing(known)}). Give groups, with each "
            "point's label."
        )
    labels = as_labels(groups, n)
    assert labels is not None
    codes = pd.Index(known).get_indexer(labels)
    if (codes < 0).any():
        raise ValueError(
            f"The group {labels[codes < 0].tolist()[0]!r} in {where(codes < 0, labels_of(groups))} "
            f"wasn't calibrated. The model knows {listing(known)}."
        )
    return codes


def _repeats(counts: Floats, labels: pd.Index | None) -> Ints:
    broken = counts != np.round(counts)
    if broken.any():
        raise ValueError(
            f"Counts must be whole numbers, but sample_weight in {where(broken, labels)} is "
            f"{counts[broken][0]:g}. For other weights use weight_type='survey'."
        )
    if counts.sum() > limits.COUNTED_ROWS:
        raise ValueError(
            f"The counts stand for {counts.sum():,.0f} rows, and the limit is "
            f"{limits.COUNTED_ROWS:,}. If they are sampling weights, use weight_type='survey'."
        )
    return np.repeat(np.arange(len(counts)), counts.astype(np.intp))
