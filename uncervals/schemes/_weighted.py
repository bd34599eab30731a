"""Calibration for a target population that differs from the study's in its covariates."""

import copy
from collections.abc import Callable
from typing import Any, Self

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_nonnegative
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema
from uncervals._plugins import catalogue
from uncervals._stats.sampling.odds import Odds
from uncervals.contracts import Guarantee, Query, Sample


def _base_has(member: str) -> Callable[["Weighted"], bool]:
    return lambda scheme: callable(getattr(_resolved(scheme.base), member, None))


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
    base : str or scheme
        Any scheme that calibrates on the rows' weights, such as "exact", "conservative",
        "self-consistent" or `SelfConsistent(doubt=2)`. What the base can't take is refused.
    """

    supports_confidence = supports_clusters = supports_pieces = True
    _odds: Odds | None = None
    _learnt: State | None = None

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
        """The base scheme's guarantee if the ratio is known, and asymptotic if it is estimated."""
        return "asymptotic" if self.weight is None else _resolved(self.base).guarantee

    @property
    def default_folds(self) -> int | None:
        """The base scheme's default number of folds."""
        return getattr(_resolved(self.base), "default_folds", None)

    @property
    def doubt(self) -> float:
        """The base scheme's doubt, or 1 if it has none."""
        return getattr(self.base, "doubt", 1.0)

    @property
    def supports_cutoff(self) -> bool:
        """Whether the base scheme takes rows with cutoffs."""
        return getattr(_resolved(self.base), "supports_cutoff", False)

    @property
    def per_subject(self) -> bool:
        """Whether the base scheme's threshold depends on the subject's covariates."""
        return getattr(_resolved(self.base), "per_subject", False)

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
        self._fitted = copy.deepcopy(_resolved(self.base))
        if sample.clusters is not None:
            self._require("supports_clusters", "clusters")
        if sample.pieces is not None and not sample.pieces.single:
            self._require("supports_pieces", "rows of several pieces")
        if self._learnt is not None:
            self._fitted.set_learnt(self._learnt)
        self._fitted.fit(sample, rng)
        return self

    def threshold(self, query: Query) -> Floats | float:
        """Give the base's threshold for each test point."""
        if query.confidence is not None:
            self._require("supports_confidence", "a confidence")
        return self._fitted.threshold(query)

    @available_if(_base_has("exceedance"))  # type: ignore[untyped-decorator]
    def exceedance(self, query: Query, scores: Floats) -> Floats:
        """Give P(ψ ≥ score) in the target population."""
        return self._fitted.exceedance(query, scores)

    @available_if(_base_has("get_learnt"))  # type: ignore[untyped-decorator]
    def get_learnt(self) -> State:
        """Give what the base learnt from the covariates."""
        return self._fitted.get_learnt()

    @available_if(_base_has("set_learnt"))  # type: ignore[untyped-decorator]
    def set_learnt(self, state: State) -> None:
        """Keep what `get_learnt` gave, for the base's next fit."""
        self._learnt = state

    def get_state(self) -> State:
        """Give the base's name and the estimated ratio, without the target's rows."""
        if self.weight is not None:
            raise ValueError(
                "Weighted(weight=f) can't be saved: f is code, and a model file holds none. "
                "Use Weighted(target=...), or pickle the model."
            )
        assert self._odds is not None
        base = _resolved(self.base)
        name = catalogue.registered_name("scheme", base)
        name = self.base if name is None and isinstance(self.base, str) else name
        if name is None or not (hasattr(base, "get_state") and hasattr(base, "set_state")):
            raise ValueError(
                f"Weighted's base {type(base).__name__!r} can't be saved: it must be registered "
                "through a plugin, and have get_state and set_state. Or else pickle the model."
            )
        return {"base": name, "options": base.get_state(), "odds": self._odds.get_state()}

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self.base, self._odds = state["base"], Odds.from_state(state["odds"])
        base, options = _resolved(self.base), state.get("options")
        # If the base has its default options, `base` is left as the scheme's name.
        if options and joblib.hash(options) != joblib.hash(base.get_state()):
            base.set_state(options)
            self.base = base

    def _require(self, support: str, what: str) -> None:
        if not getattr(self._fitted, support, False):
            raise ValueError(
                f"Weighted's base {catalogue.label('scheme', self.base)!r} can't take {what}. Use "
                "a base that can, such as 'exact'."
            )


def _resolved(base: object) -> Any:
    """Give the scheme that a base names or is, if it can calibrate on weighted rows."""
    try:
        scheme = catalogue.resolve("scheme", base)
    except ValueError as error:
        raise ValueError(f"Weighted's base must be a scheme, or the name of one. {error}") from None
    if hasattr(scheme, "ratio") or getattr(scheme, "guarantee", "none") == "none":
        raise ValueError(
            "Weighted's base must be a scheme that states a guarantee and has no likelihood ratio "
            "of its own, such as 'exact', 'conservative' or 'self-consistent', not "
            f"{catalogue.label('scheme', base)!r}."
        )
    return scheme
