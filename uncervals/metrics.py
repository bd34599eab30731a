"""Scores for choosing between models, for scikit-learn's searches too."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRequest

from uncervals._base.arrays import Floats
from uncervals._base.naming import listing
from uncervals._base.progress import step
from uncervals._base.warnings import DataWarning, warn
from uncervals._data.covariates import Schema, as_data
from uncervals._data.units import for_the_engine, scale_of_fitted, underlying
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import log_probabilities
from uncervals._engine.model.ordering import pairs_in_order
from uncervals._model.predictor import SetPredictor, model_of
from uncervals._outcomes.piecewise import typical_duration
from uncervals._plugins import catalogue
from uncervals._stats.judging.concordance import share_concordant
from uncervals.outcome import Intervals

__all__ = ["concordance", "log_score"]


@step("Scoring")
def log_score(estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
    """Give the mean log-probability of the rows' intervals, within any windows. More is better.

    It judges the backend's curves before calibration, with a nonparametric baseline smoothed. These
    rows' exact times are cut into twenty equal bins, and each counts as its bin. So backends can be
    compared on the same rows whether they have a density or not. The score is finite, since each
    row's probability has a floor: a hundredth of what these rows themselves give its interval.

    Parameters
    ----------
    estimator : Uncervals, Competing, backend, or a pipeline or search that ends in one
        It must be fitted, and on other rows than these.

    Examples
    --------
    >>> import uncervals as uc
    >>> from sklearn.model_selection import GridSearchCV
    >>> data = uc.simulate("u-shape", 300, random_state=0)
    >>> grid = {"backend": ["weibull", "additive"]}
    >>> search = GridSearchCV(uc.Uncervals(scheme="naive"), grid, scoring=log_score, cv=2)
    >>> search.fit(data.X, data.y).best_params_
    {'backend': 'additive'}
    """
    backend, frame, outcome, weight = _read(*_final_step(estimator, X), y, sample_weight)
    return float(np.average(log_probabilities(backend, frame, outcome, weight), weights=weight))


@step("Scoring")
def concordance(
    estimator: Any, X: Any, y: Any, sample_weight: Any = None, cause: Hashable | None = None
) -> float:
    """Among the pairs whose intervals show who came first, give the share that the model orders so.

    A half is chance, and 1 is perfect. On right-censored rows it is Harrell's C: an event at t
    comes before a row censored at t, two events at t aren't compared, and a tie in the model's
    order counts a half. Without any comparable pair it is NaN, with a warning.

    The model's order is that of the backend's risk before calibration, averaged over eight
    quantiles of these rows' times. Every subject's risk runs from the same start, whatever their
    own entry or cutoff, and those play no part in which pairs count.

    Parameters
    ----------
    estimator : Uncervals, Competing, backend, or a pipeline or search that ends in one
        It must be fitted, and on other rows than these.
    y : any outcome
        A row of `Delays` counts as all the delays that its windows allow, and one of screenings as
        its likeliest interval. Of `Brackets`, the lower value comes first.
    sample_weight : array-like, optional
        A pair weighs the product of its rows' weights.
    cause : label
        For `Competing`, the cause whose cumulative incidence is judged. A subject who had it comes
        before those who were free of it for longer, and before all whom another cause took. With
        illness and death, a death counts only if the subject was known to be healthy until then.
        As a scorer, give `update_wrapper(partial(concordance, cause=...), concordance)`, with both
        from `functools`: scikit-learn routes no weights to a bare `partial`.

    Examples
    --------
    >>> import uncervals as uc
    >>> X = [[1.0], [2.0], [4.0], [3.0]]
    >>> model = uc.backends.Oracle(lambda t, X: 1 - np.exp(-t / X.iloc[:, 0]))
    >>> concordance(model, X, uc.Intervals([0, 1, 2, 4], [2, 3, 4, None]))
    0.75
    """
    estimator, X = _final_step(estimator, X)
    backend, frame, outcome, weight = _read(estimator, X, y, sample_weight)
    target = _position(cause, outcome)
    if sample_weight is None and cause is not None:
        _warn_of_unrouted_weights(estimator, cause)
    share = float(share_concordant(pairs_in_order(backend, frame, outcome, weight))[target])
    if np.isnan(share):
        reason, remedy = _why_no_pair(outcome, target)
        warn(
            f"{reason}, so there is no pair to order and the concordance is NaN. {remedy}.",
            DataWarning,
        )
    return share


def _why_no_pair(y: Intervals, target: int) -> tuple[str, str]:
    """Say why no row surely had the event before another, and what to do about it."""
    more_rows = "Score more rows, or use log_score"
    if np.isfinite(y._for_ranking()._times_by_target()[target].hull()[1]).any():
        return "No row's interval lies wholly below another's", more_rows
    reason, some_may_have = y._why_no_event(target)
    return reason, "Use log_score, which allows for that" if some_may_have else more_rows


def _position(cause: Hashable | None, y: Intervals) -> int:
    causes = y._states.causes
    if not causes:
        if cause is not None:
            raise ValueError(f"cause is {cause!r}, but the model has no causes. Leave it out.")
        return 0
    if cause not in causes:
        raise ValueError(
            f"Each cause has its own concordance, so cause must be one of {listing(causes)}, not "
            f"{cause!r}. As a scorer, give {_as_scorer(causes[0])}."
        )
    return causes.index(cause)


def _as_scorer(cause: Hashable) -> str:
    """Give the code of a scorer for one cause.

    scikit-learn reads a scorer's attributes to learn that it takes weights. A bare partial has
    none of its function's attributes, and `update_wrapper` copies them.
    """
    return f"functools.update_wrapper(functools.partial(concordance, cause={cause!r}), concordance)"


def _warn_of_unrouted_weights(estimator: Any, cause: Hashable) -> None:
    """Warn if the fit had weights and, with metadata routing on, its score gets none."""
    rows = model_of(estimator).rows or {}
    weighted = any(np.ptp(target_rows.weight) > 0 for target_rows in rows.values())
    if get_config()["enable_metadata_routing"] and weighted:
        warn(
            "The model was fitted with weights, but these rows are scored without any. "
            "scikit-learn routes none to a bare functools.partial. If that is the scorer, give "
            f"{_as_scorer(cause)} instead.",
            DataWarning,
        )


def _final_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Give the model inside any search or pipeline, and the covariates that reach it."""
    if hasattr(estimator, "best_estimator_"):
        return _final_step(estimator.best_estimator_, X)
    if isinstance(estimator, Pipeline):
        return _final_step(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X)
    return estimator, X


def _read(
    estimator: Any, X: Any, y: Any, sample_weight: Any
) -> tuple[CheckedBackend, pd.DataFrame, Intervals, Floats]:
    """Give the estimator's backend, and the rows to score in the form that it takes.

    Rows of no weight are left out. So are those with a level that a predictor's fit never saw,
    unless all rows have one.
    """
    fitted = model_of(estimator) if isinstance(estimator, SetPredictor) else None
    if fitted is not None:
        y, scale = fitted.law.like_the_fit(fitted.targets, y), fitted.first.scale
    else:
        scale = scale_of_fitted(estimator, y, sample_weight)
    frame, outcome, weight = as_data(X, scale.to_intervals(y), sample_weight)
    kept = np.flatnonzero(weight)
    frame, outcome, weight = frame.iloc[kept], outcome[kept], weight[kept]
    if fitted is not None:
        model = fitted.first
        known = model.schema.knows(frame)
        if known.any() and not known.all():
            warn(
                f"{(~known).sum():,} of {len(known):,} rows have a level that the fit never saw, "
                "and are left out of the score.",
                DataWarning,
            )
            frame, outcome, weight = frame[known], outcome[known], weight[known]
        backend, frame = model.backend, model.conform(frame)
    else:
        name = catalogue.label("backend", catalogue.resolve("backend", underlying(estimator)[0]))
        component = for_the_engine(estimator, scale, speaks_of_values=True)
        backend = CheckedBackend(component, name, typical_duration(outcome), scale=scale)
        frame = Schema.learn(frame, keep_unused=True).conform(frame)
    return backend, frame, outcome, weight


def _routing(owner: str) -> MetadataRequest:
    """Ask scikit-learn's metadata routing for the weights."""
    request = MetadataRequest(owner=owner)
    request.score.add_request(param="sample_weight", alias=True)
    return request


def _takes_weights() -> bool:
    """Say that a scorer takes weights. Without routing, a search with several scorers asks each."""
    return True


for _scorer in (concordance, log_score):
    vars(_scorer)["get_metadata_routing"] = partial(_routing, _scorer.__name__)
    vars(_scorer)["_accept_sample_weight"] = _takes_weights
