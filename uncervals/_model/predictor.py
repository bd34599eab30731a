"""What `Uncervals`, `Competing` and `Joint` share. Each is a thin front on one `Model`."""

import copy
import os
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from uncervals._base.arrays import Floats
from uncervals._base.progress import step
from uncervals._data.covariates import note_features
from uncervals._engine.fitting.setup import Settings
from uncervals._laws.law import Data, Law, NewSubjects
from uncervals._model import model_file
from uncervals._model.model import Model
from uncervals.contracts import Diagnostic


class Predictor(BaseEstimator):
    """The base of all predictors. A subclass says which law it fits, and with which settings."""

    _model: Model

    @property
    def _settings(self) -> Settings:
        raise NotImplementedError

    def _law(self) -> Law:
        raise NotImplementedError

    def _train(self, data: Data, earlier: Model | None = None) -> Self:
        law = self._law() if earlier is None else earlier.law
        return self._attach(Model.train(law, self._settings, data, earlier))

    def _attach(self, model: Model) -> Self:
        """Keep the model, and show the user what was fitted."""
        self._model = model
        for name, value in model.first.backend.attributes.items():
            setattr(self, name, value)
        note_features(self, model.first.schema.levels)
        return self

    @step("Saving")
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `uncervals.load` reads. It holds no covariates of subjects."""
        model_file.write(model_of(self), path)

    def __repr__(self) -> str:
        if not self.__sklearn_is_fitted__():
            return super().__repr__()
        return f"{type(self).__name__}, fitted\n{self._model.summary()}"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")


class SetPredictor(Predictor):
    """A predictor whose sets and risks hold for each target by itself."""

    __metadata_request__fit: ClassVar = {"clusters": True}
    __metadata_request__predict: ClassVar = dict.fromkeys(["confidence", "groups", "entry"])

    @step("Fitting")
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Split the rows, fit the backend and calibrate it. With `prefit`, only calibrate.

        Parameters
        ----------
        X : DataFrame, array or None
        y : the outcome
            `Intervals`, `Brackets`, or anything that `Intervals.of` reads. `Competing` takes
            `Causes` or `IllnessDeath`.
        sample_weight : array-like, optional
            Case weights, used in fitting and in calibration. Rows of weight 0 take no part.
        groups : array-like, optional
            A label per row. Each group is calibrated alone, and so has its own coverage.
        clusters : array-like, optional
            A label per row. Rows with one label are one subject, as two eyes or several visits
            are, and coverage is for the rows of new subjects.
        """
        return self._train(Data(X, y, sample_weight, groups, clusters))

    @step("Calibrating")
    def calibrate(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Calibrate on rows that the backend wasn't fitted on, leaving the backend as it is.

        The backend is the one given with `prefit=True`, or else that of an earlier `fit`.
        """
        if not (self._settings.prefit or self.__sklearn_is_fitted__()):
            raise NotFittedError(
                "calibrate needs a fitted backend. Give one with prefit=True, or call fit."
            )
        earlier = None if self._settings.prefit else self._model
        return self._train(Data(X, y, sample_weight, groups, clusters), earlier)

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
        """Give each subject a set of times that holds their event with probability 1 − alpha.

        Parameters
        ----------
        X : DataFrame, array or None
        alpha : float or list
            The share of subjects that may be missed.
        b : float or list
            1 for a lower bound, 0.5 for two equal tails, 0 for an upper bound, or any between.
        confidence : float, optional
            Reach the coverage in this share of data sets, and not just on average over them.
        groups : array-like, optional
            Each subject's group, if the model was calibrated within groups.
        entry : float or array-like, optional
            A time that each subject is known to have reached event-free.

        Returns
        -------
        xarray.Dataset
            `lower` and `upper` over (alpha, b, point), the score's `threshold`, and flags for
            whatever the data can't support. `Competing` adds the dimension `cause`.
        """
        return model_of(self).bounds(NewSubjects(X, groups, entry), alpha, b, confidence)

    def predict(self, X: Any = None, alpha: float = 0.1, **options: Any) -> Floats:
        """Give the lower bounds as a plain array, as the last step of a pipeline must.

        `options` are `confidence`, `groups` and `entry` of `predict_interval`. `Competing` gives
        an array over (point, cause).
        """
        if np.ndim(alpha):
            raise ValueError("predict takes one alpha. For several, use predict_interval.")
        return self.predict_interval(X, alpha, 1.0, **options).lower.to_numpy()[0, 0]

    @step("Predicting")
    def predict_cdf(self, X: Any, times: Any, groups: Any = None, entry: Any = None) -> xr.Dataset:
        """Give the calibrated P(event by time t), as `cdf` over (time, point).

        It is G(F̂(t | x)), where G is the scheme's estimate of the law of F̂(T | x). So it reaches
        about α at a subject's lower bound for α. For `Brackets`, `times` are values of the outcome.
        `Competing` gives cumulative incidences, with the further dimension `cause`.
        """
        return model_of(self).risks(NewSubjects(X, groups, entry), times)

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
        """Run a diagnostic, made with `options`, on the given rows or else on those of `fit`.

        `Competing` runs it for each cause. Any `true_times` is then a dict by cause, with inf where
        another cause came first.
        """
        data = Data(X, y, sample_weight, groups, clusters)
        return model_of(self).diagnose(diagnostic, data, self._settings.weight_type, options)


P = TypeVar("P", bound=Predictor)


def model_of(predictor: Predictor) -> Model:
    """Give a fitted predictor's model. The package's tools read it here, and users don't see it."""
    if not predictor.__sklearn_is_fitted__():
        method = "calibrate" if getattr(predictor, "prefit", False) else "fit"
        raise NotFittedError(f"This model isn't fitted yet. Call {method}(X, y) first.")
    return predictor._model  # noqa: SLF001


@step("Fitting")
def refitted(predictor: P, data: Data) -> P:
    """Give a copy of the predictor, fitted on some of its rows with the same settings and seed.

    Rows with counts have already been repeated, so the weights of `data` are taken as survey
    weights.
    """
    model, settings = model_of(predictor), copy.copy(predictor._settings)  # noqa: SLF001
    settings.weight_type, settings.random_state = "survey", model.first.facts.seed
    earlier = model if model.first.facts.recalibrated else None
    return with_model(predictor, Model.train(model.law, settings, data, earlier))


def with_model(predictor: P, model: Model) -> P:
    """Give a copy of the predictor that answers from this model."""
    return copy.copy(predictor)._attach(model)  # noqa: SLF001
