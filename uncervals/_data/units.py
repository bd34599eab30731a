"""Wrappers that convert a backend between the values of `Brackets` and the engine's times."""

import copy
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd

from uncervals._base.arrays import Floats, as_numbers, as_weights
from uncervals._base.warnings import DataWarning, warn
from uncervals._outcomes.scale import TIMES, Scale, WholeLine, scale_for, scale_to_fit

# These optional members of a backend are passed on as they are, since no increasing map of the
# outcome changes them.
_UNCHANGED: tuple[str, ...] = (
    *("term_table", "law_", "shape_", "leaf_size_", "bandwidth_"),
    *("n_features_in_", "feature_names_in_"),
    "description",
)
_COEFFICIENT_COLUMNS = ["coef", "std_error", "lower", "upper"]
_EFFECT_COLUMNS = ["median", "median_lower", "median_upper", "early", "late"]


def is_linear(backend: object) -> bool:
    """Whether a backend is linear in log time, so that on `Brackets` it is linear in the value."""
    return getattr(backend, "effect_scale", None) == "time"


class InOwnUnits:
    """A backend that was fitted on `Brackets`, with its curves and tables in their units.

    It has those of the backend's methods and attributes whose meaning is known. `on_times` is the
    backend itself, which knows only the times that `scale` made of the values.
    """

    def __init__(self, on_times: Any, scale: WholeLine) -> None:
        self.on_times, self.scale = on_times, scale
        vars(self).update(self.members())

    @classmethod
    def of_fit(cls, backend: Any, X: Any, y: Any, sample_weight: Any, **options: Any) -> Self:
        """Fit a backend of times on `Brackets`."""
        scale = scale_to_fit(y, sample_weight, linear=is_linear(backend))
        if not isinstance(scale, WholeLine):
            raise ValueError(f"y must be Brackets, but is of the type {type(y).__name__}.")
        times = scale.to_intervals(y)
        options |= {} if sample_weight is None else {"sample_weight": sample_weight}
        backend.fit(X, times, **options)
        return cls(backend, scale.fitted_on(times, as_weights(sample_weight, len(times))))

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **options: Any) -> Self:
        """Fit again, on other `Brackets`."""
        other = self.of_fit(copy.deepcopy(self.on_times), X, y, sample_weight, **options)
        self.on_times, self.scale = other.on_times, other.scale
        vars(self).update(self.members())
        return self

    def cdf(self, t: Any, X: Any = None) -> Floats:
        """Give P(value ≤ t[i] | X[i])."""
        return self.on_times.cdf(self._times(t), X)

    def members(self) -> dict[str, Any]:
        """Give the fit's optional methods and attributes, by name."""
        scale, linear = self.scale, is_linear(self.on_times)
        changes: dict[str, Callable[[Any], Any]] = {
            "quantile": lambda _: self._quantile,
            "log_survival": lambda _: self._log_survival,
            "effects": lambda _: self._effects,
            "horizon_": lambda time: float(scale.to_values(np.array(time))),
        }
        unchanged = _UNCHANGED
        if getattr(self.on_times, "effect_scale", None) in ("hazard", "odds"):
            unchanged += ("coef_", "coef_table", "effect_scale", "log_likelihood_")
        if linear:
            changes |= {
                "effect_scale": lambda _: "difference",
                "coef_table": lambda _: self._differences,
                "term_table": lambda _: self._term_table,
                "coef_": lambda coef: scale.unit * coef,
                "scale_": lambda spread: scale.unit * spread,
                "intercept_": lambda level: scale.center + scale.unit * level,
                # Such a model counts an exact value as its density, and the others as its mass.
                "log_likelihood_": lambda total: total + scale.log_jacobian,
            }
        offered = {name: getattr(self.on_times, name, None) for name in (*unchanged, *changes)}
        found = {
            name: changes[name](member) if name in changes else member
            for name, member in offered.items()
            if member is not None
        }
        return found | {"formula": getattr(self.on_times, "formula", None)}

    def __repr__(self) -> str:
        return f"{self.on_times!r}, in the outcome's own units"

    def _times(self, values: Any) -> Floats:
        return self.scale.to_times(as_numbers(values, "t"))

    def _log_survival(self, t: Any, X: Any = None) -> Floats:
        return self.on_times.log_survival(self._times(t), X)

    def _quantile(self, p: Any, X: Any = None) -> Floats:
        return self.scale.to_values(np.asarray(self.on_times.quantile(p, X)))

    def _effects(self) -> pd.DataFrame:
        table = self.on_times.effects()
        values = {
            name: self.scale.to_values(table[name].to_numpy(float)) for name in _EFFECT_COLUMNS
        }
        return table.assign(**values)

    def _differences(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        in_log_time = self.on_times.coef_table(*arguments, **options)
        self._caution_arbitrary_unit()
        table = in_log_time.filter([*_COEFFICIENT_COLUMNS, "p_value"])
        table = table.rename_axis(columns="differences")
        return table.assign(**(self.scale.unit * table.filter(_COEFFICIENT_COLUMNS)))

    def _term_table(self) -> pd.DataFrame:
        table: pd.DataFrame = self.on_times.term_table()
        self._caution_arbitrary_unit()
        return table

    def _caution_arbitrary_unit(self) -> None:
        law = getattr(getattr(self.on_times, "description", None), "law_without_scale", None)
        if law is not None:
            warn(
                f"Don't read these coefficients or their tests: the {law} law is one of durations, "
                "so on Brackets they depend on the arbitrary unit that turned the values into "
                "times. The bounds are calibrated all the same. For differences in the outcome's "
                "units, use the backend 'lognormal', 'loglogistic' or 'weibull'.",
                DataWarning,
            )


class OnTimes:
    """Wraps a law of the outcome's values, known or fitted elsewhere, as a backend of times."""

    def __init__(self, on_values: Any, scale: Scale) -> None:
        self.on_values, self.scale = on_values, scale

    def fit(self, X: Any, y: Any, sample_weight: Any = None, clusters: Any = None) -> Self:
        return self

    def cdf(self, t: Floats, X: pd.DataFrame) -> Floats:
        largest = np.finfo(float).max
        return self.on_values.cdf(self.scale.to_values(t).clip(-largest, largest), X)


def for_the_user(backend: Any, scale: Scale) -> Any:
    """Convert a backend of the engine's times into one that works in the outcome's units."""
    if isinstance(backend, OnTimes):
        return backend.on_values
    return InOwnUnits(backend, scale) if isinstance(scale, WholeLine) else backend


def underlying(backend: Any) -> tuple[Any, Scale]:
    """Give the backend of times inside a fit on `Brackets`, and the scale of those times.

    That fit may come from `for_the_user`, or be a built-in backend that was fitted directly. Any
    other backend is returned as it is, with the scale `TIMES`.
    """
    # In either case, the backend's `cdf` is a method of the `InOwnUnits` that holds the fit.
    view = getattr(getattr(backend, "cdf", None), "__self__", None)
    return (view.on_times, view.scale) if isinstance(view, InOwnUnits) else (backend, TIMES)


def scale_of_fitted(backend: Any, y: Any, sample_weight: Any) -> Scale:
    """Give the scale that a fitted backend brings, or else one for these rows."""
    scale = underlying(backend)[1]
    return scale if scale.any_sign else scale_for(y, sample_weight)


def for_the_engine(backend: Any, scale: Scale, speaks_of_values: bool) -> Any:
    """Convert the user's backend into one of the engine's times.

    `speaks_of_values` says that the backend is not fitted here, so that its `cdf` takes the
    outcome's values, unless it brings a scale with it.
    """
    inner, its_scale = underlying(backend)
    return (
        OnTimes(inner, scale) if scale.any_sign > its_scale.any_sign and speaks_of_values else inner
    )
