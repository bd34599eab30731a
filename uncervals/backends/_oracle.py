"""A backend for a law that is known."""

from collections.abc import Callable
from typing import Any, Self

import pandas as pd
from sklearn.base import BaseEstimator

from uncervals._base.arrays import Floats
from uncervals.contracts import Tags


class Oracle(BaseEstimator):
    """A known distribution function, which `fit` leaves as it is.

    Parameters
    ----------
    cdf : callable
        `cdf(t, X)` gives F(t[i] | X[i]), for an array of times and a frame of covariates.
    log_survival : callable, optional
        The same for log(1 − F). It is needed where subjects enter so late that F rounds to 1.
    """

    supports_entry = supports_cutoff = supports_pieces = True
    tags = Tags(entry=True, cutoff=True, pieces=True, known_law=True)

    def __init__(
        self,
        cdf: Callable[[Floats, pd.DataFrame], Floats],
        log_survival: Callable[[Floats, pd.DataFrame], Floats] | None = None,
    ) -> None:
        # The parameters are also the contract's methods, so scikit-learn can read them back.
        self.cdf = cdf
        self.log_survival = log_survival

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Do nothing: there is nothing to learn."""
        return self
