"""The fourth stage: weigh the transformed rows, and fit the scheme on each group of them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uncervals._base.arrays import Floats, Ints
from uncervals._base.labels import positions
from uncervals._data.rows import Rows
from uncervals._engine.cautions.sample_size import caution_calibration_rows
from uncervals._engine.fitting.preparing import Prepared
from uncervals._engine.fitting.setup import Setup
from uncervals._engine.fitting.splitting import Fit
from uncervals._engine.model.calibration import Calibration, Group, ratio_of
from uncervals._engine.model.transformed import Transformed
from uncervals._stats.sampling.subjects import Subjects


class Calibrated(NamedTuple):
    calibration: Calibration
    effective_sample_size: float


def calibrate(setup: Setup, data: Prepared, fit: Fit) -> Calibrated:
    rows, transformed = fit.rows, fit.transformed
    weight = _calibration_weights(setup, fit)
    # If a cluster weighs no more for having more rows, clusters are exchangeable with a new one.
    # That gives a random row of it the finite-sample guarantee (Lee, Barber and Willett 2023).
    per_cluster = setup.guarantee == "finite-sample"
    groups = [
        _group(rows.take(at), transformed.take(at), weight[at], per_cluster)
        for at in _rows_of_groups(data.rows, rows)
    ]
    subjects = Subjects(weight, rows.clusters)
    caution_calibration_rows(fit.backend, subjects, transformed.unpredictable)
    return Calibrated(
        Calibration(setup.scheme, setup.scheme_name, groups, setup.seed),
        (subjects.per_cluster() if per_cluster else subjects).effective_size,
    )


def _calibration_weights(setup: Setup, fit: Fit) -> Floats:
    """Give the case weights, times any likelihood ratio."""
    ratio = ratio_of(setup.can, fit.rows.X)
    weight = fit.rows.weight if ratio is None else fit.rows.weight * ratio
    if not weight.any():
        raise ValueError("The likelihood ratio is 0 in every calibration row. Check its formula.")
    # An unpredictable new subject gets a set that holds every time, so the threshold is for the
    # other subjects alone. Who is unpredictable doesn't depend on the outcome, so those others are
    # still exchangeable.
    return np.where(fit.transformed.unpredictable, 0.0, weight)


def _rows_of_groups(everyone: Rows, calibrating: Rows) -> list[Ints | slice]:
    labels, _ = everyone.group_codes()
    if labels is None:
        return [slice(None)]
    codes = positions(calibrating.groups, labels)
    return [np.flatnonzero(codes == code) for code in range(len(labels))]


def _group(rows: Rows, transformed: Transformed, weight: Floats, per_cluster: bool) -> Group:
    subjects = Subjects.of(rows)
    if rows.clusters is not None:
        share = subjects.per_cluster().weight / subjects.weight if per_cluster else 1.0
        weight = weight * share
        subjects = replace(subjects, weight=subjects.weight * share, clusters=subjects.owner)
    sample = transformed.sample(rows, weight, subjects.clusters)
    return Group(sample, transformed.features, subjects.own_weight)
