"""Which covariates the backend needs in order to predict new rows."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from uncervals._base.arrays import check_count
from uncervals._base.progress import track
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.judging.log_score import log_probability, scorable
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case

_FOLDS = 5


@dataclass(frozen=True)
class Importance:
    """The mean held-out log-likelihood that a row loses when one covariate is shuffled.

    On the data of `fit`, rows are held out over five folds, unless the backend was fitted
    elsewhere. The exact times are cut into twenty bins, and each counts as its bin, since a backend
    need not have a density.
    """

    repeats: int = 5
    supports_cutoff = supports_clusters = supports_pieces = True

    def run(self, case: Case) -> xr.Dataset:
        """Give `importance` and its `std_error` over `covariate`."""
        repeats = check_count(self.repeats, "repeats")
        X, n = case.X, len(case.y)
        if not X.shape[1]:
            raise ValueError("The model has no covariates, so none can be important.")
        y, floor = scorable(case.y, case.weight)
        subjects = Subjects.of(case)
        new_rows, has_event = case.held_out or case.prefit, ~likeliest(y).right_censored
        fold = np.zeros(n) if new_rows else subjects.folds(_FOLDS, has_event, case.rng)
        losses = np.zeros((X.shape[1], n))
        for k in track(np.unique(fold), len(np.unique(fold)), "Shuffling"):
            at = np.flatnonzero(fold == k)
            curves = case.curves if new_rows else case.refit(np.flatnonzero(fold != k))
            tested, unshuffled = X.iloc[at], log_probability(curves, X.iloc[at], y[at], floor[at])
            for j, name in enumerate(X):
                for _ in range(repeats):
                    shuffled = tested.copy()
                    shuffled[name] = tested[name].array.take(case.rng.permutation(len(at)))
                    loss = unshuffled - log_probability(curves, shuffled, y[at], floor[at])
                    losses[j, at] += loss / repeats
        mean = np.average(losses, axis=1, weights=case.weight)
        each = np.array([subjects.sum(case.weight * by_row) for by_row in losses]) / subjects.totals
        variance = np.average((each - mean[:, None]) ** 2, axis=1, weights=subjects.totals)
        error = np.sqrt(variance / subjects.effective_size)
        found = {"importance": ("covariate", mean), "std_error": ("covariate", error)}
        return xr.Dataset(found, {"covariate": [str(name) for name in X]})
