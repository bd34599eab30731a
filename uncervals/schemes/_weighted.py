"""Calibration for a target population that differs from the study's in its covariates."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_nonnegative
from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema
from uncervals._stats.sampling.odds import Odds
from uncervals.contracts import Guarantee, Query, Sample
from uncervals.schemes._base import QuantileScheme
from uncervals.schemes._published import Conservative, Exact
from uncervals.schemes._self_consistent import SelfConsistent

_BASES: dict[str, type[QuantileScheme]] = {
    "conservative": Conservative,
    "e=0": Conservative,
    "exact": Exact,
    "self-consistent": SelfConsistent,
}


class Weighted(BaseEstimator):
    """A base scheme with rows weighted by a likelihood ratio w(x) (Tibshirani et al. 2019).

    A test point's own weight is put on the worst score, so the threshold varies by point.

    Parameters
    ----------
    weight : callable, optional
        `weight(X)` gives, up to a constant, the target's density of each row over the study's.
    target : DataFrame, optional
        Covariates from the target population, from which the ratio is estimated by a logistic
        regression on each covariate and its square. Give this or `weight`.
    base : {"exact", "conservative", "self-consistent"}
        Or an instance of one of those, such as `SelfConsistent(doubt=2)`.
    """

    supports_confidence = supports_clusters = supports_pieces = True
    _odds: Odds | None = None

    def __init__(
        self,
        weight: Callable[[pd.DataFrame], Any] | None = None,
        target: Any = None,
        base: Any = "exact",
    ) -> None:
        self.weight = weight
        self.target = target
        self.base = base

    @property
    def guarantee(self) -> Guarantee:
        """The base's if the ratio is known, and asymptotic if it is estimated."""
        return "asymptotic" if self.weight is None else self._base().guarantee

    @property
    def default_folds(self) -> int | None:
        """The base's."""
        return self._base().default_folds

    @property
    def doubt(self) -> float:
        """The base's."""
        return getattr(self.base, "doubt", 1.0)

    @property
    def supports_cutoff(self) -> bool:
        """The base's."""
        return self._base().supports_cutoff

    def fit_ratio(
        self, X: pd.DataFrame, weight: Floats, fill: Callable[[Any], pd.DataFrame] | None = None
    ) -> None:
        """Estimate the ratio from the study's covariates and the target's, unless it is given.

        `fill` fills the target's missing covariates, as those of `X` were.
        """
        if self.weight is None and self.target is None and self._odds is not None:
            warn(
                "A model file doesn't hold the target's rows, so the saved likelihood ratio is "
                "used as it is. That is right if these rows are from the study's own population.",
                DataWarning,
            )
            return
        if (self.weight is None) == (self.target is None) or not (
            self.weight is None or callable(self.weight)
        ):
            raise ValueError(
                "The weighted scheme needs exactly one of weight, a function that gives the "
                "likelihood ratio, and target, the target population's covariates: "
                "Weighted(weight=f) or Weighted(target=X_target)."
            )
        if self.weight is None:
            target = (fill or Schema.learn(X, keep_unused=True).conform)(self.target)
            if target.empty:
                raise ValueError("Estimating a likelihood ratio needs covariates and target rows.")
            self._odds = Odds.learn(X, weight, target)

    def ratio(self, X: pd.DataFrame) -> Floats:
        """Give w(x) for each row."""
        if self.weight is None:
            assert self._odds is not None
            return self._odds(X)
        return as_nonnegative(self.weight(X), "The likelihood ratio", len(X))

    def fit(self, sample: Sample, rng: np.random.Generator) -> Self:
        """Fit the base scheme on rows whose weights already hold the ratio."""
        self._fitted = self._base().fit(sample, rng)
        return self

    def threshold(self, query: Query) -> Floats | float:
        """Give the base's threshold for each test point."""
        return self._fitted.threshold(query)

    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give P(ψ ≥ score) in the target population."""
        return self._fitted.exceedance(query, scores)

    def get_state(self) -> State:
        """Give the base's name and the estimated ratio, without the target's rows."""
        if self.weight is not None:
            raise ValueError(
                "Weighted(weight=f) can't be saved: f is code, and a model file holds none. "
                "Use Weighted(target=...), or pickle the model."
            )
        assert self._odds is not None
        base = self._base()
        name = next(name for name, scheme in _BASES.items() if type(base) is scheme)
        return {"base": name, "options": base.get_state(), "odds": self._odds.get_state()}

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.base, self._odds = state["base"], Odds.from_state(state["odds"])
        if state.get("options", {}).get("doubt", 1) != 1:
            self.base = self._base().set_params(**state["options"])

    def _base(self) -> QuantileScheme:
        for name, scheme in _BASES.items():
            if self.base == name:
                return scheme()
            if type(self.base) is scheme:
                return scheme(**self.base.get_params())
        raise ValueError(f"Weighted's base must be one of {listing(_BASES)}, not {self.base!r}.")
