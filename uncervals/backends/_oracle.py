"""A backend for a law that is known."""

from collections.abc import Callable
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator

from uncervals._base.arrays import Floats


class Oracle(BaseEstimator):
    """A known distribution function, which `fit` leaves as it is.

    Parameters
    ----------
    cdf : callable
        `cdf(t, X)` gives F(t[i] | X[i]), for an array of times and a frame of covariates.
    """

    supports_entry = True

    def __init__(self, cdf: Callable[[Floats, pd.DataFrame], Floats]) -> None:
        # The parameter is also the contract's method, so scikit-learn can read it back.
        self.cdf = cdf

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Do nothing: there is nothing to learn."""
        return self
