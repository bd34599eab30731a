"""Fitting the backend once: on all rows for the user, or quietly on a part of the rows."""

from dataclasses import replace

import numpy as np

from uncervals._base.warnings import DataWarning, SupportWarning, withheld
from uncervals._data.rows import Rows
from uncervals._engine.fitting.drawing import fit_on_drawn_pieces
from uncervals._engine.model.backend import CheckedBackend
from uncervals._outcomes.piecewise import likeliest
from uncervals._stats.observation.lifted_cutoffs import lift_latest_cutoffs


def fit_backend(
    backend: CheckedBackend, rows: Rows, seed: int, *, smooth: bool = False
) -> CheckedBackend:
    """Fit the backend on these rows.

    With cutoffs it is fitted twice. The user reads the fit on the rows as they are, and predictions
    come from a fit in which the latest cutoffs are lifted.
    """
    rows = rows.with_unsampled()
    if rows.y.cutoff is None:
        return _fit(backend, rows, seed, smooth)
    plain = _fit(backend, rows, seed, smooth=False)
    return plain.predicting_with(refit_quietly(backend, rows, seed, smooth=smooth))


def refit_quietly(
    backend: CheckedBackend, rows: Rows, seed: int, *, smooth: bool = False
) -> CheckedBackend:
    """Fit on a part or a resample of the rows, with the latest cutoffs lifted.

    Warnings are withheld, since a column may be constant or separate the events in that part alone.
    """
    rows = rows.with_unsampled()
    with withheld(DataWarning, SupportWarning):
        return _fit(backend, replace(rows, y=lift_latest_cutoffs(rows.y)), seed, smooth)


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def _fit(backend: CheckedBackend, rows: Rows, seed: int, smooth: bool) -> CheckedBackend:
    if likeliest(rows.y).right_censored.all():
        raise ValueError(
            f"There are no events among the {len(rows):,} rows that were drawn to fit the "
            "backend: the data has too few to share out. Cross-fit, as the default scheme does."
        )
    if rows.y.pieces.single or backend.can.pieces:
        return backend.fitted(rows, seed, smooth)
    return fit_on_drawn_pieces(backend, rows, seed)
