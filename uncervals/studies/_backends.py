"""Backends side by side on one table, judged on the same held-out rows."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from sklearn.base import clone

from uncervals._base.arrays import Floats, Ints, as_levels, storable
from uncervals._base.progress import step, track
from uncervals._base.warnings import SupportWarning, warn, withheld
from uncervals._data.covariates import Schema, require_events
from uncervals._data.formula import Formula
from uncervals._data.missing import Filling
from uncervals._data.rows import Rows, require_clusters
from uncervals._data.strata import Strata
from uncervals._engine.fitting.setup import takes_weights
from uncervals._engine.model.curves import log_probabilities
from uncervals._engine.model.ordering import pairs_in_order
from uncervals._laws.transitions.training import read_outcome
from uncervals._model.predictor import model_of
from uncervals._outcomes.scale import scale_to_fit
from uncervals._plugins import catalogue
from uncervals._plugins.abilities import BackendAbilities
from uncervals._stats.judging.bracket import rows_covered
from uncervals._stats.judging.concordance import share_concordant
from uncervals._stats.sampling.subjects import Subjects
from uncervals.causes import first_events_of
from uncervals.competing import Competing
from uncervals.predictor import Uncervals, as_predictor

_FOLDS = 5
# So many held-out rows show any difference between backends that matters.
_ENOUGH_HELD_OUT = 10_000


class _Judged(NamedTuple):
    logs: Floats
    ends: Floats
    pairs: Floats


@step("Comparing")
def compare_backends(
    backends: Any,
    X: Any,
    y: Any,
    *,
    predictor: Uncervals | Competing | None = None,
    alpha: float = 0.1,
    b: float = 1.0,
    sample_weight: Any = None,
    groups: Any = None,
    clusters: Any = None,
) -> xr.Dataset:
    """Fit each backend on four fifths of a table and judge it on the other, for each fifth.

    Parameters
    ----------
    backends : list or dict
        Names or instances, or a dict of them by label.
    y : any outcome
        `Causes` and `IllnessDeath` are fitted by `Competing`.
    predictor : Uncervals or Competing, optional
        The other settings. Its `random_state`, by default 0, also draws the folds.
    alpha, b, sample_weight, groups, clusters
        As for `Uncervals`.

    Returns
    -------
    xarray.Dataset
        Over `backend`: the `log_score`, its `difference` from the best and that difference's
        `std_error`; the bracket `at_least` to `at_most` around the coverage; `median_lower`
        and `median_width` of the bounds; the `seconds` that one fit took; and the `concordance`
        of the pairs within each fifth. A backend that refuses the data has NaN, and a warning says
        why. With several causes, the log score is of the whole outcome, and the bracket, the bounds
        and the concordance have the further dimension `cause`.
    """
    given = predictor.predictor if isinstance(predictor, Competing) else predictor
    settings = Uncervals(random_state=0) if given is None else as_predictor(given)
    several = isinstance(predictor, Competing) or first_events_of(y) is not None
    y = read_outcome(y) if several else y
    scale = scale_to_fit(y, sample_weight, linear=False)
    labelled = _labelled(backends)
    top_up = all(map(takes_weights, labelled.values()))
    rows = Rows.read(
        X, y, sample_weight, groups, settings.weight_type, clusters, scale, top_up=top_up
    ).as_sample()
    require_events(rows.y, rows.weight)
    if rows.clusters is not None:
        require_clusters(len(Subjects.of(rows)), 2 * _FOLDS, "a comparison")
    elif len(rows) < 2 * _FOLDS:
        raise ValueError(
            f"There are {len(rows)} rows, but a comparison needs at least {2 * _FOLDS}."
        )
    seed = 0 if settings.random_state is None else settings.random_state
    kinds, refusals = _categories(rows, labelled)
    splits = _splits(rows, kinds, np.random.default_rng(seed))
    level = {"alpha": as_levels(alpha, "alpha"), "b": as_levels(b, "b", ends=True)}
    if any(len(own) > 1 for own in level.values()):
        raise ValueError("A comparison is at one alpha and one b. Give one of each.")
    found, seconds = {}, {}
    for label, backend in track(labelled.items(), len(labelled), "Backends"):
        # Frequency weights are repeated rows by now, and mustn't be repeated again.
        model = clone(settings).set_params(backend=backend, weight_type="survey", random_state=seed)
        if several:
            model = Competing(model, isinstance(predictor, Competing) and predictor.markov)
        try:
            if label in refusals:
                raise refusals[label]
            found[label], seconds[label] = _judge(model, rows, splits, level)
        except ValueError as error:
            if label == [*labelled][-1] and not found:
                raise
            warn(f"{label!r} is left out of the comparison. {error}", SupportWarning)
    held_out = rows.take(np.concatenate([test for _, test in splits]))
    attrs = {name: float(own[0]) for name, own in level.items()} | {"n_checked": len(held_out)}
    return _summary(found, seconds, held_out).reindex(backend=list(labelled)).assign_attrs(attrs)


def _labelled(backends: Any) -> dict[str, Any]:
    if not isinstance(backends, Mapping):
        listed = backends if isinstance(backends, list | tuple) else [backends]
        backends = {catalogue.label("backend", own): own for own in listed}
        if len(backends) < len(listed):
            raise ValueError(
                "Two backends have the same name. Give each once, or label them in a dict."
            )
    if not backends:
        raise ValueError("A comparison needs at least one backend.")
    return {str(label): catalogue.resolve("backend", own) for label, own in backends.items()}


def _categories(rows: Rows, backends: dict[str, Any]) -> tuple[list[Ints], dict[str, ValueError]]:
    """Give the rows' levels in each category, and the backends that refuse these covariates.

    The groups are a category, as are a backend's strata and what its formula makes one. A missing
    value has the level −1.
    """
    schema, refusals = Schema.learn(rows.X), {}
    columns = [rows.X[name] for name, levels in schema.levels.items() if levels is not None]
    kinds = [pd.factorize(own)[0] for own in columns] + [rows.group_codes()[1]]
    filled = Filling.learn(schema, rows.X).conform(rows.X)
    for label, backend in backends.items():
        tags = BackendAbilities.of(backend).tags
        try:
            with withheld():
                if tags.formula is not None:
                    kinds += Formula.of(tags.formula, filled, tags.strata).categories(filled)
                if tags.strata:
                    kinds.append(Strata.learn(tags.strata, filled).codes(filled))
        except ValueError as error:
            refusals[label] = error
    return kinds, refusals


def _splits(rows: Rows, kinds: list[Ints], rng: np.random.Generator) -> list[tuple[Ints, Ints]]:
    """Give each fold's rows to fit and to judge. A level that no other fold has isn't judged."""
    fold, splits = Subjects.of(rows).folds(_FOLDS, ~rows.y.right_censored, rng), []
    for k in range(min(_FOLDS, -(-_FOLDS * _ENOUGH_HELD_OUT // len(rows)))):
        known = [np.isin(own, own[fold != k]) | (own < 0) for own in kinds]
        splits.append(
            (np.flatnonzero(fold != k), np.flatnonzero(np.all([fold == k, *known], axis=0)))
        )
    if skipped := int((fold < len(splits)).sum()) - sum(len(test) for _, test in splits):
        warn(
            f"{skipped:,} rows have a level or group that is too rare to be both fitted and "
            "held out, and aren't judged.",
            SupportWarning,
        )
    return [split for split in splits if len(split[1])]


def _judge(
    model: Uncervals | Competing, rows: Rows, splits: list[tuple[Ints, Ints]], level: dict[str, Any]
) -> tuple[_Judged, float]:
    """Give the held-out rows' log-probabilities, sets and pairs, and a fit's time.

    The ends are over (end, cause, row), with one cause for a plain outcome. The counts of pairs are
    over (count, cause, fold): a pair across two folds would compare two different fits.
    """
    parts, took = [], []
    for fitting, tested in splits:
        train, test = rows.take(fitting), rows.take(tested)
        with withheld():
            start = time.perf_counter()
            model.fit(train.X, train.outcome, train.weight, train.groups, train.clusters)
            took.append(time.perf_counter() - start)
            entry = test.y.entry if test.y.cutoff is None else None
            sets = model.predict_interval(test.X, groups=test.groups, entry=entry, **level)
        fitted = model_of(model).first
        y = fitted.scale.to_intervals(test.outcome)
        judged = fitted.backend, fitted.conform(test.X), y, test.weight
        logs, pairs = log_probabilities(*judged), pairs_in_order(*judged)
        ends = [sets[end].transpose(..., "point").to_numpy() for end in ("lower", "upper")]
        parts.append(_Judged(logs, np.reshape(ends, (2, -1, len(test))), pairs[..., None]))
    joined = _Judged(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))
    return joined, float(np.median(took))


def _summary(found: dict[str, _Judged], seconds: dict[str, float], held_out: Rows) -> xr.Dataset:
    logs = np.array([own.logs for own in found.values()])
    lower, upper = np.stack([own.ends for own in found.values()], axis=1)
    y, weight, subjects = held_out.y, held_out.weight, Subjects.of(held_out)
    scores = np.average(logs, axis=1, weights=weight)
    behind = logs - logs[np.argmax(scores)]
    sums = np.array(
        [subjects.sum(weight * (own - np.average(own, weights=weight))) for own in behind]
    )
    first, last = map(held_out.scale.to_times, (lower, upper))
    # Rows with cutoffs are no sample of the subjects that the bounds are for.
    first, last = held_out.scale.to_times(lower), held_out.scale.to_times(upper)
    covered = [
        rows_covered(own, first[:, k], last[:, k]) for k, own in enumerate(y._times_by_target())
    ]
    shares = np.average(np.stack(covered, axis=2), axis=-1, weights=weight)
    shares *= 1 if y.cutoff is None else np.nan
    middles = np.quantile(
        [lower, upper - lower], 0.5, axis=-1, weights=weight, method="inverted_cdf"
    )
    columns = {
        "log_score": scores,
        "difference": scores - scores.max(),
        "std_error": np.sqrt(np.square(sums).sum(axis=1)) / weight.sum(),
        **dict(
            zip(
                ("at_least", "at_most", "median_lower", "median_width"),
                [*shares, *middles],
                strict=True,
            )
        ),
        "seconds": list(seconds.values()),
        "concordance": [share_concordant(own.pairs.sum(axis=-1)) for own in found.values()],
    }
    result = xr.Dataset(
        {name: (("backend", "cause")[: np.ndim(own)], own) for name, own in columns.items()},
        {"backend": list(found)},
    )
    if causes := y._states.causes:
        return result.assign_coords(cause=storable(pd.Index(causes)))
    return result.squeeze("cause")
