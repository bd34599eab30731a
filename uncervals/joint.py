"""Joint regions: bounds on several event times of one subject that hold all at once."""

import copy
import os
from collections.abc import Mapping
from typing import Any, Self

import xarray as xr
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from uncervals._base.archive import State
from uncervals._base.progress import step
from uncervals._base.several import for_each
from uncervals._data.rows import Rows
from uncervals._engine.attachment import annotate, attach, attached
from uncervals._engine.fitting import training
from uncervals._engine.fitting.setup import choose_scale
from uncervals._engine.model.questions import Request
from uncervals._engine.storing import model_file
from uncervals._joint.coverage import joint_coverage
from uncervals._joint.model import JointModel, rule_for
from uncervals._joint.outcomes import check_names, check_same_names, names_of, read_outcomes
from uncervals._joint.regions import read_points, regions
from uncervals._joint.summary import joint_summary
from uncervals._plugins import catalogue
from uncervals.contracts import Backend
from uncervals.predictor import Uncervals, as_predictor, predictor_of

__all__ = ["Joint"]


class Joint(BaseEstimator):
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
        Each outcome's fitted `Uncervals`. Its own bounds hold for that outcome alone.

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
        settings = as_predictor(self.predictor)
        scheme = catalogue.resolve("scheme", settings.scheme)
        rule_for(self.method, scheme, catalogue.label("scheme", settings.scheme))
        names = names_of(y)
        backends = (
            dict.fromkeys(names, settings.backend) if self.backends is None else self.backends
        )
        check_same_names(backends if isinstance(backends, Mapping) else [], names, "backends")
        each = {name: copy.copy(settings).set_params(backend=backends[name]) for name in names}
        scales = for_each(names, lambda name: choose_scale(each[name], y[name], sample_weight))
        rows = read_outcomes(X, y, sample_weight, groups, settings.weight_type, clusters, scales)
        seed = settings.random_state

        def fit_one(name: str) -> Uncervals:
            nonlocal seed
            own = each[name].set_params(random_state=seed)
            attach(own, *training.train(own, rows[name]))
            # One seed gives every outcome the same split, which the guarantee needs.
            seed = attached(own).model.facts.seed
            return own

        return self._attach(for_each(rows, fit_one))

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
        model = self._fitted()
        request = Request.read(model.first, alpha, b, confidence)
        return regions(model, read_points(model, X, groups, entry, request.size), request)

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
        model = self._fitted()
        if diagnostic != "coverage":
            raise ValueError(
                f"The only joint diagnostic is 'coverage', not {diagnostic!r}. For one outcome, "
                "use predictors_[name].diagnose."
            )
        weight_type = next(iter(self.predictors_.values())).weight_type
        check_same_names(y if isinstance(y, Mapping) else names_of(y), model.models, "y")
        scales = {name: own.scale for name, own in model.models.items()}
        rows = read_outcomes(X, y, sample_weight, groups, weight_type, clusters, scales)
        first: Rows = next(iter(rows.values()))
        entry = {name: own.y.entry for name, own in rows.items()}
        region = self.predict_region(first.X, alpha, b, groups=first.groups, entry=entry)
        return joint_coverage(model, rows, region, true_times)

    @step("Saving")
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `uncervals.load` reads. It holds no covariates of subjects."""
        model = self._fitted()
        outcomes = [
            [name, model_file.to_tree(model.models[name], own)]
            for name, own in self.predictors_.items()
        ]
        own = {"method": model.method, "outcomes": outcomes}
        model_file.write(model_file.header(model_file.JOINT_FORMAT) | own, path)

    def __repr__(self) -> str:
        if not self.__sklearn_is_fitted__():
            return super().__repr__()
        return f"{type(self).__name__}, fitted\n{joint_summary(self._model)}"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _attach(self, predictors: dict[str, Uncervals]) -> Self:
        models = {name: attached(own).model for name, own in predictors.items()}
        self._model = JointModel(models, self.method)
        self.predictors_ = predictors
        return self

    def _fitted(self) -> JointModel:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError("This model isn't fitted yet. Call fit(X, y) first.")
        return self._model


def annotated(joint: Joint, **facts: Any) -> Joint:
    for own in joint.predictors_.values():
        annotate(own, **facts)
    joint._model.models = {name: attached(own).model for name, own in joint.predictors_.items()}  # noqa: SLF001
    return joint


def joint_of(tree: State) -> Joint:
    """Give the fitted `Joint` of a stored one."""
    predictors = {name: predictor_of(*model_file.from_tree(own)) for name, own in tree["outcomes"]}
    check_names(list(predictors))
    backends = {name: own.backend for name, own in predictors.items()}
    first = Uncervals(**next(iter(predictors.values())).get_params(deep=False))
    return Joint(first, tree["method"], backends)._attach(predictors)  # noqa: SLF001
