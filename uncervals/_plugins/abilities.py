"""What a component can do beyond its required methods, read once into a typed value.

Plugins are duck-typed, and `contracts` names their optional parts. Only this module looks for them.
"""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
import numpy.typing as npt
import pandas as pd

from uncervals._base.archive import State
from uncervals._base.arrays import Floats, Ints
from uncervals.contracts import Backend, Diagnostic, Guarantee, Query, Scheme, Score
from uncervals.outcome import Intervals

EffectScale: TypeAlias = Literal["hazard", "odds", "time", "difference"]
JointRule: TypeAlias = Literal["imputed", "worst-case"]
RowWise: TypeAlias = Callable[[Floats, pd.DataFrame], npt.ArrayLike]


@dataclass(frozen=True)
class BackendAbilities:
    """`horizon` is a result of the fit, so a backend is read again once it is fitted."""

    weights: bool
    clusters: bool
    entry: bool
    cutoff: bool
    pieces: bool
    wants_seed: bool
    makes_dummy_columns: bool
    most_repeats: int
    smoothed: Callable[[pd.DataFrame, Intervals, Floats], Backend] | None
    quantile: RowWise | None
    log_survival: RowWise | None
    horizon: float
    coef_table: Callable[[], pd.DataFrame] | None
    effect_scale: EffectScale | None
    effects: Callable[[], pd.DataFrame] | None
    term_table: Callable[[], pd.DataFrame] | None
    variant: str | None
    with_levels_of: Callable[[pd.DataFrame], Backend] | None
    reach: Callable[[pd.DataFrame], Floats | None] | None
    outer_rises: Callable[[pd.DataFrame], Floats | None] | None
    fit_transitions: Callable[..., tuple[list[Backend | None], float]] | None
    as_hazard_ratios: Callable[[], Backend | None] | None
    withhold_ratios: Callable[[str], None] | None
    for_scoring: Callable[[], Backend] | None
    strata: list[Hashable]
    formula: bool
    any_sign: bool
    used_columns: list[Hashable] | None
    categories: Callable[[pd.DataFrame], list[Ints]] | None

    @classmethod
    def of(cls, backend: Backend) -> Self:
        horizon = getattr(backend, "horizon_", None)
        return cls(
            weights=_takes(backend.fit, "sample_weight"),
            clusters=_takes(backend.fit, "clusters"),
            entry=bool(getattr(backend, "supports_entry", False)),
            cutoff=takes_cutoffs(backend),
            pieces=takes_pieces(backend),
            wants_seed=getattr(backend, "random_state", 0) is None,
            # Private to the built-ins that make a column of each level, whose size is limited.
            makes_dummy_columns=bool(getattr(backend, "_makes_dummy_columns", False)),
            most_repeats=int(getattr(backend, "most_repeats", 1)),
            smoothed=_beside(backend, "smoothed"),
            quantile=_method(backend, "quantile"),
            log_survival=_beside(backend, "log_survival"),
            horizon=np.inf if horizon is None else float(horizon),
            coef_table=_method(backend, "coef_table"),
            effect_scale=_choice(backend, "effect_scale", EffectScale),
            effects=_method(backend, "effects"),
            term_table=_method(backend, "term_table"),
            # These are private to the built-ins too.
            variant=getattr(backend, "_variant", None),
            with_levels_of=_method(backend, "_with_levels_of"),
            reach=_method(backend, "_reach"),
            outer_rises=_method(backend, "_outer_rises"),
            fit_transitions=_beside(backend, "_fit_transitions", "fit"),
            as_hazard_ratios=_method(backend, "_as_hazard_ratios"),
            withhold_ratios=_method(backend, "_withhold_ratios"),
            for_scoring=_method(backend, "_for_scoring"),
            strata=getattr(backend, "_strata_columns", []),
            formula=bool(getattr(backend, "formula", None)),
            any_sign=bool(getattr(backend, "_any_sign", False)),
            used_columns=getattr(backend, "_used_columns", None) if _built_in(backend) else None,
            categories=_method(backend, "_categories"),
        )


@dataclass(frozen=True)
class ScoreAbilities:
    """A score has both of these, for a center per subject, or neither."""

    features: Callable[[Callable[[float], Floats]], Floats] | None
    center: Callable[[Floats, float, float], Floats] | None

    @classmethod
    def of(cls, score: Score) -> Self:
        return cls(_method(score, "features"), _method(score, "center"))


@dataclass(frozen=True)
class SchemeAbilities:
    """`guarantee` is None if the scheme states none that is known, which is an error."""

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
            reads_covariates=per_subject or ratio is not None or not _built_in(scheme),
            joint_rule=_choice(scheme, "joint_rule", JointRule),
        )


@dataclass(frozen=True)
class Saving:
    """A component of any kind that has both of these can go in a model file."""

    get_state: Callable[[], State] | None
    set_state: Callable[[State], None] | None

    @classmethod
    def of(cls, component: object) -> Self:
        return cls(_method(component, "get_state"), _method(component, "set_state"))


def takes_cutoffs(component: Backend | Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_cutoff", False))


def takes_pieces(component: Backend | Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_pieces", False))


def takes_clusters(component: Scheme | Diagnostic) -> bool:
    return bool(getattr(component, "supports_clusters", False))


def _built_in(component: object) -> bool:
    """Any other component, even a subclass, may read any column that it is handed."""
    return type(component).__module__.startswith("uncervals.")


def _doubt(scheme: Scheme) -> float:
    found = getattr(scheme, "doubt", 1.0)
    return float(found) if isinstance(found, Real) else 1.0


def _method(component: object, name: str) -> Callable[..., Any] | None:
    found = getattr(component, name, None)
    return found if callable(found) else None


def _beside(backend: Backend, name: str, main: str = "cdf") -> Callable[..., Any] | None:
    """Give a method that restates `main`, unless a subclass has since changed that alone."""
    for owner in (backend, *type(backend).__mro__):
        defined = getattr(owner, "__dict__", ())
        if name in defined or main in defined:
            return _method(backend, name) if name in defined else None
    return _method(backend, name)


def _choice(component: object, name: str, choices: object) -> Any:
    found = getattr(component, name, None)
    return found if found in get_args(choices) else None


def _takes(method: Callable[..., object], parameter: str) -> bool:
    function = getattr(method, "__func__", None)
    return parameter in (_of_function(function) if inspect.isfunction(function) else _names(method))


def _names(method: Callable[..., object]) -> tuple[str, ...]:
    try:
        return tuple(inspect.signature(method).parameters)
    except ValueError:
        # Compiled code may have no signature.
        return ()


# A signature is slow to read, and each fold's fit has the same one.
_of_function = lru_cache(_names)
