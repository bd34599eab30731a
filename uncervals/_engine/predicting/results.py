"""A model's two answers, bounds and risks, each as a Dataset with its flags and warnings."""

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats
from uncervals._engine.cautions import follow_up, guarantee, shape
from uncervals._engine.cautions.information import caution_uninformed
from uncervals._engine.cautions.sample_size import caution_few_rows
from uncervals._engine.cautions.subjects import caution_subjects
from uncervals._engine.cautions.trivial import caution_trivial, why_trivial
from uncervals._engine.model.questions import Points, Request
from uncervals._engine.model.target import Target
from uncervals._engine.predicting import datasets
from uncervals._engine.predicting.sets import predict_sets


def bounds(
    target: Target, points: Points, request: Request, thresholds: Floats | None = None
) -> xr.Dataset:
    """Give the sets at the scheme's thresholds, or at those given over (alpha, b).

    A caller that gives the thresholds must itself warn of any trivial sets.
    """
    sets = predict_sets(target, points, request, thresholds)
    result = datasets.bounds(target, points, request, sets)
    result.attrs["guarantee"] = guarantee.of_result(target, points, request)
    caution_subjects(target, points)
    caution_few_rows(result)
    if thresholds is None and result.trivial.any():
        caution_trivial(result, why_trivial(target, points, request, result))
    follow_up.caution_bounds(target, result)
    shape.caution_bounds(result)
    caution_uninformed(target, result)
    return result


def risks(target: Target, points: Points, times: Floats, cdf: Floats | None = None) -> xr.Dataset:
    """Give the calibrated risks by these times, or add flags and warnings to a given `cdf`."""
    cdf = _calibrated_cdf(target, points, target.scale.to_times(times)) if cdf is None else cdf
    result = datasets.risks(target, points, times, cdf)
    result.attrs["guarantee"] = guarantee.of_result(target, points, None)
    caution_subjects(target, points, risks=True)
    caution_few_rows(result)
    follow_up.caution_risks(result)
    shape.caution_risks(result)
    return result


def _calibrated_cdf(target: Target, points: Points, times: Floats) -> Floats:
    ties, start = target.backend.ties, points.curves.limits.start
    times = ties.round_down(times)
    risk = target.calibrated_cdf(points.curves, points.group, times)
    # Nothing happens by the start, unless the data records events on day 0 itself.
    start = np.where((start == 0) & (ties.day_zero > 0), -1, start)
    return np.where(times[:, None] <= start, 0.0, risk.clip(0, 1))
