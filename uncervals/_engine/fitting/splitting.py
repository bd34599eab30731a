"""The third stage: fit the backend, and transform the calibration rows by fits without them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.covariates import require_events
from uncervals._data.rows import Rows
from uncervals._engine.fitting.cross_fitting import cross_fit
from uncervals._engine.fitting.plan import Plan, plan
from uncervals._engine.fitting.preparing import Prepared
from uncervals._engine.fitting.refits import draw_seed, fit_backend
from uncervals._engine.fitting.setup import Setup
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.scoring import Scoring
from uncervals._engine.model.transformed import Transformed
from uncervals._stats.sampling.subjects import Subjects


class Fit(NamedTuple):
    """The backend that predicts, fitted on `n_fit` rows, and the rows that are to calibrate it.

    Those rows are `out_of_sample` if they took no part in the fit that transformed them.
    """

    backend: CheckedBackend
    n_fit: int
    rows: Rows
    transformed: Transformed
    out_of_sample: bool = True
    folds: int = 0
    repeats: int = 1


def fit(setup: Setup, data: Prepared) -> list[Fit]:
    """Give a `Fit` for each of the backend's targets. Only competing causes have several."""
    start, rows = setup.start, data.rows
    if start.fitted:
        transformed = Transformed.of(rows, start.backend, setup.scoring)
        found = _each(start.backend, start.n_fit, rows, transformed)
    else:
        found = _fit_anew(setup, rows)
    found[0].backend.probe(rows.X)
    return found


def _each(
    backend: CheckedBackend, n_fit: int, rows: Rows, transformed: list[Transformed], **how: Any
) -> list[Fit]:
    pairs = zip(backend.targets, transformed, strict=True)
    return [Fit(target, n_fit, rows, pits, **how) for target, pits in pairs]


def _fit_anew(setup: Setup, rows: Rows) -> list[Fit]:
    everyone = rows.with_unsampled()
    require_events(everyone.y, everyone.weight)
    rows = _as_far_as_usable(rows, setup.start.backend)
    backend = setup.start.backend.with_levels_of(everyone.X)
    how, rng = _plan(setup, rows), np.random.default_rng(setup.seed)
    if not how.folds:
        return _split_once(backend, setup.scoring, rows, how.share, rng)
    fitted, transformed, repeats = cross_fit(backend, setup.scoring, rows, how, rng)
    return _each(fitted, rows.total, rows, transformed, folds=how.folds, repeats=repeats)


def _plan(setup: Setup, rows: Rows) -> Plan:
    return plan(
        setup.can,
        setup.scheme_name,
        setup.settings.calibration_size,
        setup.settings.folds,
        Subjects.of(rows),
        setup.start.backend.can.tags.most_repeats,
        columns=sum(len(levels or [None]) for levels in setup.start.schema.levels.values()),
    )


def _split_once(
    backend: CheckedBackend, scoring: Scoring, rows: Rows, share: float, rng: np.random.Generator
) -> list[Fit]:
    """Calibrate on a share of the rows, and fit on the others. With no share, all rows do both."""
    fitting = calibrating = rows
    n_fit = rows.total
    if share:
        held_out = Subjects.of(rows).random_share(share, rng, rows.group_codes()[1])
        fitting, calibrating = (rows.take(np.flatnonzero(at)) for at in (~held_out, held_out))
        n_fit = fitting.total
    fitted = fit_backend(backend, fitting, draw_seed(rng))
    transformed = Transformed.of(calibrating, fitted, scoring)
    return _each(fitted, n_fit, calibrating, transformed, out_of_sample=bool(share))


def _as_far_as_usable(rows: Rows, backend: CheckedBackend) -> Rows:
    """Warn of the clusters, weights or counts that the backend can't allow for.

    Give the rows, without the unsampled ones if the fit can't use those.
    """
    survey = bool(np.ptp(rows.weight)) and not rows.counted
    if rows.clusters is not None and backend.can.coef_table and not backend.can.clusters:
        warn(
            f"The backend {backend.name!r} doesn't take clusters, so its own standard errors count "
            "each row as a subject. The bounds allow for the clusters.",
            SupportWarning,
        )
    elif survey and backend.can.coef_table and backend.can.weights and not backend.can.clusters:
        warn(
            f"The backend {backend.name!r} takes sample_weight but not clusters, so it can't be "
            "told that these weights aren't counts. Its own standard errors are then likely too "
            "small, and its intervals for ratios too narrow. The bounds allow for the weights. For "
            "ratios, use a backend that takes clusters, such as 'cox' or 'weibull'. If the weights "
            "are counts, use weight_type='counts'.",
            SupportWarning,
        )
    # A cluster's unsampled rows would be in the very fit that its sampled ones are held out of.
    if rows.unsampled is not None and (rows.clusters is not None or not backend.can.weights):
        warn(
            f"The counts stand for {rows.total:,} rows, and the backend is fitted on a random "
            f"{len(rows):,} of them.",
            SupportWarning,
        )
        return replace(rows, unsampled=None)
    return rows
