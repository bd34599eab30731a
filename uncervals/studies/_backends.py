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
# Folds are judged only until about this many rows have been held out. That is enough to show any
# difference between backends that matters.
_ENOUGH_HELD_OUT = 10_000


class _Judged(NamedTuple):
    """A backend's results on held-out rows: log-probabilities, ends of sets, counts of pairs."""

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
    level_codes, refusals = _categories(rows, labelled)
    splits = _splits(rows, level_codes, np.random.default_rng(seed))
    level = {"alpha": as_levels(alpha, "alpha"), "b": as_levels(b, "b", ends=True)}
    if any(len(values) > 1 for values in level.values()):
        raise ValueError("A comparison is at one alpha and one b. Give one of each.")
    found, seconds = {}, {}
    for label, backend in track(labelled.items(), len(labelled), "Backends"):
        # Frequency weights have already been expanded into rows, and mustn't be expanded again.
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
    attrs = {name: float(value[0]) for name, value in level.items()} | {"n_checked": len(held_out)}
    return _summary(found, seconds, held_out).reindex(backend=list(labelled)).assign_attrs(attrs)


def _labelled(backends: Any) -> dict[str, Any]:
    if not isinstance(backends, Mapping):
        listed = backends if isinstance(backends, list | tuple) else [backends]
        backends = {catalogue.label("backend", backend): backend for backend in listed}
        if len(backends) < len(listed):
            raise ValueError(
                "Two backends have the same name. Give each once, or label them in a dict."
            )
    if not backends:
        raise ValueError("A comparison needs at least one backend.")
    return {
        str(label): catalogue.resolve("backend", backend) for label, backend in backends.items()
    }


def _categories(rows: Rows, backends: dict[str, Any]) -> tuple[list[Ints], dict[str, ValueError]]:
    """Give each categorical variable's level codes, and the backends that refuse the covariates.

    The variables are the categorical covariates, the groups, each backend's strata, and whatever a
    backend's formula treats as a category. A missing value has the code −1.
    """
    schema, refusals = Schema.learn(rows.X), {}
    columns = [rows.X[name] for name, levels in schema.levels.items() if levels is not None]
    level_codes = [pd.factorize(column)[0] for column in columns] + [rows.group_codes()[1]]
    filled = Filling.learn(schema, rows.X).conform(rows.X)
    for label, backend in backends.items():
        tags = BackendAbilities.of(backend).tags
        try:
            with withheld():
                if tags.formula is not None:
                    level_codes += Formula.of(tags.formula, filled, tags.strata).categories(filled)
                if tags.strata:
                    level_codes.append(Strata.learn(tags.strata, filled).codes(filled))
        except ValueError as error:
            refusals[label] = error
    return level_codes, refusals


def _splits(
    rows: Rows, level_codes: list[Ints], rng: np.random.Generator
) -> list[tuple[Ints, Ints]]:
    """Give, for each fold, the rows to fit on and the rows to judge on.

    A held-out row isn't judged if it has a level that none of the fitted rows has.
    """
    fold, splits = Subjects.of(rows).folds(_FOLDS, ~rows.y.right_censored, rng), []
    for k in range(min(_FOLDS, -(-_FOLDS * _ENOUGH_HELD_OUT // len(rows)))):
        known = [np.isin(codes, codes[fold != k]) | (codes < 0) for codes in level_codes]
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
    """Fit the model on each split, and give its held-out results and the median time of a fit.

    The ends of the sets are over (end, cause, row), with one cause for a plain outcome. The counts
    of pairs, for the concordance, are over (count, cause, fold). Pairs are formed only within a
    fold, since a pair across two folds would compare two different fits.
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
    joined = _Judged(*(np.concatenate(by_fold, axis=-1) for by_fold in zip(*parts, strict=True)))
    return joined, float(np.median(took))


def _summary(found: dict[str, _Judged], seconds: dict[str, float], held_out: Rows) -> xr.Dataset:
    logs = np.array([judged.logs for judged in found.values()])
    lower, upper = np.stack([judged.ends for judged in found.values()], axis=1)
    y, weight, subjects = held_out.y, held_out.weight, Subjects.of(held_out)
    scores = np.average(logs, axis=1, weights=weight)
    behind = logs - logs[np.argmax(scores)]
    sums = np.array(
        [subjects.sum(weight * (row - np.average(row, weights=weight))) for row in behind]
    )
    first, last = held_out.scale.to_times(lower), held_out.scale.to_times(upper)
    covered = [
        rows_covered(times, first[:, k], last[:, k]) for k, times in enumerate(y._times_by_target())
    ]
    shares = np.average(np.stack(covered, axis=2), axis=-1, weights=weight)
    # Rows with cutoffs don't represent the subjects that the bounds are for, so show no coverage.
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
        "concordance": [share_concordant(judged.pairs.sum(axis=-1)) for judged in found.values()],
    }
    result = xr.Dataset(
        {
            name: (("backend", "cause")[: np.ndim(values)], values)
            for name, values in columns.items()
        },
        {"backend": list(found)},
    )
    if causes := y._states.causes:
        return result.assign_coords(cause=storable(pd.Index(causes)))
    return result.squeeze("cause")
