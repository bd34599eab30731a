"""Whatever depends on which rows are independent: splits, folds, resamples and sample sizes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Subjects:
    """The independent units behind rows with these case weights: each row is one subject."""

    weight: Floats

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, (Σw)² / Σw²."""
        if not self.weight.any():
            return 0.0
        relative = self.weight / self.weight.max()
        return float(relative.sum() ** 2 / np.square(relative).sum())

    @property
    def own_weight(self) -> float:
        """What a new subject is expected to weigh, when drawn in proportion to the weights."""
        return float(self.weight @ self.weight / max(self.weight.sum(), 1e-300))

    def folds(self, count: int, has_event: Mask, rng: np.random.Generator) -> Ints:
        """Give each row's fold. Events are dealt out first, so that rare ones reach every fit."""
        order = rng.permutation(len(self.weight))
        order = np.concatenate([order[has_event[order]], order[~has_event[order]]])
        fold = np.empty(len(order), dtype=np.intp)
        fold[order] = np.arange(len(order)) % count
        return fold

    def hold_out(
        self,
        share: float,
        rng: np.random.Generator,
        group: Ints | None = None,
        X: pd.DataFrame | None = None,
    ) -> Mask:
        """Mark a random `share` of each group. It must not look at outcomes, or coverage is biased.

        Given `X`, one row is kept back of any level that would otherwise be in marked rows alone.
        """
        n = len(self.weight)
        order = rng.permutation(n)
        if group is not None:
            order = order[np.argsort(group[order], kind="stable")]
        count = int(np.clip(round(share * n), 1, n - 1))
        held = np.zeros(n, dtype=bool)
        held[order[(2 * np.arange(count) + 1) * n // (2 * count)]] = True
        for _, column in () if X is None else X.select_dtypes("category").items():
            unseen = held & ~(column.isin(column[~held]) | column.isna()).to_numpy()
            held[np.flatnonzero(unseen)[~column[unseen].duplicated().to_numpy()]] = False
        return held

    def halves(self, rng: np.random.Generator) -> list[Ints]:
        """Give the rows of two random halves."""
        return np.array_split(rng.permutation(len(self.weight)), 2)

    def resample(self, rng: np.random.Generator) -> Ints:
        """Give the rows of a bootstrap sample. They keep their weights."""
        return rng.integers(len(self.weight), size=len(self.weight))

    def draw(self, rng: np.random.Generator) -> Ints:
        """Give the rows of a bootstrap sample drawn by weight, in which all then weigh the same."""
        return rng.choice(len(self.weight), len(self.weight), p=self.weight / self.weight.sum())

    def reweigh(self, rng: np.random.Generator) -> Floats:
        """Give the rows' weights in one draw of the Bayesian bootstrap, which drops no row."""
        return self.weight * rng.exponential(size=len(self.weight))

    def bag(self, share: float, rng: np.random.Generator, *, counted: bool) -> Floats:
        """Give the rows' weights in a random `share`. A `counted` weight of k is k subjects."""
        if counted:
            return rng.binomial(self.weight.astype(np.int64), share).astype(float)
        return self.weight * (rng.random(len(self.weight)) < share)
