"""Joint regions: bounds on several event times of one subject that hold all at once."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import xarray as xr

from uncervals._base.progress import step
from uncervals._engine.fitting.setup import Settings
from uncervals._laws.law import Data, NewSubjects
from uncervals._laws.margins.law import Margins
from uncervals._laws.one_event import OneEvent
from uncervals._model.model import Model
from uncervals._model.predictor import Predictor, model_of, with_model
from uncervals.contracts import Backend
from uncervals.predictor import Uncervals, as_predictor

__all__ = ["Joint"]


class Joint(Predictor):
    """Prediction regions for two to ten interval-censored event times of each subject.

    A region is a box: one interval for each outcome, which all hold with probability 1 − alpha.

    Parameters
    ----------
    predictor : Uncervals, optional
        Each outcome gets a copy. By default `Uncervals()`.
    method : {"calibrated", "bonferroni"}
        "calibrated" takes a quantile of the largest of a row's scores, with the scheme
        `self-consistent` or `conservative`. "bonferroni" is the baseline, for any scheme: each of
        K outcomes alone, at alpha / K.
    backends : dict, optional
        A backend for each outcome by name, in place of the predictor's. With `prefit=True` they
        are fitted instances.

    Attributes
    ----------
    predictors_ : dict
        Each outcome's fitted `Uncervals`. Its bounds hold for that outcome alone.

    Examples
    --------
    >>> import uncervals as uc
    >>> data = uc.simulate("correct", 300, random_state=0)
    >>> y = {"first": data.y, "second": uc.Intervals(2 * data.times, 2 * data.times)}
    >>> both = Joint(uc.Uncervals("weibull", folds=3, random_state=0)).fit(data.X, y)
    >>> both.predict_region(data.X[:3]).lower.sel(outcome="second").shape
    (1, 1, 3)
    """

    predictors_: dict[str, Uncervals]

    def __init__(
        self,
        predictor: Uncervals | None = None,
        method: str = "calibrated",
        backends: Mapping[str, str | Backend] | None = None,
    ) -> None:
        self.predictor = predictor
        self.method = method
        self.backends = backends

    @step("Fitting")
    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, clusters: Any = None
    ) -> Self:
        """Fit each outcome, and calibrate them together. With `prefit`, only calibrate.

        Parameters
        ----------
        X : DataFrame, array or None
            One row for each subject.
        y : dict
            Each outcome's `Intervals` or `Brackets` by name. One that wasn't observed in a row
            has both ends missing.
        sample_weight, groups, clusters : array-like, optional
            As in `Uncervals.fit`.
        """
        return self._train(Data(X, y, sample_weight, groups, clusters))

    @step("Predicting")
    def predict_region(
        self,
        X: Any = None,
        alpha: Any = 0.1,
        b: Any = 1.0,
        confidence: float | None = None,
        groups: Any = None,
        entry: Any = None,
    ) -> xr.Dataset:
        """Give each subject a set for each outcome, which all hold with probability 1 − alpha.

        The arguments are those of `Uncervals.predict_interval`. `entry` may also be a dict by
        outcome. The result's variables have the further dimension `outcome`.
        """
        return model_of(self).bounds(NewSubjects(X, groups, entry), alpha, b, confidence)

    @step("Checking")
    def diagnose(
        self,
        diagnostic: str,
        X: Any,
        y: Any,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        alpha: Any = 0.1,
        b: Any = 1.0,
        true_times: Any = None,
        clusters: Any = None,
    ) -> xr.Dataset:
        """Check the regions on held-out rows. The one joint diagnostic is "coverage".

        Returns
        -------
        xarray.Dataset
            Over (alpha, b): `at_least` and `at_most`, between which the rows' true rate always
            lies; an `estimate` between them; and `limit_lower` and `limit_upper`, which widen that
            bracket to a 95% interval for the population. `true_times`, a dict, adds the `rate`.
        """
        data = Data(X, y, sample_weight, groups, clusters)
        options = {"alpha": alpha, "b": b, "true_times": true_times}
        return model_of(self).diagnose(diagnostic, data, self._settings.weight_type, options)

    @property
    def _settings(self) -> Settings:
        return as_predictor(self.predictor)

    def _law(self) -> Margins:
        return Margins(self.method, self.backends)

    def _attach(self, model: Model) -> Self:
        """Show each outcome as a predictor of one event."""
        self._model, self.predictors_ = model, {}
        for name, target in model.targets.items():
            alone = copy.copy(as_predictor(self.predictor))
            backend = alone.backend if self.backends is None else self.backends[str(name)]
            alone.set_params(backend=backend, random_state=target.facts.seed)
            rows = model.rows and {None: model.rows[name]}
            part = Model(OneEvent(), {None: target}, model.settings, rows)
            self.predictors_[str(name)] = with_model(alone, part)
        return self
