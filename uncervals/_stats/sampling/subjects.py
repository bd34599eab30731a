"""Whatever depends on which rows are independent: splits, folds, resamples and sample sizes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask, tally


class _Weighted(Protocol):
    @property
    def weight(self) -> Floats: ...

    @property
    def clusters(self) -> Ints | None: ...


@dataclass(frozen=True)
class Subjects:
    """The independent units behind rows with these case weights.

    Rows with the same number in `clusters` are one subject. Without clusters, each row is one.
    """

    weight: Floats
    clusters: Ints | None = None

    @classmethod
    def of(cls, rows: _Weighted) -> Self:
        return cls(rows.weight, rows.clusters)

    def take(self, rows: Ints | Mask | slice) -> Self:
        return type(self)(self.weight[rows], None if self.clusters is None else self.clusters[rows])

    @cached_property
    def owner(self) -> Ints:
        """Each row's subject, numbered 0, 1, 2 and so on."""
        if self.clusters is None:
            return np.arange(len(self.weight))
        present = np.bincount(self.clusters) > 0
        return self.clusters if present.all() else (np.cumsum(present) - 1)[self.clusters]

    @cached_property
    def totals(self) -> Floats:
        """Each subject's weight."""
        return self.sum(self.weight)

    def sum(self, values: Floats) -> Floats:
        """Add up the rows' values for each subject."""
        return values if self.clusters is None else tally(self.owner, values)

    def __len__(self) -> int:
        return len(self.totals)

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, (Σw)² / Σw², as if a subject's rows were all alike."""
        if not self.totals.any():
            return 0.0
        relative = self.totals / self.totals.max()
        return float(relative.sum() ** 2 / np.square(relative).sum())

    @property
    def own_weight(self) -> float:
        """A subject's expected weight, Σw² / Σw, if subjects are drawn in proportion to weight.

        It is what a new subject is taken to weigh. Weights divided by it add up to the effective
        size.
        """
        return float(np.square(self.totals).sum() / max(self.totals.sum(), 1e-300))

    @property
    def inflation(self) -> float:
        """The most by which clusters can multiply the variance of a mean."""
        if self.clusters is None:
            return 1.0
        return self.own_weight / max(Subjects(self.weight).own_weight, 1e-300)

    def per_cluster(self) -> Self:
        """Divide each row's weight by its subject's number of rows, and rescale to a mean of 1.

        A subject then counts for no more because it has many rows.
        """
        if self.clusters is None:
            return self
        weight = self.weight / np.bincount(self.owner)[self.owner]
        return type(self)(weight / max(weight.mean(), 1e-300), self.clusters)

    def folds(self, count: int, has_event: Mask, rng: np.random.Generator) -> Ints:
        """Give each row's fold.

        Subjects with an event are spread over the folds first, so that rare events reach every fit.
        """
        order, has_event = rng.permutation(len(self)), self.sum(1.0 * has_event) > 0
        order = np.concatenate([order[has_event[order]], order[~has_event[order]]])
        fold = np.empty(len(order), dtype=np.intp)
        fold[order] = np.arange(len(order)) % count
        return fold[self.owner]

    def random_share(
        self,
        share: float,
        rng: np.random.Generator,
        group: Ints | None = None,
        X: pd.DataFrame | None = None,
    ) -> Mask:
        """Mark the rows of a random `share` of the subjects in each group.

        The choice must not depend on outcomes, or coverage would be biased.

        A subject in several groups counts toward the smallest of them. Given `X`, if all the rows
        with some level of a category are marked, one such subject is unmarked, so that a fit on the
        unmarked rows sees every level.
        """
        n = len(self)
        order = rng.permutation(n)
        if group is not None:
            order = order[np.argsort(self._main_group(group)[order], kind="stable")]
        count = int(np.clip(round(share * n), 1, n - 1))
        chosen = np.zeros(n, dtype=bool)
        chosen[order[(2 * np.arange(count) + 1) * n // (2 * count)]] = True
        for _, column in () if X is None else X.select_dtypes("category").items():
            held_out = chosen[self.owner]
            unfitted = held_out & ~(column.isin(column[~held_out]) | column.isna()).to_numpy()
            chosen[self.owner[unfitted][~column[unfitted].duplicated().to_numpy()]] = False
        return chosen[self.owner]

    def _main_group(self, group: Ints) -> Ints:
        if self.clusters is None:
            return group
        by_size = np.argsort(np.argsort(np.bincount(group), kind="stable"))
        main = np.full(len(self), len(by_size))
        np.minimum.at(main, self.owner, by_size[group])
        return main

    def halves(self, rng: np.random.Generator) -> list[Ints]:
        """Give the rows of two random halves."""
        return [self._rows_of(half) for half in np.array_split(rng.permutation(len(self)), 2)]

    def one_each(self, rng: np.random.Generator) -> Ints:
        """Give one row of each subject, drawn by weight. It stands for the subject's total."""
        if self.clusters is None:
            return self.owner
        with np.errstate(divide="ignore"):
            arrival = rng.exponential(size=len(self.weight)) / self.weight
        first = np.full(len(self), np.inf)
        np.minimum.at(first, self.owner, arrival)
        rows, earliest = np.empty(len(self), dtype=np.intp), arrival == first[self.owner]
        rows[self.owner[earliest]] = np.flatnonzero(earliest)
        return rows

    def resample(self, rng: np.random.Generator) -> Ints:
        """Give the rows of a bootstrap sample. They keep their weights."""
        return self._rows_of(rng.integers(len(self), size=len(self)))

    def draw(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Give the rows of a bootstrap sample drawn by weight, and what each then weighs.

        Every subject that is drawn weighs the same.
        """
        rows = self._rows_of(rng.choice(len(self), len(self), p=self.totals / self.totals.sum()))
        return rows, self.weight[rows] / self.totals[self.owner[rows]]

    def reweigh(self, rng: np.random.Generator) -> Floats:
        """Give the rows' weights in one draw of the Bayesian bootstrap, which drops no row."""
        return self.weight * rng.exponential(size=len(self))[self.owner]

    def bag(self, share: float, rng: np.random.Generator, *, counted: bool) -> Floats:
        """Give the rows' weights after keeping each subject with the chance `share`.

        If `counted`, and without clusters, a row of weight k is k subjects, each kept or dropped
        separately.
        """
        if counted and self.clusters is None:
            return rng.binomial(self.weight.astype(np.int64), share).astype(float)
        return self.weight * (rng.random(len(self)) < share)[self.owner]

    def _rows_of(self, subjects: Ints) -> Ints:
        """Give all the rows of each of these subjects in turn."""
        if self.clusters is None:
            return subjects
        sizes = np.bincount(self.owner)
        starts, taken = (np.cumsum(sizes) - sizes)[subjects], sizes[subjects]
        within = np.arange(taken.sum()) + np.repeat(starts - (np.cumsum(taken) - taken), taken)
        return self._by_subject[within]

    @cached_property
    def _by_subject(self) -> Ints:
        return np.argsort(self.owner, kind="stable")
