"""Smooth effects on both the location and the spread of the event time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special
from sklearn.utils.validation import check_is_fitted

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._base.warnings import ConvergenceWarning, warn
from uncervals._data.covariates import Schema, as_frame, note_features
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.observation.support import last_seen
from uncervals.backends._base import Fitted, read_rows, takes_brackets
from uncervals.backends._smooth.model import AdditiveModel, fit_model, plateau
from uncervals.backends._smooth.weights import counted
from uncervals.contracts import Tags

_EFFECT_COLUMNS = ["covariate", "value", "median", "median_lower", "median_upper", "early", "late"]


@dataclass(frozen=True)
class _Codes:
    """Turns covariates into one column each: a number as it is, and a category as its code."""

    schema: Schema

    def matrix(self, X: Any, n: int = 1) -> Floats:
        given = as_frame(X, n) if X is None else X
        columns = self.schema.columns(given).values()
        matrix = np.empty((len(as_frame(given)), len(columns)), order="F")
        for j, values in enumerate(columns):
            matrix[:, j] = values.codes if isinstance(values, pd.Categorical) else values
        return matrix


class Additive(Fitted[_Codes]):
    """h(T) = μ(x) + σ(x)·Z, with smooth effects on both μ and log σ, and nothing to tune.

    μ and log σ are each a sum of one effect for each covariate. A number's effect is a line plus a
    cubic spline on its ranks, and a category has an effect for each level. μ also gets the pairwise
    interactions that the data shows. h is log t and Z is logistic, unless other shapes fit the data
    better. Each term has a separate penalty, set from the data, so a term that isn't needed
    vanishes. Beyond a covariate's range in the data, its effect stays constant.

    Attributes
    ----------
    horizon_ : float
        If events die away while many subjects are still event-free, as with a cure, this is the
        time from which the curves give no upper bound. Otherwise it is inf.

    Examples
    --------
    >>> import uncervals as uc
    >>> data = uc.simulate("u-shape", 1000, random_state=0)
    >>> medians = Additive().fit(data.X, data.y).quantile(0.5, {"x": [-2.0, 0.0, 2.0]})
    >>> bool(medians[0] < medians[1] > medians[2])
    True
    """

    supports_entry = supports_cutoff = supports_pieces = True
    most_repeats = 5
    tags = Tags(entry=True, cutoff=True, pieces=True, most_repeats=most_repeats)

    @takes_brackets
    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        """Choose the terms and their smoothing, and fit them. Weights are read as counts.

        The more alike the rows of a cluster are, the less they count, and the smoother the fit.
        """
        frame, outcome, subjects = read_rows(X, y, sample_weight, clusters)
        note_features(self, frame.columns)
        design = _Codes(Schema.learn(frame, keep_unused=True))
        matrix, kept = design.matrix(frame), counted(subjects.weight)
        if not kept.all():
            matrix, outcome, subjects = matrix[kept], outcome[kept], subjects.take(kept)
        levels = [
            None if labels is None else len(labels) for labels in design.schema.levels.values()
        ]
        self._model, converged = fit_model(matrix, levels, outcome, subjects)
        likely = likeliest(outcome)
        self._design, self.horizon_ = design, plateau(self._model, matrix, likely, subjects.weight)
        self._follow_up = float(last_seen(likely).max())
        if not converged:
            warn(
                "Additive stopped short of its optimum: the data barely determines the model. "
                "Use fewer covariates, or the backend 'aft'.",
                ConvergenceWarning,
            )
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give F(t[i] | X[i])."""
        return special.expit(self._model.log_odds(*self._rows(t, X, "t")))

    def log_survival(self, t: Any, X: Any = None) -> Floats:
        """Give log(1 − F(t[i] | X[i])), also where F rounds to 1."""
        return special.log_expit(-self._model.log_odds(*self._rows(t, X, "t")))

    def quantile(self, p: Any, X: Any = None) -> Floats:
        """Give the time with F(t | X[i]) = p[i]."""
        levels, matrix = self._rows(p, X, "p")
        return self._model.time(special.logit(levels), matrix)

    def effects(self) -> pd.DataFrame:
        """Give the event's time along each covariate, for a subject who is otherwise average.

        For each `covariate` and `value` the table has the `median` time. From `median_lower` to
        `median_upper` runs a pointwise 95% interval, which allows for the error in that median's
        difference from the average. `early` and `late` are the times by which 10% and 90% have the
        event. Interactions are left out. A category's level is given as text. A time beyond the
        follow-up, or the horizon, is NaN.
        """
        check_is_fitted(self)
        model, margin, parts = self._model, special.ndtri(0.975), []
        for j, (name, levels) in enumerate(self._design.schema.levels.items()):
            early, median, late = model.along(j, np.array([0.1, 0.5, 0.9]))
            lower, upper = (model.along(j, np.array([0.5]), side * margin)[0] for side in (-1, 1))
            times = np.array([median, lower, upper, early, late])
            times[times > min(self._follow_up, self.horizon_)] = np.nan
            values = model.nodes[j] if levels is None else [str(level) for level in levels]
            columns = ([name] * len(values), pd.Series(values, dtype=object), *times)
            parts.append(pd.DataFrame(dict(zip(_EFFECT_COLUMNS, columns, strict=True))))
        return (
            pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=_EFFECT_COLUMNS)
        )

    def get_state(self) -> State:
        """Give the fit as plain values, for a model file."""
        return {
            "schema": self._design.schema.get_state(),
            "model": self._model.get_state(),
            "horizon": self.horizon_,
            "follow_up": self._follow_up,
        }

    def set_state(self, state: State) -> None:
        """Restore what `get_state` gave."""
        self._design = _Codes(Schema.from_state(state["schema"]))
        self._model = AdditiveModel.from_state(state["model"])
        self.horizon_, self._follow_up = state["horizon"], state["follow_up"]
