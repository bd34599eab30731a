"""A backend on `uc.backends.Base`, which turns the covariates into a matrix and reads formulas.

It needs only `fit_matrix` and `cdf_matrix`. This one also takes weights, strata and windows.
"""

from typing import Any

import numpy as np
import numpy.typing as npt

import uncervals as uc

Array = npt.NDArray[Any]


class Stratified(uc.backends.Base):
    """A Turnbull curve for each group of Weibull risk in each stratum, so shapes may differ."""

    # Declare only what the fit honours. Other data is refused, and `check_backend` tests these.
    supports_entry = supports_cutoff = True
    # It is quick, so the default plan may repeat its folds to steady the bounds.
    most_repeats = 4

    def __init__(self, groups: int = 3, formula: str | None = None, strata: Any = None) -> None:
        super().__init__(formula, strata)
        self.groups = groups

    def fit_matrix(
        self, matrix: Array, y: uc.Intervals, sample_weight: Array, stratum: Array
    ) -> None:
        """Naming an argument declares it. A fit with standard errors would name `clusters` too."""
        self.ranker_ = uc.backends.Weibull().fit(matrix, y, sample_weight)
        medians = self.ranker_.quantile(0.5, matrix)
        shares = np.arange(1, self.groups) / self.groups
        self.cuts_ = np.quantile(medians, shares, weights=sample_weight, method="inverted_cdf")
        cell = self.cells(matrix, stratum)
        self.curves_ = []
        for k in range(self.groups * (stratum.max() + 1)):
            # A group without events borrows the curve of its stratum, or else that of everyone.
            choices = (cell == k, stratum == k // self.groups, stratum >= 0)
            rows = next(rows for rows in choices if not y.right_censored[rows].all())
            # y[rows] keeps the entry and the cutoffs.
            self.curves_.append(uc.backends.Turnbull().fit(None, y[rows], sample_weight[rows]))

    def cells(self, matrix: Array, stratum: Array) -> Array:
        """Give the position in `curves_` of each row's curve."""
        group = np.searchsorted(self.cuts_, self.ranker_.quantile(0.5, matrix))
        return self.groups * stratum + group

    def cdf_matrix(self, t: Array, matrix: Array, stratum: Array) -> Array:
        return -np.expm1(self.log_survival_matrix(t, matrix, stratum))

    def log_survival_matrix(self, t: Array, matrix: Array, stratum: Array) -> Array:
        """Optional: it keeps curves precise for subjects who enter when few are left."""
        each = np.array([curve.log_survival(t) for curve in self.curves_])
        return each[self.cells(matrix, stratum), np.arange(len(t))]

    def get_state(self) -> dict[str, Any]:
        """Numbers and arrays are saved as they are, so only the fitted parts need converting."""
        return super().get_state() | {
            "ranker_": self.ranker_.get_state(),
            "curves_": [curve.get_state() for curve in self.curves_],
        }

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        self.ranker_ = uc.backends.Weibull()
        self.ranker_.set_state(state["ranker_"])
        self.curves_ = [uc.backends.Turnbull() for _ in state["curves_"]]
        for curve, stored in zip(self.curves_, state["curves_"], strict=True):
            curve.set_state(stored)
