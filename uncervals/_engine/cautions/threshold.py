"""Thresholds that rest on the backend's shape, which flag `uninformed` in a joint region.

All subjects share a threshold on Φ. If nearly all rows reach it in a gap, as before the first
visit, then the backend's shape there decides where it lies. So it can be far off even for a subject
whose bound falls among the visits. Regions often meet this, since each end lies far in its tail.
"""

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.words import count_bounds
from uncervals._engine.model.questions import Points
from uncervals._engine.model.target import Target

# The rows are cut into five kinds by predicted risk. Each kind is represented by its middle row,
# which lies at one of these quantiles.
_KINDS = (0.1, 0.3, 0.5, 0.7, 0.9)
# A predicted risk is kept this far from 0 and 1, so that its cumulative hazard can be divided by.
_LEAST_RISK = 1e-12


def with_unseen_thresholds(target: Target, points: Points, result: xr.Dataset) -> xr.Dataset:
    """Flag, and warn of, the sets that end among the visits but whose threshold lies in a gap."""
    can = target.calibration.can
    if can.exceedance is None or can.guarantee == "finite-sample" or not len(target.support.gaps):
        return result
    ratios = _hazard_ratios(target, points)
    unseen = np.zeros(result.lower.shape, bool)
    for end in (result.lower, result.upper):
        times = target.scale.to_times(end.to_numpy())
        for at in np.ndindex(unseen.shape[:2]):
            unseen[at] |= _all_kinds_end_in_a_gap(target, points, times[at], ratios)
    flag = result.uninformed.copy(data=unseen) & ~result.rests_on_shape
    if flag.any():
        warn(
            f"{count_bounds(flag)} share their threshold with rows that nearly all reach it where "
            "nobody was seen. So the model's shape decides it, and they may cover much more or "
            "less than was asked. See `uninformed`, or use a larger alpha or fewer outcomes.",
            SupportWarning,
        )
    return result.assign(uninformed=result.uninformed | flag)


def _hazard_ratios(target: Target, points: Points) -> Floats:
    """Give the ratio of each subject's cumulative hazard to that of each kind of row.

    The rows are those of the subject's group, and the result is over (kind, point).
    """
    risk = points.curves.from_the_start()[0]
    of_kinds = np.tile(risk, (len(_KINDS), 1))
    for code in np.unique(points.group):
        sample = target.calibration.groups[code].sample
        if sample.predicted_risk is not None and sample.weight.any():
            of_kinds[:, points.group == code] = np.quantile(
                sample.predicted_risk, _KINDS, weights=sample.weight, method="inverted_cdf"
            )[:, None]
    hazards = -np.log1p(-np.vstack([risk, of_kinds]).clip(_LEAST_RISK, 1 - _LEAST_RISK))
    return hazards[0] / hazards[1:]


def _all_kinds_end_in_a_gap(target: Target, points: Points, ends: Floats, ratios: Floats) -> Mask:
    """Mark the ends whose Φ every kind of row reaches in a gap.

    A model file holds no curves of rows. So a kind's hazard is taken to be the subject's divided by
    the ratio, and its survival falls to 1 − Φ when the subject's has fallen to (1 − Φ)^ratio.
    """
    curves = points.curves
    unseen = np.isfinite(ends) & (ends > curves.limits.start)
    survival = 1 - curves.cdf(np.where(unseen, ends, curves.limits.start))
    for ratio in ratios:
        if unseen.any():
            opens, closes = target.support.gaps.around(curves.quantile(1 - survival**ratio))
            unseen &= opens < closes
    return unseen
