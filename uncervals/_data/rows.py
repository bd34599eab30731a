"""A data set as the predictor holds it: covariates, outcome, weights and groups, row by row."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base import limits
from uncervals._base.arrays import Floats, Ints, Labels, check_length, labels_of, tally, where
from uncervals._base.arrow import from_arrow
from uncervals._base.labels import positions
from uncervals._base.naming import listing
from uncervals._data.covariates import as_data
from uncervals._data.rare_events import DrawnStrata, top_up_rare_events
from uncervals._outcomes.family import Ends
from uncervals._outcomes.scale import TIMES, Scale
from uncervals.outcome import Intervals, with_window

# The key in a frame's `attrs` under which landmarks say how they were read.
LANDMARKS = "uncervals.landmarks"
# If the counts add up to at most the first number, each row is repeated as often as it counts.
# Otherwise about the second number of subjects are sampled, which leaves coverage an error of under
# a tenth of a percentage point. Both numbers are raised for an input of very many rows.
_MOST_REPEATED, _SAMPLED = 1_000_000, 250_000


@dataclass(frozen=True)
class Rows:
    """The rows of a data set, with each one's covariates, outcome, weight, group and cluster.

    Attributes
    ----------
    weight : ndarray
        Positive, with mean 1, unless the weights are `counted`.
    position, n_given
        Where each row stood among the `n_given` of the input. A row of no weight is gone, and a
        counted one is repeated.
    groups, clusters : ndarray or None
        Each row's group label, and the number of its subject where some have several rows.
    unsampled : Rows or None
        Where counts stand for very many subjects, the rows are a random sample of those. This is
        then the input, with the number of each row's subjects that weren't drawn as its weight.
    strata : DrawnStrata or None
        Where the sample was topped up with rare events, which stratum each row of the input is in.
        The weights then undo the strata's different chances of being drawn.
    counted : bool
        Whether each weight is a number of subjects.
    scale : Scale
        How the user's outcome became the times of `y`.
    """

    X: pd.DataFrame
    y: Intervals
    weight: Floats
    position: Ints
    n_given: int
    groups: Labels | None = None
    clusters: Ints | None = None
    unsampled: "Rows | None" = None
    counted: bool = False
    scale: Scale = TIMES
    strata: DrawnStrata | None = None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any,
        weight_type: str,
        clusters: Any = None,
        scale: Scale = TIMES,
        *,
        top_up: bool = True,
    ) -> "Rows":
        """Validate the user's data, and turn any counts into repeated or sampled rows.

        With `top_up`, a sample gets more of the rare events, and weights that undo that. Without
        it, a sample ignores the outcome and is unweighted.
        """
        if weight_type not in ("survey", "counts"):
            raise ValueError(f"weight_type must be 'survey' or 'counts', not {weight_type!r}.")
        frame, outcome, weight = as_data(X, scale.to_intervals(y), sample_weight)
        if isinstance(groups, str):
            raise ValueError(f"groups must hold a label for each row, such as X[{groups!r}].")
        n = len(outcome)
        labels, subjects = as_labels(groups, n), as_clusters(clusters, n)
        if sample_weight is not None and weight_type == "counts":
            _check_counts(weight, labels_of(sample_weight))
        rows = _without_empty(
            cls(frame, outcome, weight, np.arange(n), n, labels, subjects, scale=scale)
        )
        if sample_weight is None:
            return rows
        if weight_type == "counts":
            return _counted(rows, rows.weight.astype(np.intp), top_up)
        return replace(rows, weight=rows.weight / rows.weight.mean())

    def with_covariates(self, change: Callable[[pd.DataFrame], pd.DataFrame]) -> Self:
        return replace(
            self,
            X=change(self.X),
            unsampled=self.unsampled and self.unsampled.with_covariates(change),
        )

    @property
    def outcome(self) -> Ends:
        """`y` as the user would give it, for a fit or a check on these rows."""
        return self.scale.to_outcome(self.y)

    @property
    def total(self) -> int:
        """The number of rows, with the unsampled ones."""
        return len(self) + round(self._unsampled_counts.sum())

    @property
    def _unsampled_counts(self) -> Floats:
        """For each row of `unsampled`, how many of its subjects go with these sampled rows."""
        if self.unsampled is None:
            return np.zeros(0)
        if self.strata is None:
            return self.unsampled.weight
        # A fold may hold a fifth of all the rare events, but hardly any of the other subjects. A
        # fit without it must lack a fifth of those too, or it would understate the rare risk.
        return (
            self.unsampled.weight * self.strata.share_among(self.position)[self.unsampled.position]
        )

    @property
    def population_weight(self) -> Floats:
        """The weights for a mean over all groups, whose sampling rates may differ."""
        if self.unsampled is None or self.groups is None:
            return self.weight
        everyone = self.with_unsampled()
        labels, codes = everyone.group_codes()
        group = positions(self.groups, labels or [])
        weight = self.weight * np.bincount(codes, everyone.weight)[group]
        weight /= np.bincount(group, self.weight)[group]
        return weight / weight.mean()

    def as_sample(self) -> Self:
        """Give these rows alone, weighted to stand for the unsampled ones too."""
        return replace(self, weight=self.population_weight, unsampled=None)

    def in_order(self, values: Any, name: str) -> Any:
        """Take a value for each row of the input, and give the value for each of these rows.

        If there is already one value for each of these rows, repeats included, they are kept.
        """
        values = from_arrow(values)
        if np.ndim(values) != 1:
            raise ValueError(f"{name} must be one column, but has shape {np.shape(values)}.")
        values = pd.Series(values)
        if len(values) == len(self) != self.n_given:
            return values
        check_length(name, len(values), self.n_given)
        return values.iloc[self.position]

    def counts(self) -> dict[str, int]:
        """Count the rows by kind of censoring, with the unsampled ones."""
        found = self.y.counts()
        if self.unsampled is None:
            return found
        kinds, others = self.unsampled.y._kinds(), self._unsampled_counts
        return {kind: n + round(others[kinds[kind]].sum()) for kind, n in found.items()}

    def with_unsampled(self) -> "Rows":
        """Give the sampled rows and the others together, with counts as their weights."""
        if self.unsampled is None:
            return self
        counts = (
            self._unsampled_counts
            + np.bincount(self.position, minlength=self.n_given)[self.unsampled.position]
        )
        return replace(self.unsampled, weight=counts, counted=True).take(np.flatnonzero(counts))

    def with_counts(self) -> tuple[Intervals, Floats]:
        """Give the outcomes of all subjects, sampled or not, and how many each one stands for."""
        everyone = self.with_unsampled()
        return everyone.y, everyone.weight if everyone.counted else np.ones(len(everyone))

    def __len__(self) -> int:
        return len(self.y)

    def take(self, rows: Ints | slice) -> Self:
        columns = {
            name: getattr(self, name) for name in ("y", "weight", "groups", "clusters", "position")
        }
        taken = {name: column[rows] for name, column in columns.items() if column is not None}
        X = self.X.iloc[rows] if isinstance(rows, slice) else self.X.take(rows)
        return replace(self, X=X, **taken)

    def without_repeats(self) -> Intervals:
        """Give each subject's distinct intervals: rows that share their visits show them once."""
        if self.clusters is None:
            return self.y
        # Equal rows get equal keys. Unequal rows very rarely share a key, and that does no harm.
        key = pd.util.hash_array(self.y.lower) + 3 * self.y.upper.view(np.uint64)
        return self.y[~pd.Index(key + self.clusters.astype(np.uint64)).duplicated()]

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


def _without_empty(given: Rows) -> Rows:
    """Drop the rows of no weight, as if they had never been given.

    Then drop the entries if all are 0, and the cutoffs if all are infinite.
    """
    rows = given
    if not given.weight.all():
        rows = given.take(np.flatnonzero(given.weight))
        rows = replace(rows, clusters=as_clusters(rows.clusters, len(rows)))
    entry = rows.y.entry if rows.y.entry is not None and rows.y.entry.any() else None
    return replace(rows, y=with_window(rows.y, entry, rows.y.cutoff))


def _counted(given: Rows, counts: Ints, top_up: bool) -> Rows:
    """Repeat each row as often as it counts, or else sample each group's subjects."""
    if counts.sum() <= max(_MOST_REPEATED, 2 * len(given)):
        return _repeated(given, counts, np.ones(len(given)))
    drawn, codes = counts.copy(), given.group_codes()[1]
    weight: Floats = np.ones(len(given))
    rng, room = np.random.default_rng(0), max(_SAMPLED, len(given)) // (codes.max() + 1)
    for at in pd.Series(codes).groupby(codes).indices.values():
        drawn[at] = rng.multivariate_hypergeometric(counts[at], min(room, counts[at].sum()))
    strata = None
    if top_up and (topped := top_up_rare_events(given.y, codes, counts, drawn, rng)):
        drawn, weight = topped.drawn, topped.weight
        by_position = np.zeros(given.n_given, dtype=np.intp)
        by_position[given.position] = topped.stratum
        strata = DrawnStrata(by_position, tally(topped.stratum, 1.0 * drawn))
    unsampled = replace(given, weight=1.0 * (counts - drawn))
    return replace(_repeated(given, drawn, weight), unsampled=unsampled, strata=strata)


def _repeated(given: Rows, times: Ints, weight: Floats) -> Rows:
    return replace(given, weight=weight).take(np.repeat(np.arange(len(given)), times))


def as_labels(groups: Any, n: int) -> Labels | None:
    """Read one group label per row, or a single one for all."""
    if groups is None:
        return None
    groups = from_arrow(groups)
    if isinstance(groups, list | pd.MultiIndex) and all(
        isinstance(label, tuple) for label in groups
    ):
        groups = pd.Series(list(groups), dtype=object)
    if np.ndim(groups) > 1:
        raise ValueError(
            "groups must be one column. Join several into one label, like 'f, site 2'."
        )
    labels = pd.Series([groups] * n if np.ndim(groups) == 0 else groups).to_numpy()
    check_length("groups", len(labels), n)
    if pd.isna(labels).any():
        missing = where(pd.isna(labels), labels_of(groups))
        raise ValueError(f"groups is missing in {missing}. Give every row a group.")
    if labels.dtype.kind in "mM":
        # Dates and durations become pandas objects, since `tolist` would turn numpy's into plain
        # numbers.
        codes, times = pd.factorize(labels)
        return pd.Index(times).to_numpy(dtype=object)[codes]
    return labels


def as_clusters(clusters: Any, n: int) -> Ints | None:
    """Number the rows' clusters, in the order in which they first appear."""
    if clusters is None:
        return None
    clusters = from_arrow(clusters)
    if np.ndim(clusters) != 1:
        example = f", such as X[{clusters!r}]" if isinstance(clusters, str) else ""
        raise ValueError(f"clusters must be one column, with a label for each row{example}.")
    check_length("clusters", len(clusters), n)
    codes = pd.factorize(pd.Series(clusters))[0]
    if (codes < 0).any():
        raise ValueError(
            f"clusters is missing in {where(codes < 0, labels_of(clusters))}. Give every row its "
            "subject's label, or a label of its own."
        )
    return codes


def require_clusters(count: int, least: int, purpose: str) -> None:
    if count < least:
        raise ValueError(
            f"There {'is 1 cluster' if count == 1 else f'are {count} clusters'}, but {purpose} "
            f"needs at least {least}: a cluster is one subject, however many rows it has. If the "
            "labels are kinds of subject, such as a few sites, make them a covariate or groups."
        )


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
    one_for_all = isinstance(groups, tuple) and groups in known
    labels = as_labels([groups] * n if one_for_all else groups, n)
    assert labels is not None
    codes = positions(labels, known)
    if (codes < 0).any():
        raise ValueError(
            f"The group {labels[codes < 0].tolist()[0]!r} in {where(codes < 0, labels_of(groups))} "
            f"wasn't calibrated. The model knows {listing(known)}."
        )
    return codes


def _check_counts(counts: Floats, labels: pd.Index | None) -> None:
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
