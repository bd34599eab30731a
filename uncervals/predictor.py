"""The predictor: fit, calibrate, predict an interval."""

import copy
import os
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, as_times
from uncervals._base.progress import step
from uncervals._data.rows import Rows
from uncervals._data.units import underlying
from uncervals._engine import diagnosing
from uncervals._engine.attachment import attach, attached, is_attached, rows_of_fit
from uncervals._engine.describing.summary import summary
from uncervals._engine.fitting import training
from uncervals._engine.fitting.setup import choose_scale
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._engine.predicting import results
from uncervals._engine.storing import model_file
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import BackendAbilities
from uncervals.contracts import Backend, Diagnostic, Scheme, Score

__all__ = ["Uncervals", "load"]


class _ScoreName(str):
    """The name of a score, which scikit-learn would call as if it were its method `score`."""

    def __call__(self, *_: object, **__: object) -> str:
        # A search turns an exception into NaN and goes on. It stops at text, and quotes it.
        return (
            "no score: Uncervals.score is the shape of its sets, and not scikit-learn's method. "
            "Pass scoring=uncervals.metrics.log_score"
        )


class Uncervals(BaseEstimator):
    """Calibrated prediction intervals for an interval-censored event time.

    Parameters
    ----------
    backend, score, scheme : str or instance
        The model of F(t | x), the shape of the sets, and the rule that calibrates their size.
    calibration_size : float, optional
        Split once, and calibrate on this share of the rows.
    folds : int, optional
        Cross-fit over this many folds. With neither, the scheme's default holds.
    prefit : bool
        The backend is an instance that is already fitted, on other rows than it is calibrated on.
    random_state : int, optional
        Seeds the split and every draw. Without it a seed is drawn, and recorded in the results.
    weight_type : {"survey", "counts"}
        What `sample_weight` means. Survey weights are relative: each row is still one subject.
        A count of k stands for k subjects, exactly as if the row were repeated.
    missing : {"error", "indicator"}
        What a missing covariate is. With "indicator", a missing number becomes the median plus a
        flag column, and a missing category a level of its own.

    Attributes
    ----------
    backend_ : Backend
        The fitted backend that predicts, with any `coef_table()`.
    feature_names_in_ : ndarray
        The columns of `fit`, if they had names.

    Examples
    --------
    >>> import uncervals as uc
    >>> data = uc.simulate("correct", 1000, random_state=0)
    >>> model = Uncervals(random_state=0).fit(data.X, data.y)
    >>> model.predict_interval(data.X[:3], alpha=[0.1, 0.05]).lower.shape
    (2, 1, 3)
    """

    backend_: Any
    n_features_in_: int
    __metadata_request__fit: ClassVar = {"clusters": True}
    __metadata_request__predict: ClassVar = dict.fromkeys(["confidence", "groups", "entry"])

    def __init__(
        self,
        backend: str | Backend = "cox",
        score: str | Score = "absolute",
        scheme: str | Scheme = "self-consistent",
        calibration_size: float | None = None,
        folds: int | None = None,
        prefit: bool = False,
        random_state: Any = None,
        weight_type: str = "survey",
        missing: str = "error",
    ) -> None:
        self.backend = backend
        self.score = score
        self.scheme = scheme
        self.calibration_size = calibration_size
        self.folds = folds
        self.prefit = prefit
        self.random_state = random_state
        self.weight_type = weight_type
        self.missing = missing

    @step("Fitting")
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Split the rows, fit the backend and calibrate it. With `prefit`, only calibrate.

        Parameters
        ----------
        X : DataFrame, array or None
        y : Intervals, Brackets, or anything that `Intervals.of` reads
        sample_weight : array-like, optional
            Case weights, used in fitting and in calibration. Rows of weight 0 take no part.
        groups : array-like, optional
            A label per row. Each group is calibrated alone, and so has its own coverage.
        clusters : array-like, optional
            A label per row. Rows with one label are one subject, as two eyes or several visits
            are, and coverage is for the rows of new subjects.
        """
        scale = choose_scale(self, y, sample_weight)
        top_up = self.prefit or takes_weights(self.backend)
        rows = Rows.read(
            X, y, sample_weight, groups, self.weight_type, clusters, scale, top_up=top_up
        )
        attach(self, *training.train(self, rows))
        return self

    @step("Calibrating")
    def calibrate(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Calibrate on rows that the backend wasn't fitted on, leaving the backend as it is.

        The backend is the one given with `prefit=True`, or else that of an earlier `fit`.
        """
        if not (self.prefit or self.__sklearn_is_fitted__()):
            raise NotFittedError(
                "calibrate needs a fitted backend. Give one with prefit=True, or call fit."
            )
        earlier = None if self.prefit else attached(self).model
        scale = earlier.scale if earlier else choose_scale(self, y, sample_weight)
        rows = Rows.read(X, y, sample_weight, groups, self.weight_type, clusters, scale)
        attach(self, *training.train(self, rows, earlier))
        return self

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
            whatever the data can't support.
        """
        model = attached(self).model
        request = Request.read(model, alpha, b, confidence)
        return results.bounds(model, Points.read(model, X, groups, entry, request.size), request)

    def predict(self, X: Any = None, alpha: float = 0.1, **options: Any) -> Floats:
        """Give the lower bounds as a plain array, as the last step of a pipeline must.

        `options` are `confidence`, `groups` and `entry` of `predict_interval`.
        """
        return lower_bounds(self, X, alpha, options)

    @step("Predicting")
    def predict_cdf(self, X: Any, times: Any, groups: Any = None, entry: Any = None) -> xr.Dataset:
        """Give the calibrated P(event by time t), as `cdf` over (time, point).

        It is G(F̂(t | x)), where G is the scheme's estimate of the law of F̂(T | x). So it reaches
        about α at a subject's lower bound for α. For `Brackets`, `times` are values of the outcome.
        """
        model = attached(self).model
        grid = as_times(times, model.scale.read)
        return results.risks(model, Points.read(model, X, groups, entry, len(grid)), grid)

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
        """Run a diagnostic, made with `options`, on the given rows or else on those of `fit`."""
        model = attached(self).model
        check = catalogue.resolve("diagnostic", diagnostic, **options)
        if y is None:
            rows = rows_of_fit(self, X, sample_weight, groups, clusters)
        else:
            rows = Rows.read(X, y, sample_weight, groups, self.weight_type, clusters, model.scale)
            rows = diagnosing.as_held_out(model, rows)
        name = catalogue.label("diagnostic", diagnostic)
        return diagnosing.diagnose(model, check, name, rows, held_out=y is not None)

    @step("Saving")
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `uncervals.load` reads. It holds no covariates of subjects."""
        model_file.write(model_file.to_tree(attached(self).model, self), path)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(
            name, _ScoreName(value) if name == "score" and type(value) is str else value
        )

    def __repr__(self) -> str:
        if not self.__sklearn_is_fitted__():
            return super().__repr__()
        return f"{type(self).__name__}, fitted\n{summary(attached(self).model)}"

    def __sklearn_is_fitted__(self) -> bool:
        return is_attached(self)


def load(path: str | os.PathLike[str]) -> Uncervals:
    """Read a model that `Uncervals.save` wrote. No code from the file is run."""
    return predictor_of(*model_file.read(path))


def predictor_of(model: Target, settings: State) -> Uncervals:
    """Give the fitted predictor of a stored model."""
    predictor = unfitted_like(model, settings)
    attach(predictor, model, None)
    return predictor


def unfitted_like(model: Target, settings: State) -> Uncervals:
    parts = (model.backend.shown, model.scoring.score, model.calibration.scheme)
    return Uncervals(*copy.deepcopy(parts), random_state=model.facts.seed, **settings)


def as_predictor(predictor: object) -> Uncervals:
    """Read the argument `predictor` of a predictor that is built on one."""
    if predictor is None:
        return Uncervals()
    if not isinstance(predictor, Uncervals):
        raise ValueError(
            f"predictor must be an Uncervals, such as Uncervals('additive'), not {predictor!r}."
        )
    return predictor


def takes_weights(backend: object) -> bool:
    """Whether the backend can be fitted on a sample that was topped up with rare events."""
    return BackendAbilities.of(underlying(catalogue.resolve("backend", backend))[0]).weights


def lower_bounds(predictor: Any, X: Any, alpha: float, options: dict[str, Any]) -> Floats:
    if np.ndim(alpha):
        raise ValueError("predict takes one alpha. For several, use predict_interval.")
    return predictor.predict_interval(X, alpha, 1.0, **options).lower.to_numpy()[0, 0]
