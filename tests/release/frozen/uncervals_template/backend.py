"""A backend needs `fit` and `cdf`. This one also opts in to model files."""

from typing import Any, Self

import numpy as np
import numpy.typing as npt
import pandas as pd

import uncervals as uc


class Stratified:
    """A Turnbull curve for each stratum of Weibull risk, so that strata may differ in shape."""

    def __init__(self, strata: int = 3) -> None:
        self.strata = strata

    def fit(self, X: pd.DataFrame, y: uc.Intervals) -> Self:
        self.ranker_ = uc.backends.Weibull().fit(X, y)
        medians = self.ranker_.quantile(0.5, X)
        self.cuts_ = np.quantile(medians, np.arange(1, self.strata) / self.strata)
        stratum = np.searchsorted(self.cuts_, medians)
        parts = [y[stratum == k] for k in range(self.strata)]
        # A stratum without events borrows everyone's curve.
        self.curves_ = [
            uc.backends.Turnbull().fit(None, y if p.right_censored.all() else p) for p in parts
        ]
        return self

    def cdf(self, t: npt.NDArray[Any], X: pd.DataFrame) -> npt.NDArray[Any]:
        stratum = np.searchsorted(self.cuts_, self.ranker_.quantile(0.5, X))
        return np.array([curve.cdf(t) for curve in self.curves_])[stratum, np.arange(len(t))]

    def get_state(self) -> dict[str, Any]:
        parts = [part.get_state() for part in (self.ranker_, *self.curves_)]
        return {"cuts": self.cuts_, "parts": parts}

    def set_state(self, state: dict[str, Any]) -> None:
        self.cuts_, self.strata = state["cuts"], len(state["cuts"]) + 1
        self.ranker_ = uc.backends.Weibull()
        self.curves_ = [uc.backends.Turnbull() for _ in range(self.strata)]
        for part, own in zip((self.ranker_, *self.curves_), state["parts"], strict=True):
            part.set_state(own)
