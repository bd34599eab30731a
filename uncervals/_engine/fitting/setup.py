"""The first stage: the components, the seed, and what is settled before any fit."""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol, get_args

import numpy as np

from uncervals._base.arrays import check_count
from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.covariates import Schema
from uncervals._data.missing import Filling
from uncervals._data.rows import LANDMARKS, Rows, require_clusters
from uncervals._data.units import for_the_engine, is_linear, scale_of_fitted, underlying
from uncervals._engine.fitting.observation import Observation
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.scoring import Scoring
from uncervals._engine.model.target import Target
from uncervals._outcomes.piecewise import typical_duration
from uncervals._outcomes.scale import Scale, scale_to_fit
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import BackendAbilities, SchemeAbilities
from uncervals._plugins.discovery import PARTS
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Backend, Guarantee, Scheme, Score

# Fitting needs this many clusters: one for each fold of the default scheme.
_FEWEST_CLUSTERS = 5


class Settings(Protocol):
    """The arguments of `Uncervals`, as the user gave them."""

    backend: str | Backend
    score: str | Score
    scheme: str | Scheme
    calibration_size: float | None
    folds: int | None
    prefit: bool
    random_state: object
    weight_type: str
    missing: str


class InitialBackend(NamedTuple):
    """The backend to start from. If it is `fitted`, it is only to be calibrated.

    One that is `inherited` from an earlier model brings that model's schema and filling, and the
    number of rows that it was fitted on.
    """

    backend: CheckedBackend
    schema: Schema
    fitted: bool
    inherited: bool = False
    filling: Filling | None = None
    n_fit: int = 0


@dataclass(frozen=True)
class Setup:
    """What is settled before any fit.

    `can` is what the scheme can do, and `guarantee` is the one that the scheme states.
    """

    settings: Settings
    seed: int
    start: InitialBackend
    observation: Observation
    scoring: Scoring
    score_name: str
    scheme: Scheme
    scheme_name: str
    can: SchemeAbilities
    guarantee: Guarantee


def choose_scale(settings: Settings, y: object, sample_weight: object) -> Scale:
    """Give the scale on which to read the rows. A prefit backend may bring its own."""
    if settings.prefit:
        return scale_of_fitted(settings.backend, y, sample_weight)
    backend = underlying(catalogue.resolve("backend", settings.backend))[0]
    return scale_to_fit(y, sample_weight, linear=is_linear(backend))


def takes_weights(backend: object) -> bool:
    """Tell whether the backend takes weights, as a sample topped up with rare events needs."""
    return BackendAbilities.of(underlying(catalogue.resolve("backend", backend))[0]).weights


def set_up(settings: Settings, rows: Rows, earlier: Target | None) -> Setup:
    seed = _read_seed(settings.random_state)
    names = {kind: catalogue.label(kind, getattr(settings, kind)) for kind in PARTS}
    names["backend"] = catalogue.label("backend", underlying(settings.backend)[0])
    backend, score, scheme = (catalogue.resolve(kind, getattr(settings, kind)) for kind in PARTS)
    # The model keeps copies, so that nothing done to the user's components later changes it.
    score, scheme = copy.deepcopy((score, scheme))
    can, scoring = SchemeAbilities.of(scheme), Scoring(score)
    _check_prefit(settings)
    guarantee = _stated_guarantee(can, names["scheme"])
    _check_scheme_takes(rows, can, names["scheme"])
    _check_clusters(rows, fitted=bool(earlier or settings.prefit))

    observation = Observation.of(rows)
    if earlier:
        start = InitialBackend(
            earlier.backend, earlier.schema, True, True, earlier.filling, earlier.facts.n_fit
        )
    else:
        component = copy.deepcopy(backend) if settings.prefit else backend
        known_law = BackendAbilities.of(component).tags.known_law
        component = for_the_engine(component, rows.scale, bool(settings.prefit) or known_law)
        start = InitialBackend(
            CheckedBackend(component, names["backend"], typical_duration(rows.y), scale=rows.scale),
            Schema.learn(
                rows.with_unsampled().X,
                keep_unused=settings.prefit,
                labels=BackendAbilities.of(component).tags.strata,
            ),
            fitted=bool(settings.prefit),
        )
    checked = replace(
        start.backend, ties=observation.ties, observable=observation.observable, subjects=len(rows)
    )
    return Setup(
        settings=settings,
        seed=seed,
        start=start._replace(backend=checked),
        observation=observation,
        scoring=scoring,
        score_name=names["score"],
        scheme=scheme,
        scheme_name=names["scheme"],
        can=can,
        guarantee=guarantee,
    )


def _read_seed(random_state: object) -> int:
    if random_state is None or isinstance(
        random_state, np.random.Generator | np.random.SeedSequence
    ):
        return int(np.random.default_rng(random_state).integers(2**31))
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    seed = check_count(random_state, "random_state", least=0)
    if seed >= 2**63:
        raise ValueError(f"random_state must be below 2**63, but is {seed}.")
    return seed


def _check_prefit(settings: Settings) -> None:
    if not settings.prefit:
        return
    if isinstance(settings.backend, str):
        raise ValueError(
            f"prefit=True needs a fitted backend, not the name {settings.backend!r}. Pass the "
            "instance, or leave prefit out."
        )
    if settings.folds is not None or settings.calibration_size is not None:
        raise ValueError(
            "With prefit=True every row calibrates, so folds and calibration_size have no "
            "meaning. Leave them out."
        )


def _stated_guarantee(can: SchemeAbilities, scheme: str) -> Guarantee:
    if can.guarantee is None:
        raise ValueError(
            f"The scheme {scheme!r} must state its guarantee: one of "
            f"{listing(get_args(Guarantee))}."
        )
    return can.guarantee


def _check_scheme_takes(rows: Rows, can: SchemeAbilities, scheme: str) -> None:
    built_in = "Use a built-in one, such as the default."
    default = "Use 'self-consistent', which is the default."
    declared = "Use a built-in one. A plugin must declare supports_pieces."
    for refused, what, remedy in (
        (rows.y.cutoff is not None and not can.cutoff, "cutoffs", default),
        (rows.clusters is not None and not can.clusters, "clusters", built_in),
        (not (rows.y.pieces.single or can.pieces), "rows of several pieces", declared),
    ):
        if refused:
            raise ValueError(f"The scheme {scheme!r} can't take {what}. {remedy}")


def _check_clusters(rows: Rows, fitted: bool) -> None:
    if rows.clusters is not None:
        needs = (2, "calibrating") if fitted else (_FEWEST_CLUSTERS, "fitting and calibrating")
        require_clusters(len(Subjects.of(rows)), *needs)
    elif LANDMARKS in rows.X.attrs:
        warn(
            "These rows are visits, but each is taken as a subject. Give the third result of "
            "landmarks as clusters.",
            SupportWarning,
        )
