"""scikit-survival's estimators, with intervals handled by repeated imputation."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

import uncervals as uc
from uncervals_sksurv._curves import (
    Floats,
    curves_at,
    draw,
    interpolate,
    knots_for,
    plain_errors,
    predict,
)
from uncervals_sksurv._estimators import Columns, ready, repeated_rows, weight_argument


class _Imputing(BaseEstimator):
    """Draws each interval's event time from the current fit, refits, and repeats.

    The first draws come from Turnbull's estimate. The curves of the last `imputations` fits are
    averaged. Right-censored rows stay as they are, and data without intervals is fitted once.
    """

    imputations: int
    burn_in: int
    random_state: int | None

    def _new_estimator(self, n: int) -> Any:
        raise NotImplementedError

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the estimator, once or over imputations."""
        y, rng = uc.Intervals.of(y), np.random.default_rng(self.random_state)
        if y.cutoff is not None:
            raise ValueError("scikit-survival can't take cutoffs. Use the backend 'cox'.")
        if y.entry is not None:
            raise ValueError("scikit-survival can't take delayed entry. Use the backend 'cox'.")
        if self.imputations < 1 or self.burn_in < 0:
            raise ValueError("imputations must be at least 1, and burn_in at least 0.")
        frame = pd.DataFrame(index=range(len(y))) if X is None else pd.DataFrame(X)
        weight = None if sample_weight is None else np.asarray(sample_weight, dtype=float)
        estimator = ready(self._new_estimator(len(y)))
        if weight is not None and weight_argument(estimator) is None:
            rows = repeated_rows(estimator, weight)
            frame, y, weight = frame.iloc[rows], y[rows], None
        self._columns = Columns.learn(estimator, frame)
        matrix, hidden = self._columns.of(frame), ~y.exact & ~y.right_censored
        self._last: tuple[pd.DataFrame, Floats] | None = None
        self._knots = knots_for(y)
        times = y.lower.copy()
        if not hidden.any():
            self.estimators_ = [_fit_once(estimator, matrix, times, y, weight, rng)]
            return self

        pooled = uc.backends.Turnbull().fit(None, y, weight).cdf(self._knots)
        curves = np.broadcast_to(pooled, (int(hidden.sum()), len(pooled)))
        fits = []
        for left in reversed(range(self.burn_in + self.imputations)):
            times[hidden] = draw(self._knots, curves, y[hidden], rng)
            fits.append(_fit_once(estimator, matrix, times, y, weight, rng))
            if left:
                curves = curves_at(fits[-1], matrix[hidden], self._knots)
        self.estimators_ = fits[self.burn_in :]
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i]): linear between the knots, and level after the last."""
        times = np.atleast_1d(np.asarray(t, dtype=float))
        frame = pd.DataFrame(index=range(len(times))) if X is None else pd.DataFrame(X)
        if not hasattr(self, "estimators_"):
            self._adopt_fitted(frame)
        last = self._last
        # Inverting cdf asks about the same rows many times.
        if last is None or not last[0].equals(frame):
            matrix = self._columns.of(frame)
            mean = sum(curves_at(fit, matrix, self._knots) for fit in self.estimators_)
            last = self._last = (frame.copy(), np.asarray(mean) / len(self.estimators_))
        return interpolate(self._knots, last[1], times)

    def _adopt_fitted(self, X: pd.DataFrame) -> None:
        """Take over an estimator that the user has fitted, for `prefit=True`."""
        estimator: Any = getattr(self, "estimator", None)
        if not hasattr(estimator, "n_features_in_"):
            raise ValueError(
                "The scikit-survival estimator isn't fitted. Fit it, or leave prefit out."
            )
        self._columns = Columns.of_fitted(estimator, X)
        self.estimators_, self._last = [estimator], None
        times = predict(estimator, self._columns.of(X[:1]))[0].x
        self._knots = knots_for(uc.Intervals(times, times))


def _fit_once(
    estimator: Any,
    matrix: pd.DataFrame | Floats,
    times: Floats,
    y: uc.Intervals,
    weight: Floats | None,
    rng: np.random.Generator,
) -> Any:
    estimator = clone(estimator)
    for name, value in estimator.get_params().items():
        if name.endswith("random_state") and value is None:
            estimator.set_params(**{name: int(rng.integers(2**31))})
    outcome = np.empty(len(y), dtype=[("event", bool), ("time", float)])
    outcome["event"], outcome["time"] = ~y.right_censored, times
    weights = {} if weight is None else {str(weight_argument(estimator)): weight}
    with plain_errors(estimator, "be fitted"):
        estimator.fit(matrix, outcome, **weights)
    return estimator


class SkSurv(_Imputing):
    """A scikit-survival estimator or pipeline with survival curves: its Cox model by default.

    Parameters
    ----------
    estimator : estimator, optional
        One that is already fitted works with `prefit=True`.
    imputations, burn_in : int
        How many fits are averaged, and how many come before those.
    random_state : int, optional
    """

    def __init__(
        self,
        estimator: Any = None,
        imputations: int = 3,
        burn_in: int = 3,
        random_state: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.imputations = imputations
        self.burn_in = burn_in
        self.random_state = random_state

    def _new_estimator(self, n: int) -> Any:
        from sksurv.linear_model import CoxPHSurvivalAnalysis

        return CoxPHSurvivalAnalysis(alpha=1e-6) if self.estimator is None else self.estimator


class RandomSurvivalForest(_Imputing):
    """scikit-survival's random survival forest, with intervals handled by repeated imputation.

    Parameters
    ----------
    n_trees : int
        In each fit.
    leaf_size : int, optional
        By default 1.5·√n, which keeps the early tail of each leaf's curve populated.
    imputations, burn_in, random_state
        As for `SkSurv`.
    n_jobs : int, optional
    """

    def __init__(
        self,
        n_trees: int = 30,
        leaf_size: int | None = None,
        imputations: int = 2,
        burn_in: int = 2,
        n_jobs: int | None = None,
        random_state: int | None = None,
    ) -> None:
        self.n_trees = n_trees
        self.leaf_size = leaf_size
        self.imputations = imputations
        self.burn_in = burn_in
        self.n_jobs = n_jobs
        self.random_state = random_state

    def _new_estimator(self, n: int) -> Any:
        from sksurv import ensemble

        leaf_size = self.leaf_size or int(1.5 * np.sqrt(n))
        return ensemble.RandomSurvivalForest(
            self.n_trees, min_samples_leaf=leaf_size, n_jobs=self.n_jobs
        )
