"""Running a diagnostic: checking that it can take the rows, and building its `Case`."""

from dataclasses import replace

import numpy as np
import xarray as xr

from uncervals._base.warnings import DataWarning, warn
from uncervals._data.rows import Rows, require_clusters
from uncervals._engine.cautions.subjects import caution_newly_missing
from uncervals._engine.fitting.refits import draw_seed, refit_quietly
from uncervals._engine.model.curves import DiagnosedCurves
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._engine.predicting import datasets, results
from uncervals._outcomes.in_results import attrs_for
from uncervals._plugins.abilities import takes_clusters, takes_cutoffs, takes_pieces
from uncervals._stats.sampling.subjects import Subjects
from uncervals.contracts import Case, Diagnostic


def as_held_out(target: Target, rows: Rows) -> Rows:
    """Give new rows to check a model on, with covariates as its components get them."""
    caution_newly_missing(target.newly_missing(rows.X), rows.X.index)
    if rows.clusters is not None:
        require_clusters(len(Subjects.of(rows)), 2, "a check")
    elif target.facts.n_clusters:
        warn(
            "The model was calibrated on clusters, but these rows have none, so each is "
            "taken as a subject. If some share one, give diagnose their clusters too.",
            DataWarning,
        )
    return rows.as_sample().with_covariates(target.conform)


def diagnose(
    target: Target, check: Diagnostic, name: str, rows: Rows, held_out: bool
) -> xr.Dataset:
    y = target.backend.as_one_event(rows.X, rows.y)
    _check_diagnostic_takes(replace(rows, y=y), check, name)
    rng = np.random.default_rng([target.facts.seed, 2])

    def predict(alpha: object, b: object) -> xr.Dataset:
        request = Request.read(target, alpha, b, None)
        points = Points.read(target, rows.X, rows.groups, rows.y.entry, request.size)
        found = results.bounds(target, points, request)
        return found.assign(
            {
                end: (found[end].dims, target.scale.to_times(found[end].to_numpy()))
                for end in datasets.ENDS
            }
        )

    case = Case(
        X=rows.X,
        y=y,
        weight=rows.weight,
        held_out=held_out,
        curves=DiagnosedCurves(target.backend),
        refit=lambda at: DiagnosedCurves(
            refit_quietly(target.backend.with_levels_of(rows.X), rows.take(at), draw_seed(rng))
        ),
        predict=predict,
        rng=rng,
        prefit=target.facts.backend_fitted_apart,
        clusters=rows.clusters,
        in_order=rows.in_order,
        scale=target.scale,
    )
    found = check.run(case)
    attrs = {"diagnostic": name, "n_checked": len(rows), "held_out": int(held_out)}
    return found.assign_attrs(
        datasets.provenance(target.facts) | attrs_for(target.scale) | attrs | found.attrs
    )


def _check_diagnostic_takes(rows: Rows, check: Diagnostic, name: str) -> None:
    if rows.y.cutoff is not None and not takes_cutoffs(check):
        raise ValueError(
            f"The diagnostic {name!r} can't take rows with cutoffs, which aren't a sample of "
            "the subjects that the bounds are for. 'ks', 'pit' and 'importance' can."
        )
    if (windows := rows.y._window_pieces()) is not None and not windows.single:
        raise ValueError(
            f"The diagnostic {name!r} can't take rows whose cutoff is as unsure as their origin. "
            "Check rows whose origins lie long before the cutoff, and leave that out."
        )
    if rows.clusters is not None and not takes_clusters(check):
        raise ValueError(
            f"The diagnostic {name!r} can't take clusters. Give it one row of each, or use a "
            "built-in one."
        )
    if not (rows.y.pieces.single or takes_pieces(check)):
        raise ValueError(
            f"The diagnostic {name!r} can't take rows of several pieces. 'coverage', "
            "'conditional-coverage' and 'importance' can."
        )
