"""What a component can do beyond its required methods, read once into a typed value.

Plugins are duck-typed, and `contracts` names their optional parts. Only this module looks for them.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats
from uncervals._data.units import underlying
from uncervals._outcomes.scale import Scale
from uncervals.contracts import (
    Backend,
    Description,
    Diagnostic,
    Guarantee,
    Query,
    Reach,
    Scheme,
    Score,
    Tags,
)
from uncervals.outcome import Intervals

EffectScale: TypeAlias = Literal["hazard", "odds", "time", "difference"]
JointRule: TypeAlias = Literal["imputed", "worst-case"]
RowWise: TypeAlias = Callable[[Floats, pd.DataFrame], npt.ArrayLike]


# These are all the attributes and methods that the package reads from a component. A test wraps
# each built-in component in an object that has only these, and requires the same results.
MEMBERS = {
    "backend": (
        *("fit", "cdf", "tags", "with_levels_of", "random_state"),
        *("quantile", "log_survival"),
        *("horizon_", "reach"),
        *("smoothed", "for_scoring"),
        *("description", "coef_table", "effect_scale", "term_table", "withhold_ratios", "effects"),
        "fit_transitions",
        *("get_state", "set_state"),
    ),
    "scheme": (
        *("guarantee", "fit", "threshold", "default_folds", "reads_covariates"),
        *("supports_confidence", "supports_cutoff", "supports_clusters", "supports_pieces"),
        *("exceedance", "per_subject", "get_learnt", "set_learnt"),
        *("fit_ratio", "ratio", "joint_rule", "doubt", "base"),
        *("get_state", "set_state"),
    ),
}
# A backend may set a tag through a plain attribute. This maps each such attribute to its tag.
_TAG_OF_ATTRIBUTE = {
    "supports_entry": "entry",
    "supports_cutoff": "cutoff",
    "supports_pieces": "pieces",
    "most_repeats": "most_repeats",
}


@dataclass(frozen=True)
class BackendAbilities:
    """The optional parts of a backend. A method that it lacks is None.

    Some of them are results of the fit, so a backend is read again once it is fitted.
    """

    tags: Tags
    weights: bool
    clusters: bool
    wants_seed: bool
    formula: bool
    with_levels_of: Callable[[pd.DataFrame], Backend] | None
    quantile: RowWise | None
    log_survival: RowWise | None
    horizon: float
    reach: Callable[[pd.DataFrame], Reach] | None
    smoothed: Callable[[pd.DataFrame, Intervals, Floats], Backend] | None
    for_scoring: Callable[[], Backend] | None
    description: Description
    scale: Scale
    coef_table: Callable[[], pd.DataFrame] | None
    effect_scale: EffectScale | None
    term_table: Callable[[], pd.DataFrame] | None
    withhold_ratios: Callable[[str], None] | None
    effects: Callable[[], pd.DataFrame] | None
    fit_transitions: Callable[..., tuple[list[Backend | None], float]] | None

    @classmethod
    def of(cls, backend: Backend) -> Self:
        tags, horizon = _tags(backend), getattr(backend, "horizon_", None)
        return cls(
            tags=tags,
            weights=_takes(backend.fit, "sample_weight"),
            clusters=_takes(backend.fit, "clusters"),
            wants_seed=getattr(backend, "random_state", 0) is None,
            # A plugin may have a `formula` attribute in the language of another library, which
            # `tags.formula` doesn't show.
            formula=bool(tags.formula or getattr(backend, "formula", None)),
            with_levels_of=_copying_method(backend, "with_levels_of"),
            quantile=_method(backend, "quantile"),
            log_survival=_unless_outdated(backend, "log_survival"),
            horizon=np.inf if horizon is None else float(horizon),
            reach=_method(backend, "reach"),
            smoothed=_unless_outdated(backend, "smoothed"),
            for_scoring=_copying_method(backend, "for_scoring"),
            description=_description(backend),
            scale=underlying(backend)[1],
            coef_table=_method(backend, "coef_table"),
            effect_scale=_choice(backend, "effect_scale", EffectScale),
            term_table=_method(backend, "term_table"),
            withhold_ratios=_method(backend, "withhold_ratios"),
            effects=_method(backend, "effects"),
            fit_transitions=_unless_outdated(backend, "fit_transitions", "fit"),
        )

    # These repeat the tags that say what data is accepted, so that a backend's abilities can be
    # read in the same way as a scheme's.
    @property
    def entry(self) -> bool:
        return self.tags.entry

    @property
    def cutoff(self) -> bool:
        return self.tags.cutoff

    @property
    def pieces(self) -> bool:
        return self.tags.pieces


@dataclass(frozen=True)
class ScoreAbilities:
    """The optional methods that give each subject a center. A score has both, or neither."""

    features: Callable[[Callable[[float], Floats]], Floats] | None
    center: Callable[[Floats, float, float], Floats] | None

    @classmethod
    def of(cls, score: Score) -> Self:
        return cls(_method(score, "features"), _method(score, "center"))


@dataclass(frozen=True)
class SchemeAbilities:
    """The optional parts of a scheme. A method that it lacks is None.

    `guarantee` is None if the scheme states no known guarantee, which is an error.
    """

    guarantee: Guarantee | None
    default_folds: int | None
    confidence: bool
    cutoff: bool
    clusters: bool
    pieces: bool
    fit_ratio: Callable[..., None] | None
    fills: bool
    doubt: float
    per_subject: bool
    get_learnt: Callable[[], State] | None
    set_learnt: Callable[[State], None] | None
    ratio: Callable[[pd.DataFrame], npt.ArrayLike] | None
    exceedance: Callable[[Query, Floats], Floats] | None
    reads_covariates: bool
    joint_rule: JointRule | None

    @classmethod
    def of(cls, scheme: Scheme) -> Self:
        fit_ratio, ratio = _method(scheme, "fit_ratio"), _method(scheme, "ratio")
        per_subject = bool(getattr(scheme, "per_subject", False))
        return cls(
            guarantee=_choice(scheme, "guarantee", Guarantee),
            default_folds=getattr(scheme, "default_folds", None),
            confidence=bool(getattr(scheme, "supports_confidence", False)),
            cutoff=takes_cutoffs(scheme),
            clusters=takes_clusters(scheme),
            pieces=takes_pieces(scheme),
            fit_ratio=fit_ratio,
            per_subject=per_subject,
            get_learnt=_method(scheme, "get_learnt"),
            set_learnt=_method(scheme, "set_learnt"),
            doubt=_doubt(scheme),
            fills=fit_ratio is not None and _takes(fit_ratio, "fill"),
            ratio=ratio,
            exceedance=_method(scheme, "exceedance"),
            reads_covariates=per_subject or ratio is not None or not _ignores_covariates(scheme),
            joint_rule=_choice(scheme, "joint_rule", JointRule),
        )


@dataclass(frozen=True)
class Saving:
    """The two methods that a component of any kind needs, to be saved in a model file."""

    get_state: Callable[[], State] | None
    set_state: Callable[[State], None] | None

    @classmethod
    def of(cls, component: object) -> Self:
        return cls(_method(component, "get_state"), _method(component, "set_state"))


def takes_cutoffs(component: Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_cutoff", False))


def takes_pieces(component: Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_pieces", False))


def takes_clusters(component: Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_clusters", False))


def _tags(backend: Backend) -> Tags:
    """Give the backend's `tags`, overridden by attributes such as `supports_entry`.

    An attribute doesn't count if `tags` is defined in the same class as it, or in a subclass.
    """
    tags = getattr(backend, "tags", None)
    changed = {
        tag: getattr(backend, name)
        for name, tag in _TAG_OF_ATTRIBUTE.items()
        if hasattr(backend, name)
        and not (isinstance(tags, Tags) and _up_to_date(backend, "tags", name))
    }
    values: dict[str, Any] = {
        tag: int(value) if tag == "most_repeats" else bool(value) for tag, value in changed.items()
    }
    return replace(tags if isinstance(tags, Tags) else Tags(), **values)


def _description(backend: Backend) -> Description:
    found = getattr(backend, "description", None)
    if not isinstance(found, Description):
        return Description()
    # A subclass that overrides `cdf` may read any column, and not only those described.
    return found if _up_to_date(backend, "description", "cdf") else replace(found, columns=None)


def _ignores_covariates(scheme: Scheme) -> bool:
    return not getattr(scheme, "reads_covariates", True) and all(
        _up_to_date(scheme, "reads_covariates", method)
        for method in ("fit", "threshold", "exceedance")
    )


def _doubt(scheme: Scheme) -> float:
    found = getattr(scheme, "doubt", 1.0)
    return float(found) if isinstance(found, Real) else 1.0


def _method(component: object, name: str) -> Callable[..., Any] | None:
    found = getattr(component, name, None)
    return found if callable(found) else None


def _unless_outdated(backend: Backend, name: str, main: str = "cdf") -> Callable[..., Any] | None:
    """Give a method that must agree with `main`, or None if a subclass overrides only `main`."""
    return _method(backend, name) if _up_to_date(backend, name, main) else None


def _copying_method(backend: Backend, name: str) -> Callable[..., Any] | None:
    """Give a method that copies the backend, or None if a wrapper's `__getattr__` forwards it.

    A forwarded method would copy only the wrapped backend, and lose the wrapper's `cdf`.
    """
    passed_on = np.isinf(_depth(backend, name)) and np.isfinite(_depth(backend, "cdf"))
    return None if passed_on else _method(backend, name)


def _up_to_date(component: object, name: str, other: str) -> bool:
    """Whether `name` is defined together with `other`, or in a subclass of where that is."""
    return _depth(component, name) <= _depth(component, other)


def _depth(component: object, name: str) -> float:
    """Give how far up the inheritance chain a name is defined: 0 on the object, inf if nowhere."""
    for depth, owner in enumerate((component, *type(component).__mro__)):
        if name in getattr(owner, "__dict__", ()):
            return depth
    return np.inf


def _choice(component: object, name: str, choices: object) -> Any:
    found = getattr(component, name, None)
    return found if found in get_args(choices) else None


def _takes(method: Callable[..., object], parameter: str) -> bool:
    function = getattr(method, "__func__", None)
    return parameter in (
        _cached_parameters(function) if inspect.isfunction(function) else _parameters(method)
    )


def _parameters(method: Callable[..., object]) -> tuple[str, ...]:
    try:
        return tuple(inspect.signature(method).parameters)
    except ValueError:
        # Compiled code may have no signature.
        return ()


# A signature is slow to read, and each fold's fit has the same one.
_cached_parameters = lru_cache(_parameters)
