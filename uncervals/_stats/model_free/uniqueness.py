"""Whether rows that are truncated on the right determine a nonparametric estimate."""

from collections.abc import Callable

import numpy as np

from uncervals._base.arrays import Floats
from uncervals._base.warnings import SupportWarning, warn
from uncervals.outcome import Intervals

# A warning is given if the standard error of a curve's overall height is above both one percentage
# point and this many times the largest standard error that rows without cutoffs could have.
_NOTABLE_ERROR, _TIMES_THE_USUAL = 0.01, 3


def cut_off_stretch(y: Intervals) -> tuple[float, float] | None:
    """Give a stretch of events whose rows could have seen no other event, if there is one.

    The estimate is unique only if every row leads to every other by steps of "j's event lies in i's
    window" (Xiao and Hudgens 2019). A window holds a run of the events in their order, so it is
    enough to look for a run that nothing leads out of. Nothing then fixes that run's share.
    """
    if y.cutoff is None:
        return None
    times, place = np.unique(y.upper, return_inverse=True)
    earliest = np.full(len(times), np.inf)
    np.minimum.at(earliest, place, y.lower)
    earliest = np.minimum.accumulate(earliest[::-1])[::-1]
    reach_back, reach_on = np.arange(len(times)), np.arange(len(times))
    entry = np.zeros(len(y)) if y.entry is None else y.entry
    np.minimum.at(reach_back, place, np.searchsorted(times, entry, "right") * (entry > 0))
    np.maximum.at(reach_on, place, np.searchsorted(earliest, y.cutoff, "right") - 1)

    # Each run on the stack leads on to the next. One that also leads back is merged with it.
    runs: list[tuple[int, int]] = []
    for k, (back, on) in enumerate(zip(reach_back.tolist(), reach_on.tolist(), strict=True)):
        start = k
        while back < start:
            start, earlier = runs.pop()
            on = max(on, earlier)
        if on <= k and (start > 0 or k < len(times) - 1):
            return float(times[start]), float(times[k])
        runs.append((start, on))
    return None


def caution_not_unique(stretch: tuple[float, float]) -> None:
    warn(
        f"The nonparametric estimate isn't unique: the rows with events from {stretch[0]:.6g} to "
        f"{stretch[1]:.6g} have windows that hold no other event, so the data doesn't say how "
        "common those times are. Results that compare them with other times rest on the model. "
        "Keep to a range of times whose windows overlap, or use a parametric backend.",
        SupportWarning,
    )


def caution_thin_tail(cutoff: Floats, weight: Floats, cdf: Callable[[Floats], Floats]) -> None:
    """Warn if a curve puts notable mass at times that few windows reach.

    The windows that hold a time t stand for m(t) = Σ 1 / F(cutoff) subjects. A mass p there has a
    variance of about p / m(t), and whatever it gains is taken from the whole curve before it.
    """
    order = np.argsort(cutoff)
    cutoff, weight = cutoff[order], weight[order] * weight.sum() / (weight @ weight)
    reached = np.where(np.isinf(cutoff), 1, cdf(cutoff.clip(max=np.finfo(float).max)))
    subjects = np.cumsum((weight / reached.clip(1e-9))[::-1])[::-1]
    variance = np.diff(reached, prepend=0) / subjects
    usual = 0.5 / np.sqrt(weight.sum())
    if np.sqrt(variance.sum()) < max(_NOTABLE_ERROR, _TIMES_THE_USUAL * usual):
        return
    # The message speaks of the latest times, which hold nine tenths of that variance.
    first = max(int(np.searchsorted(np.cumsum(variance), 0.1 * variance.sum())), 1)
    warn(
        f"The curve puts {1 - reached[first - 1]:.0%} of the events after {cutoff[first - 1]:.6g}, "
        f"which only {len(cutoff) - first:,} windows reach. That share is barely known, and the "
        "whole curve is too low or too high with it. Heed the band, or keep to earlier times by "
        "lowering the latest cutoffs and leaving out the rows that end after them.",
        SupportWarning,
    )
