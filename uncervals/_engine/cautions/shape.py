"""Answers that fall where nobody was seen: `rests_on_shape`, and how far an end could move."""

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.follow_up import LateEnds
from uncervals._engine.cautions.words import caution_times, count_bounds, in_figures, words_of
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.questions import Sets
from uncervals._stats.observation.support import Support

# A short gap matters to a bound if the subject's risk within it is above `_SHARE_OF_ALPHA` times α.
# It matters to a predicted risk if their risk within it is above `_NOTABLE_RISK`.
_SHARE_OF_ALPHA, _NOTABLE_RISK = 0.2, 0.02


def flag_bounds(
    support: Support, curves: SubjectCurves, sets: Sets, alphas: Floats, late: LateEnds
) -> dict[str, Floats | Mask]:
    """Give the flag, and the range that each end could take, were the curve shaped otherwise."""
    lower, start = sets.lower, curves.limits.start
    # An end that was moved to the start of a gap still belongs to that gap.
    inside = np.where(sets.in_last_rise, np.nextafter(lower, np.inf), lower)
    lower_min, lower_max = _gap_around(support, curves, inside, alphas)
    upper_min, upper_max = _gap_around(support, curves, sets.upper, alphas)
    followed = support.followed_until(start, lower, curves.backend.typical)
    rests_on_shape = (lower_min < lower_max) | (upper_min < upper_max) | (followed < lower)
    lower_min[late.lower], lower_max[late.lower] = late.follow_up[late.lower], np.inf
    upper_min[late.upper], upper_max[late.upper] = late.follow_up[late.upper], np.inf
    # Where nobody was followed, the hazard may be anything from 0 up.
    resumed = support.nobody_followed.around(np.nextafter(followed, np.inf))[1]
    without_hazard = np.maximum(lower_max, lower + resumed - followed)
    return {
        "lower_min": np.maximum(np.minimum(lower_min, followed), start),
        "lower_max": np.where(followed < lower, without_hazard, lower_max),
        "upper_min": np.maximum(upper_min, start),
        "upper_max": upper_max,
        "rests_on_shape": rests_on_shape,
    }


def flag_times(support: Support, curves: SubjectCurves, times: Floats) -> Mask:
    """Mark the times by which some subject's risk rests on the curve's shape."""
    return np.array([_in_a_gap(support, curves, np.full(len(curves), t)).any() for t in times])


def caution_bounds(result: xr.Dataset) -> None:
    if result.rests_on_shape.any():
        place = words_of(result).outside_the_records
        warn(
            f"{count_bounds(result.rests_on_shape)} rest on the model's shape: they end "
            f"{place}, where the data says nothing. {_example(result)} See "
            "`lower_min` and `upper_max` for the ends that the data alone supports.",
            SupportWarning,
        )


def caution_risks(result: xr.Dataset) -> None:
    cause = words_of(result).in_a_gap
    caution_times(result, "rests_on_shape", cause)


def _gap_around(
    support: Support, curves: SubjectCurves, ends: Floats, alphas: Floats
) -> tuple[Floats, Floats]:
    """Give the gap around each end over (alpha, b, point), or the end itself if none matters."""
    least, most = support.gap_around(curves.window.start, ends)
    for i, j in np.ndindex(ends.shape[:2]):
        opens, closes = support.short_gaps.around(ends[i, j])
        matters = _risk_within(curves, opens, closes) > _SHARE_OF_ALPHA * alphas[i]
        least[i, j, matters], most[i, j, matters] = opens[matters], closes[matters]
    return least, most


def _in_a_gap(support: Support, curves: SubjectCurves, t: Floats) -> Mask:
    start = curves.window.start
    opens, closes = support.gap_around(start, t)
    in_gap = (opens < t) & (t < closes)
    opens, closes = support.short_gaps.around(t)
    in_short_gap = (t < closes) & (_risk_within(curves, opens, closes) > _NOTABLE_RISK)
    return in_gap | in_short_gap | (support.followed_until(start, t, curves.backend.typical) < t)


def _risk_within(curves: SubjectCurves, opens: Floats, closes: Floats) -> Floats:
    risk, inside = np.zeros(len(curves)), opens < closes
    if inside.any():
        affected = curves.take(inside)
        risk[inside] = affected.cdf(closes[inside]) - affected.cdf(opens[inside])
    return risk


def _example(result: xr.Dataset) -> str:
    """Describe the end that could move furthest."""
    found = []
    for end in ("lower", "upper"):
        values, least, most = (result[end + suffix].to_numpy() for suffix in ("", "_min", "_max"))
        room = np.subtract(most, least, out=np.zeros_like(most), where=np.isfinite(most))
        at = np.argmax(room)
        found.append((room.flat[at], end, values.flat[at], least.flat[at], most.flat[at]))
    _, end, *numbers = max(found, key=lambda item: item[0])
    value, low, high = (in_figures(result, number) for number in numbers)
    return f"The {end} end {value} could move anywhere from {low} to {high}."
