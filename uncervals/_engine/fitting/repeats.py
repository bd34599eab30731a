"""On few rows, bounds depend on how the folds fell. So they are drawn again, and averaged over."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._data.rows import Rows
from uncervals._engine.model.backend import CheckedBackend
from uncervals._engine.model.curves import SubjectCurves
from uncervals._engine.model.transformed import Transformed
from uncervals._stats.calibration.level import USUAL_ALPHA
from uncervals._stats.calibration.truncated import self_consistency

# The folds are repeated at least `_LEAST_REPEATS` times, where that many are allowed. They stop
# once the seed gives every subject's default bound a relative standard error below `_SETTLED`. An
# error above `_UNSTEADY` gets a warning. `_SETTLED` is only about a third of that, because the
# error is estimated from few repeats.
_SETTLED, _UNSTEADY, _LEAST_REPEATS = 0.015, 0.05, 5
# The error is judged on the bounds of at most this many subjects.
_SUBJECTS_JUDGED = 1000


def average_over_repeats(
    first: Transformed, others: Iterable[Transformed], fitted: CheckedBackend, rows: Rows
) -> tuple[Transformed, int]:
    """Add repeats from `others` until the bounds of `fitted` barely depend on the seed.

    Give the mean of the repeats and their number, counting the `first`.
    """
    # One row that changes its stratum of risk can move the threshold, however often the folds are
    # repeated. So the order of risk, which only picks the strata, is that of the fit on all rows.
    risk = SubjectCurves.to_calibrate(fitted, rows).risk()
    repeats, error = [replace(first, risk=risk)], 0.0
    levels: list[float] = []
    some = rows.take(np.unique(np.linspace(0, len(rows) - 1, _SUBJECTS_JUDGED).astype(np.intp)))
    judged = SubjectCurves.to_calibrate(fitted, some)
    for other in others:
        repeats.append(replace(other, risk=risk))
        if len(repeats) >= _LEAST_REPEATS:
            levels += [_level_of_bound(repeat, rows) for repeat in repeats[len(levels) :]]
            error = _error_of_bounds(judged, levels)
            if error < _SETTLED:
                break
    if error > _UNSTEADY:
        warn(
            f"After {len(repeats)} repeats of the folds, some 90% lower bounds still vary by about "
            f"{error:.0%} with the seed: they lie where the curve is nearly flat, or beside a "
            "jump. Use more folds, or a parametric backend.",
            SupportWarning,
        )
    return _mean(repeats), len(repeats)


def _mean(repeats: list[Transformed]) -> Transformed:
    """Average the ends of the rows' pieces and windows over the repeats.

    The score's features are those of the first repeat, since their mean may make no sense.
    """
    first = repeats[0]
    kinds = [
        [repeat.pieces, *([] if repeat.windows is None else [repeat.windows])] for repeat in repeats
    ]
    ends = [np.concatenate([end for pieces in kind for end in pieces.ends]) for kind in kinds]
    usable = [
        np.concatenate(
            [pieces.per_piece(~repeat.unpredictable) for pieces in kinds[0] for _ in range(2)]
        )
        for repeat in repeats
    ]
    sizes = [len(end) for pieces in kinds[0] for end in pieces.ends]
    mean = np.split(_mean_of_ends(np.array(ends), np.array(usable)), np.cumsum(sizes)[:-1])
    return replace(
        first,
        pieces=first.pieces.with_ends(*mean[:2]),
        unpredictable=np.all([repeat.unpredictable for repeat in repeats], axis=0),
        windows=first.windows and first.windows.with_ends(*mean[2:]),
    )


def _mean_of_ends(ends: Floats, usable: Mask) -> Floats:
    """Average values of F over (repeat, end), where they are usable, but keep one fit's spread.

    The mean of a row's curves is again a curve that wasn't fitted on it. But it errs less than any
    one fit does, so calibrating on it would understate the error of the fit that predicts. So the
    mean only puts the ends in order: the j-th smallest is given the mean, over the repeats, of
    their j-th smallest.
    """
    mean = (ends * usable).sum(axis=0) / usable.sum(axis=0).clip(1)
    ordered = np.sort(np.where(usable, ends, mean), axis=1).mean(axis=0)
    # Equal ends stay equal, and open ones stay open.
    _, place, count = np.unique(mean, return_inverse=True, return_counts=True)
    values = np.maximum.accumulate(np.add.reduceat(ordered, np.cumsum(count) - count) / count)
    return np.where((mean == 0) | (mean == 1), mean, values[place].clip(0, 1))


def _level_of_bound(transformed: Transformed, rows: Rows) -> float:
    """Give the level of F at which this one repeat would put the default bound."""
    sample = transformed.sample(rows, rows.weight, rows.clusters)
    return self_consistency(sample).quantile(rows.weight, USUAL_ALPHA)


def _error_of_bounds(curves: SubjectCurves, levels: list[float]) -> float:
    """Give the largest relative standard error that the mean of these levels leaves in a bound."""
    error = np.std(levels, ddof=1) / np.sqrt(len(levels))
    low, high = (
        curves.quantile(np.full(len(curves), np.mean(levels) + side * error)) for side in (-1, 1)
    )
    bounded = np.isfinite(high) & (high > 0)
    return float(((high[bounded] - low[bounded]) / (high + low)[bounded]).max(initial=0))
