"""Competing risks: the chance of each kind of event coming first, and bounds on when."""

import copy
import os
from collections.abc import Hashable
from typing import Any, ClassVar, Self

import pandas as pd
import xarray as xr
from sklearn.base import BaseEstimator

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_times
from uncervals._base.progress import step
from uncervals._competing import checking, describing, results, storing, training
from uncervals._data.rows import Rows
from uncervals._engine.attachment import attach, attached, is_attached, rows_of_fit
from uncervals._engine.diagnosing import as_held_out
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._engine.storing import model_file
from uncervals.contracts import Diagnostic
from uncervals.predictor import Uncervals, as_predictor, lower_bounds, takes_weights, unfitted_like

__all__ = ["Competing"]


class Competing(BaseEstimator):
    """Calibrated risks and bounds for kinds of event that rule each other out.

    A cause's risk is its cumulative incidence: the chance that it has come first by a time, in a
    world where the others happen too. Its lower bound says that it doesn't come first before then.

    Parameters
    ----------
    predictor : Uncervals, optional
        Its backend is copied for each transition, and its scheme calibrates each cause.
    markov : bool
        For `IllnessDeath`: the hazard of death after illness depends on the time itself, such as
        age. By default it depends on the time since the illness began.

    Attributes
    ----------
    causes_ : list
    backends_ : dict
        Each transition's fitted backend. Its own curves are for a world without the other causes.
    log_likelihood_ : float or None
        Of all transitions together, if the backend is `aft` or one of its laws.

    Examples
    --------
    >>> import uncervals as uc
    >>> data = uc.simulate("correct", 300, random_state=0)
    >>> cause = [None if none else "ab"[i % 2] for i, none in enumerate(data.y.right_censored)]
    >>> y = uc.Causes(data.y.lower, data.y.upper, cause)
    >>> risks = Competing(uc.Uncervals("weibull", folds=3, random_state=0)).fit(data.X, y)
    >>> risks.predict_cdf(data.X[:3], times=[1, 2]).cdf.sel(cause="a").shape
    (2, 3)
    """

    causes_: list[Hashable]
    backends_: dict[Hashable, Any]
    log_likelihood_: float | None
    __metadata_request__fit: ClassVar = {"clusters": True}
    __metadata_request__predict: ClassVar = dict.fromkeys(["confidence", "groups", "entry"])

    def __init__(self, predictor: Uncervals | None = None, markov: bool = False) -> None:
        self.predictor = predictor
        self.markov = markov

    @step("Fitting")
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Fit the transitions, and calibrate each cause. `y` is a `Causes` or an `IllnessDeath`.

        The other arguments are those of `Uncervals.fit`.
        """
        settings, outcome = copy.copy(as_predictor(self.predictor)), training.read_outcome(y)
        top_up = takes_weights(settings.backend)
        rows = Rows.read(
            X, outcome, sample_weight, groups, settings.weight_type, clusters, top_up=top_up
        )
        return self._attach(settings, *training.train(settings, rows, bool(self.markov)))

    @step("Predicting")
    def predict_interval(
        self,
        X: Any = None,
        alpha: Any = 0.1,
        b: Any = 1.0,
        confidence: float | None = None,
        groups: Any = None,
        entry: Any = None,
    ) -> xr.Dataset:
        """Give each subject a set for each cause's time, which is inf if another comes first.

        The arguments are those of `Uncervals.predict_interval`, and the variables have the further
        dimension `cause`. A lower end that the incidence never reaches is held at follow-up.
        """
        models = self._models
        request = Request.read(models[0], alpha, b, confidence)
        points = Points.read(models[0], X, groups, entry, request.size * len(models))
        return results.bounds(models, points, request)

    def predict(self, X: Any = None, alpha: float = 0.1, **options: Any) -> Floats:
        """Give the lower bounds as a plain array over (point, cause)."""
        return lower_bounds(self, X, alpha, options)

    @step("Predicting")
    def predict_cdf(self, X: Any, times: Any, groups: Any = None, entry: Any = None) -> xr.Dataset:
        """Give the calibrated cumulative incidences, as `cdf` over (time, point, cause).

        They never fall, add up to at most 1, and stay level after the follow-up.
        """
        models, grid = self._models, as_times(times)
        points = Points.read(models[0], X, groups, entry, len(grid) * len(models))
        return results.risks(models, points, grid)

    @step("Checking")
    def diagnose(
        self,
        diagnostic: str | Diagnostic,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        clusters: Any = None,
        **options: Any,
    ) -> xr.Dataset:
        """Run a diagnostic for each cause, as `Uncervals.diagnose` does for one event.

        Any `true_times` is a dict by cause, with inf where another cause came first.
        """
        models = self._models
        if y is None:
            rows = rows_of_fit(self, X, sample_weight, groups, clusters)
        else:
            outcome, weight_type = checking.like_the_fit(y, models[0]), self._settings.weight_type
            rows = Rows.read(X, outcome, sample_weight, groups, weight_type, clusters)
            rows = as_held_out(models[0], rows)
        return checking.diagnose(models, diagnostic, rows, y is not None, options)

    def coef_table(self, confidence: float = 0.95) -> pd.DataFrame:
        """Give each transition's ratios, by (transition, term), as a backend's table does.

        They are hazard ratios for `weibull` and `exponential`, and the errors allow for histories
        that nobody saw. A backend whose errors wouldn't gives none: the error says why.
        """
        return describing.coef_table(attached(self).model, confidence)

    @step("Saving")
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `uncervals.load` reads. It holds no covariates of subjects."""
        model_file.write(storing.to_tree(self._models, self._settings), path)

    def __repr__(self) -> str:
        if not is_attached(self):
            return super().__repr__()
        return (
            f"{type(self).__name__}, fitted\n{describing.competing_summary(attached(self).model)}"
        )

    def __sklearn_is_fitted__(self) -> bool:
        return is_attached(self)

    @property
    def _models(self) -> list[Target]:
        """One for each cause. The first is attached, for the tools that read any predictor."""
        return [attached(self).model, *self._other_causes]

    def _attach(self, settings: Uncervals, models: list[Target], rows: Rows | None) -> Self:
        attach(self, models[0], rows)
        self._settings, self._other_causes = settings, models[1:]
        return self


def competing_of(tree: State) -> Competing:
    """Give the fitted `Competing` of a stored one."""
    models, settings = storing.from_tree(tree)
    predictor = unfitted_like(models[0], settings)
    return Competing(predictor, tree["markov"])._attach(copy.copy(predictor), models, None)  # noqa: SLF001
