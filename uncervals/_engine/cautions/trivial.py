"""Sets that allow any time: the flag `trivial`, and its cause."""

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.subjects import why_unpredictable
from uncervals._engine.cautions.words import count_bounds, words_of
from uncervals._engine.model.calibration import ratio_of
from uncervals._engine.model.questions import Points, Request, Sets
from uncervals._engine.model.target import Target
from uncervals.contracts import Sample


def too_few_events(result: xr.Dataset) -> str:
    cause = words_of(result).have_an_end
    return f"too few {cause}. Use a lower bound."


def flag_trivial(points: Points, sets: Sets) -> Mask:
    return (sets.lower <= points.curves.limits.start) & np.isinf(sets.upper)


def caution_trivial(result: xr.Dataset, cause: str) -> None:
    warn(
        f"{count_bounds(result.trivial)} are trivial: they allow any "
        f"{words_of(result).noun}, because {cause}",
        SupportWarning,
    )


def why_trivial(target: Target, points: Points, request: Request, result: xr.Dataset) -> str:
    """Give the cause of the first trivial set, from the calibration rows behind it."""
    i, j, point = np.argwhere(result.trivial.to_numpy())[0]
    alpha, b = float(request.alphas[i]), float(request.bs[j])
    group = target.calibration.groups[points.group[point]]
    if points.curves.unpredictable[point]:
        return why_unpredictable(target.backend)
    needed = 1 / alpha - 1
    if (confidence := request.asked_of_scheme(target)) is not None:
        needed = np.log1p(-min(confidence, 1 - 1e-15)) / np.log1p(-alpha)
    if group.size < needed - 1e-6:
        units = "rows" if target.facts.n_clusters is None else "clusters"
        return (
            f"there are too few calibration {units}. This level needs at least "
            f"{np.ceil(needed - 1e-6):.0f}, and their effective number is {group.size:.3g}. Use "
            f"more {units}, or a larger alpha."
        )
    sample = group.sample
    ratio = ratio_of(target.calibration.can, points.X.iloc[[point]])
    new_weight = group.own_weight * (1.0 if ratio is None else ratio[0])
    if new_weight / (new_weight + sample.weight.sum()) > alpha:
        return "these points weigh too much beside the calibration rows. Use more rows like them."
    if result.beyond_follow_up[i, j, point]:
        return too_few_events(result)
    if b > 0 and target.backend.ties.day_zero and sample.exact is not None:
        at_once = np.average(sample.exact & (sample.lower_pit == 0), weights=sample.weight)
        if at_once > alpha / 2:
            return f"{at_once:.0%} of the events are at time 0 itself. Use a larger alpha."
    return _why_rows_rule_out_nothing(sample, b, words_of(result).noun)


def open_sides(lower_pit: Floats, upper_pit: Floats, b: float) -> tuple[Mask, Mask]:
    """Mark the rows whose Φ may be as low as 0, and those whose Φ may be as high as 1.

    The first count only if sets of this b have a lower end, and the second if they have an upper.
    """
    return (lower_pit == 0) & (b > 0), (upper_pit == 1) & (b < 1)


def open_sides_in_words(b: float) -> str:
    return "left-censored" if b == 1 else "right-censored" if b == 0 else "left- or right-censored"


def _why_rows_rule_out_nothing(sample: Sample, b: float, outcome: str) -> str:
    early, late = open_sides(sample.lower_pit, sample.upper_pit, b)
    impossible = (early & (sample.upper_pit == 0)) | (late & (sample.lower_pit == 1))
    unlikely, wide = (
        np.average(rows, weights=sample.weight)
        for rows in (impossible, (early | late) & ~impossible)
    )
    if sample.pieces is not None and wide > unlikely:
        return (
            f"this scheme takes only the span of what a row allows, and in {wide:.0%} of the "
            "calibration rows that rules out no time. Use the default scheme."
        )
    if unlikely > wide:
        return (
            f"the backend gives no chance at all to {unlikely:.0%} of the calibration rows. "
            "Try another backend, or the default scheme if this is another."
        )
    return (
        f"{wide:.0%} of the calibration rows are {open_sides_in_words(b)}, or reach as far as the "
        f"backend's curves do, and so rule out no {outcome}. Use a larger alpha, or a less "
        "cautious scheme."
    )
