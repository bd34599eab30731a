"""The predictor: fit, calibrate, predict an interval."""

import copy
import os
from typing import Any

from uncervals._base.archive import State
from uncervals._engine.fitting.setup import Settings
from uncervals._engine.model.target import Target
from uncervals._laws.one_event import OneEvent
from uncervals._model import model_file
from uncervals._model.predictor import SetPredictor, with_model
from uncervals.contracts import Backend, Scheme, Score

__all__ = ["Uncervals", "load"]


class _ScoreName(str):
    """The name of a score, which scikit-learn would call as if it were its method `score`."""

    def __call__(self, *_: object, **__: object) -> str:
        # A scikit-learn search would turn an exception into NaN and go on. If the score is text, it
        # stops with an error that quotes the text.
        return (
            "no score: Uncervals.score is the shape of its sets, and not scikit-learn's method. "
            "Pass scoring=uncervals.metrics.log_score"
        )


class Uncervals(SetPredictor):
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

    @property
    def _settings(self) -> Settings:
        return self

    def _law(self) -> OneEvent:
        return OneEvent()

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(
            name, _ScoreName(value) if name == "score" and type(value) is str else value
        )


def load(path: str | os.PathLike[str]) -> Uncervals:
    """Read a model that `Uncervals.save` wrote. No code from the file is run."""
    model = model_file.read(path)
    if model.law.dimension:
        kind = "joint" if model.law.dimension == "outcome" else "competing"
        raise ValueError(f"{path} holds a {kind} model. Read it with uncervals.load.")
    return with_model(unfitted_like(model.first, model.settings), model)


def unfitted_like(target: Target, settings: State) -> Uncervals:
    """Give a predictor with copies of this target's components, to fit again."""
    parts = (target.backend.shown, target.scoring.score, target.calibration.scheme)
    return Uncervals(*copy.deepcopy(parts), random_state=target.facts.seed, **settings)


def as_predictor(predictor: object) -> Uncervals:
    """Read the argument `predictor` of a predictor that is built on one."""
    if predictor is None:
        return Uncervals()
    if not isinstance(predictor, Uncervals):
        raise ValueError(
            f"predictor must be an Uncervals, such as Uncervals('additive'), not {predictor!r}."
        )
    return predictor
