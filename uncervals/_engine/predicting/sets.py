"""From a threshold on the score, to an interval of Φ, to an interval of time."""

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals._engine.model.calibration import ratio_of
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.questions import Points, Request, Sets
from uncervals._engine.model.target import Target
from uncervals.contracts import Query

# An interval of Φ is widened by this much, which is more than rounding error, so that an end that
# sits on a jump of F stays inside.
_SLACK = 1e-12


def predict_sets(
    target: Target, points: Points, request: Request, given: Floats | None = None
) -> Sets:
    """Give the sets at the scheme's thresholds, or at those `given` over (alpha, b)."""
    X, curves, scoring, score = points.X, points.curves, target.scoring, target.scoring.score
    horizon, follow_up = target.backend.reach(X, target.support.follow_up)
    features, ratio = scoring.features(curves), ratio_of(target.calibration.can, X)
    about = target.calibration.about(curves)
    shape = (len(request.alphas), len(request.bs), len(X))
    lower, upper = np.empty(shape), np.empty(shape)
    open_ended, held_at_follow_up = np.empty((2, *shape), dtype=bool)
    thresholds = []
    for at in np.ndindex(shape[:2]):
        alpha, b = float(request.alphas[at[0]]), float(request.bs[at[1]])
        center = scoring.center(features, alpha, b)
        if given is None:
            confidence = request.asked_of_scheme(target)
            query = Query(alpha, score, b, confidence=confidence, point_center=center, **about)
            threshold = target.calibration.thresholds(query, scoring, points.group, ratio)
        else:
            threshold = given[at]
        worst = np.maximum(*(score.score(np.full(len(X), p), center, alpha) for p in (0.0, 1.0)))
        low, high = score.limits(np.minimum(threshold, worst), center, alpha)
        low, high = np.broadcast_to(low - _SLACK, len(X)), np.broadcast_to(high + _SLACK, len(X))
        lower[at], held_at_follow_up[at] = _lower_end(low, curves, follow_up)
        upper[at], open_ended[at] = _upper_end(high, curves, lower[at], horizon)
        thresholds.append(np.minimum(threshold, worst.max(initial=0)))
    stacked = np.array(np.broadcast_arrays(*thresholds))
    threshold = stacked.reshape(shape[:2] + stacked.shape[1:])
    sets = Sets(lower, upper, open_ended, held_at_follow_up, np.zeros(shape, bool), threshold)
    return _widened_over_first_and_last_rise(sets, target, curves)


def _widened_over_first_and_last_rise(sets: Sets, target: Target, curves: SubjectCurves) -> Sets:
    """Widen the sets that end in a gap in which a nonparametric curve rises from 0, or to 1.

    Across such a gap the hazard grows by an unlimited factor, so no shape within it is likelier
    than another. In the rise to 1, even the subjects of lowest risk may have their event at its
    very start, so a lower end past that start is moved back to it. In either rise, even those of
    highest risk may have it at the very end, so an upper end within the rise is moved there.
    """
    if not len(target.support.gaps) or (ends := target.backend.rises(curves.X)) is None:
        return sets
    opens, closes = ends.swapaxes(0, 1)
    gap_opens, gap_closes = target.support.gaps.around((opens + closes) / 2)
    opens = np.where((opens < closes) & (gap_opens < gap_closes), opens, np.inf)
    upper, last_opens = sets.upper, np.maximum(opens[-1], curves.limits.start)
    for start, end in zip(opens, closes, strict=True):
        upper = np.where(upper > start, np.maximum(upper, end), upper)
    in_last_rise = sets.lower > last_opens
    return sets._replace(
        lower=np.minimum(sets.lower, last_opens),
        upper=upper,
        held_at_follow_up=sets.held_at_follow_up & ~in_last_rise,
        in_last_rise=in_last_rise,
    )


def _lower_end(
    low: Floats, curves: SubjectCurves, follow_up: Floats | float
) -> tuple[Floats, Mask]:
    """Give the time at which each curve reaches `low`, and mark the ends held at follow-up."""
    quantiles = curves.quantile(low)
    times, never = quantiles.copy(), np.isinf(quantiles)
    if never.any():
        # The fitted curve levels off below `low`. All that is known is that the set starts after
        # the follow-up.
        last_visit = np.broadcast_to(follow_up, len(quantiles))[never]
        times[never] = np.maximum(curves.take(never).last_rise(), last_visit)
    if curves.backend.predicting_copy is not None:
        # A smoothed curve's tail past the follow-up is there to widen sets, not to narrow them.
        times = np.minimum(times, np.maximum(follow_up, curves.window.start))
    return times, times < quantiles


def _upper_end(
    high: Floats, curves: SubjectCurves, lower: Floats, horizon: Floats | float
) -> tuple[Floats, Mask]:
    """Give the time at which each curve reaches `high`, and mark the open-ended sets.

    Those are the sets whose curve doesn't reach `high` before the horizon.
    """
    times = np.maximum(curves.backend.ties.round_up(curves.quantile(high)), lower)
    times[curves.unpredictable | (times >= horizon)] = np.inf
    return times, ~curves.unpredictable & np.isinf(times) & (high < 1)
