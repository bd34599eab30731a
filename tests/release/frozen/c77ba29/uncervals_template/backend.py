"""A backend needs `fit` and `cdf`. This one also takes weights and windows, and can be saved."""

from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

import uncervals as uc


class Stratified:
    """A Turnbull curve for each stratum of Weibull risk, so that strata may differ in shape."""

    # Declare only what `fit` honours. Other data is then refused, and `check_backend` tests these.
    supports_entry = supports_cutoff = True
    # It is quick, so the default plan may repeat its folds to steady the bounds.
    most_repeats = 4

    def __init__(self, strata: int = 3) -> None:
        self.strata = strata

    def fit(
        self, X: pd.DataFrame, y: uc.Intervals, sample_weight: npt.NDArray[Any] | None = None
    ) -> Self:
        """A backend with standard errors or tuning would take `clusters` too."""
        weight = np.ones(len(y)) if sample_weight is None else sample_weight
        self.ranker_ = uc.backends.Weibull().fit(X, y, weight)
        medians, shares = self.ranker_.quantile(0.5, X), np.arange(1, self.strata) / self.strata
        self.cuts_ = np.quantile(medians, shares, weights=weight, method="inverted_cdf")
        stratum = np.searchsorted(self.cuts_, medians)
        self.curves_ = []
        for k in range(self.strata):
            # A stratum without events borrows everyone's curve. y[rows] keeps entry and cutoffs.
            rows = (stratum == k) | y.right_censored[(stratum == k) & (weight > 0)].all()
            self.curves_.append(uc.backends.Turnbull().fit(None, y[rows], weight[rows]))
        return self

    def cdf(self, t: npt.NDArray[Any], X: pd.DataFrame) -> npt.NDArray[Any]:
        return -np.expm1(self.log_survival(t, X))

    def log_survival(self, t: npt.NDArray[Any], X: pd.DataFrame) -> npt.NDArray[Any]:
        """Optional: it keeps curves precise for subjects who enter when few are left."""
        stratum = np.searchsorted(self.cuts_, self.ranker_.quantile(0.5, X))
        each = np.array([curve.log_survival(t) for curve in self.curves_])
        return each[stratum, np.arange(len(t))]

    def get_state(self) -> dict[str, Any]:
        parts = [part.get_state() for part in (self.ranker_, *self.curves_)]
        return {"cuts": self.cuts_, "parts": parts}

    def set_state(self, state: dict[str, Any]) -> None:
        self.cuts_, self.strata = state["cuts"], len(state["cuts"]) + 1
        self.ranker_ = uc.backends.Weibull()
        self.curves_ = [uc.backends.Turnbull() for _ in range(self.strata)]
        for part, own in zip((self.ranker_, *self.curves_), state["parts"], strict=True):
            part.set_state(own)
