"""Making a model from the predictor's settings and the rows."""

import copy
from dataclasses import replace
from typing import Protocol, get_args

import numpy as np

from uncervals._base.arrays import check_count
from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.covariates import Schema, require_events
from uncervals._data.gaps import takes_gaps
from uncervals._data.rows import Rows, require_clusters
from uncervals._data.window import Window
from uncervals._engine.backend import CheckedBackend, typical_duration
from uncervals._engine.calibration import Calibration, ratio_of, split_groups
from uncervals._engine.cautions import caution_gaps, why_lost
from uncervals._engine.cross_fitting import cross_fit
from uncervals._engine.evenness import caution_evenness
from uncervals._engine.filling import learn_gaps
from uncervals._engine.model import Facts, Model
from uncervals._engine.plan import Plan, plan
from uncervals._engine.scoring import Scoring
from uncervals._engine.truncation import caution_truncation, range_seen
from uncervals._engine.views import Seen, split_once, view
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import SchemeAbilities
from uncervals._plugins.discovery import PARTS
from uncervals._stats.extent import Extent
from uncervals._stats.subjects import Subjects
from uncervals._stats.support import Support
from uncervals._stats.ties import Ties
from uncervals.contracts import Backend, Guarantee, Scheme, Score
from uncervals.outcome import Intervals

# One for each of the default's folds.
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
    missing: str


def train(settings: Settings, rows: Rows, earlier: Model | None = None) -> tuple[Model, Rows]:
    """Fit and calibrate. A backend that is prefit, or comes from `earlier`, is only calibrated."""
    seed = _seed(settings.random_state)
    names = {kind: catalogue.label(kind, getattr(settings, kind)) for kind in PARTS}
    backend, score, scheme = (catalogue.resolve(kind, getattr(settings, kind)) for kind in PARTS)
    # The model keeps copies, so that nothing done to the user's components later changes it.
    score, scheme = copy.deepcopy((score, scheme))
    can, scoring = SchemeAbilities.of(scheme), Scoring(score)
    if can.guarantee is None:
        raise ValueError(
            f"The scheme {names['scheme']!r} must state its guarantee: one of "
            f"{listing(get_args(Guarantee))}."
        )
    if rows.y.cutoff is not None and not can.cutoff:
        raise ValueError(
            f"The scheme {names['scheme']!r} can't take cutoffs. Use 'self-consistent', which is "
            "the default."
        )
    subjects, distinct = Subjects.of(rows), rows.without_repeats()
    if rows.clusters is not None:
        _check_clusters(can, names["scheme"], len(subjects), bool(earlier or settings.prefit))
    ties = Ties.of(distinct)
    checked = CheckedBackend(backend, names["backend"], typical_duration(rows.y), ties)
    if earlier:
        checked, names["backend"] = replace(earlier.backend, ties=ties), earlier.facts.backend
    elif settings.prefit:
        _check_prefit(settings)
        checked = replace(checked, component=copy.deepcopy(backend))
    checked = replace(checked, seen=range_seen(rows.y))

    schema = earlier.schema if earlier else Schema.learn(rows.X, keep_unused=settings.prefit)
    gaps = earlier.gaps if earlier else None
    if gaps is not None:
        caution_gaps(gaps.unseen(rows.X), rows.X.index)
    if takes_gaps(settings.missing) and gaps is None:
        gaps = learn_gaps(schema, rows.X, checked if earlier or settings.prefit else None)
    rows = replace(rows, X=(gaps or schema).conform(rows.X))
    labels, _ = rows.group_codes()
    if can.fit_ratio is not None:
        options = {"fill": gaps.conform} if gaps is not None and can.fills else {}
        can.fit_ratio(rows.X, rows.weight, **options)

    if earlier or settings.prefit:
        how, found = Plan(), Seen(checked, rows, view(checked, scoring, rows))
        n_fit = earlier.facts.n_fit if earlier else 0
    else:
        require_events(rows.y, rows.weight)
        how = plan(
            can,
            names["scheme"],
            settings.calibration_size,
            settings.folds,
            subjects,
            checked.can.most_repeats,
            sum(len(levels or [None]) for levels in schema.levels.values()),
        )
        rng = np.random.default_rng(seed)
        if how.folds:
            found = cross_fit(checked, scoring, rows, how, rng)
        else:
            found = split_once(checked, scoring, rows, how.share, rng)
        n_fit = len(rows) - len(found.rows) if how.share else len(rows)
    checked, held, seen, repeats = found
    checked.probe(rows.X)
    if (
        rows.clusters is not None
        and any(how)
        and checked.can.coef_table
        and not checked.can.clusters
    ):
        warn(
            f"The backend {checked.name!r} doesn't take clusters, so its own standard errors count "
            "each row as a subject. The bounds allow for the clusters.",
            SupportWarning,
        )

    ratio, proven = ratio_of(can, held.X), can.guarantee == "finite-sample"
    groups = split_groups(held, seen, labels, ratio, levelled=proven)
    weighed = Subjects(held.weight * ~seen.lost * (1 if ratio is None else ratio), held.clusters)
    size = (weighed.levelled() if proven else weighed).effective_size
    usable = int((~seen.lost).sum())
    if usable < len(held):
        warn(
            f"{len(held) - usable:,} of {len(held):,} rows don't calibrate: {why_lost(checked)}",
            SupportWarning,
        )
    # Few clusters are no fault of the weights, and a prediction warns of those.
    by_rows = Subjects(weighed.weight).effective_size
    if by_rows < 0.99 * usable and by_rows < max(50, 0.05 * usable):
        warn(
            f"The weights leave an effective sample size of {by_rows:.3g} from {usable:,} "
            "calibration rows: a few rows decide the bounds. Check the weights, or use more rows "
            "like the target's.",
            SupportWarning,
        )
    # With cutoffs, the rows' entries are part of their windows, and a new subject has none.
    window = Window.of(rows.y) if checked.seen is None else Window()
    # The finite-sample theorem needs a new subject's survey weight, and a new cluster's ratio.
    unknown = np.ptp(rows.weight) or (rows.clusters is not None and ratio is not None)
    facts = Facts(
        backend=names["backend"],
        score=names["score"],
        scheme=names["scheme"],
        guarantee=weakened(can.guarantee) if unknown else can.guarantee,
        seed=seed,
        n_rows=len(rows),
        n_fit=n_fit,
        n_calibration=len(held),
        folds=how.folds,
        prefit=bool(settings.prefit),
        delayed_entry=window.entry is not None,
        effective_sample_size=size,
        counts=rows.y.counts(),
        groups=labels,
        repeats=repeats,
        recalibrated=earlier is not None,
        n_clusters=None if rows.clusters is None else len(subjects),
    )
    calibration = Calibration(scheme, names["scheme"], groups, seed)
    support = Support.of(
        Intervals(distinct.lower, distinct.upper) if checked.seen else distinct, checked.typical
    )
    extent = Extent.of(rows.X, window)
    model = Model(facts, schema, checked, scoring, calibration, support, extent, gaps=gaps)
    if checked.seen is not None:
        caution_truncation(checked, rows)
    elif how.folds or how.share or facts.backend_fitted_apart:
        caution_evenness(model)
    return model, rows


def _check_clusters(can: SchemeAbilities, scheme: str, count: int, fitted: bool) -> None:
    if not can.clusters:
        raise ValueError(
            f"The scheme {scheme!r} can't take clusters. Use a built-in one, such as the default."
        )
    if fitted:
        require_clusters(count, 2, "calibrating")
    else:
        require_clusters(count, _FEWEST_CLUSTERS, "fitting and calibrating")


def weakened(guarantee: str) -> str:
    return "asymptotic" if guarantee == "finite-sample" else guarantee


def _seed(random_state: object) -> int:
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
