"""What the built-in backends share: reading `fit`'s and `cdf`'s arguments."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils.validation import check_is_fitted

from uncervals._base.arrays import Floats, as_numbers, check_length, where
from uncervals._base.progress import step
from uncervals._data.covariates import as_data, require_events
from uncervals._data.design import Design
from uncervals._data.formula import Formula
from uncervals._data.rows import as_clusters, require_clusters
from uncervals._data.units import InOwnUnits, underlying
from uncervals._outcomes.family import has_any_sign
from uncervals._stats.sampling.subjects import Subjects
from uncervals.outcome import Intervals


class Training(NamedTuple):
    """The rows to fit, without those of weight 0."""

    design: Design
    matrix: Floats
    y: Intervals
    subjects: Subjects


def training_data(
    frame: pd.DataFrame, y: Intervals, subjects: Subjects, formula: Formula | None = None
) -> Training:
    design, matrix = Design.learn(frame, subjects.weight, formula)
    if not subjects.weight.all():
        kept = subjects.weight > 0
        return Training(design, np.asfortranarray(matrix[kept]), y[kept], subjects.take(kept))
    return Training(design, matrix, y, subjects)


def read_rows(
    X: Any, y: Any, sample_weight: Any, clusters: Any
) -> tuple[pd.DataFrame, Intervals, Subjects]:
    frame, outcome, weight = as_data(X, y, sample_weight)
    require_events(outcome, weight)
    subjects = Subjects(weight, as_clusters(clusters, len(outcome)))
    if clusters is not None:
        require_clusters(int(np.count_nonzero(subjects.totals)), 2, "a fit")
    return frame, outcome, subjects


def require_intervals(backend: object, y: Intervals) -> None:
    """Refuse rows of several pieces, of which `y.lower` and `y.upper` give only the span."""
    if not y.pieces.single:
        raise ValueError(
            f"The backend {type(backend).__name__} takes one interval for each row, but "
            f"{where(y.pieces.count > 1)} has several pieces. Use 'aft' or 'additive'."
        )


class _MakesMatrix(Protocol):
    def matrix(self, X: Any, n: int = 1) -> Floats: ...


D = TypeVar("D", bound=_MakesMatrix)
F = TypeVar("F", bound=Callable[..., Any])


def takes_brackets(fit: F) -> F:
    """Let a `fit` that was written for positive times also take `Brackets`, of any sign.

    A copy of the backend is then fitted inside an `InOwnUnits`, and the backend takes over that
    object's methods and attributes, so that it answers in the outcome's units.
    """

    @step("Fitting")
    @wraps(fit)
    def either(self: Any, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Any:
        if not (has_any_sign(y) or underlying(self)[1].any_sign):
            return fit(self, X, y, sample_weight, clusters)
        # Nothing of an earlier fit on times may remain in a fit on brackets, or the reverse.
        blank = clone(self)
        for name in vars(self).keys() - vars(blank).keys():
            del vars(self)[name]
        if not has_any_sign(y):
            return fit(self, X, y, sample_weight, clusters)
        view = InOwnUnits.of_fit(blank, X, y, sample_weight, clusters=clusters)
        vars(self).update(view.members(), cdf=view.cdf)
        return self

    return cast(F, either)


class Fitted(BaseEstimator, Generic[D]):
    """A backend that is fitted on a matrix, which its design makes from the covariates."""

    _design: D
    __metadata_request__fit: ClassVar = {"clusters": True}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_design") or underlying(self)[1].any_sign

    def _rows(self, values: Any, X: Any, name: str) -> tuple[Floats, Floats]:
        """Pair each time or probability with its row of the design matrix.

        A single value is repeated for every row, and a single row for every value.
        """
        check_is_fitted(self)
        numbers = as_numbers(values, name)
        if np.isnan(numbers).any() or (name == "p" and ((numbers < 0) | (numbers > 1)).any()):
            allowed = "probabilities from 0 to 1" if name == "p" else "times"
            raise ValueError(f"{name} must hold {allowed}, with none missing.")
        matrix = self._design.matrix(X, len(numbers))
        if len(matrix) == 1:
            matrix = np.repeat(matrix, len(numbers), axis=0)
        elif len(numbers) == 1:
            numbers = np.repeat(numbers, len(matrix))
        check_length(name, len(numbers), len(matrix))
        return numbers, matrix
