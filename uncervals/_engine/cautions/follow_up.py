"""Answers that reach past the last visit: `beyond_follow_up` and `held_at_follow_up`."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from uncervals._base.arrays import Floats, Mask
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.words import caution_times, count_bounds, in_figures, words_of
from uncervals._engine.model.questions import Points, Sets
from uncervals._engine.model.target import Target


class LateEnds(NamedTuple):
    """Over (alpha, b, point): the last visit, and which lower and upper ends are past it."""

    follow_up: Floats
    lower: Mask
    upper: Mask

    @classmethod
    def of(cls, target: Target, points: Points, sets: Sets) -> Self:
        follow_up = np.broadcast_to(target.follow_up(points.X), sets.lower.shape)
        upper = sets.open_ended | (np.isfinite(sets.upper) & (sets.upper > follow_up))
        return cls(follow_up, sets.lower >= follow_up, upper)


def flag_bounds(sets: Sets, late: LateEnds) -> dict[str, Mask]:
    return {
        "beyond_follow_up": late.lower | late.upper,
        "held_at_follow_up": np.where(late.lower, sets.held_at_follow_up, sets.open_ended),
    }


def flag_times(target: Target, points: Points, times: Floats) -> Mask:
    return times > np.min(target.follow_up(points.X), initial=target.support.follow_up)


def caution_bounds(target: Target, result: xr.Dataset) -> None:
    held_at_follow_up, end = result.held_at_follow_up, _limit(result)
    if target.backend.can.tags.strata:
        end += words_of(result).or_in_a_stratum
    if held_at_follow_up.any():
        warn(
            f"{count_bounds(held_at_follow_up)} reach beyond {end}, "
            "and the fitted curve levels off before them. So a lower end is held there and an "
            "upper end is inf, which errs on the safe side. See `held_at_follow_up`.",
            SupportWarning,
        )
    if (extrapolated := result.beyond_follow_up & ~held_at_follow_up).any():
        warn(
            f"{count_bounds(extrapolated)} reach beyond {end}, and "
            "are the model's extrapolation, which no data supports. See `beyond_follow_up`.",
            SupportWarning,
        )


def caution_risks(result: xr.Dataset) -> None:
    caution_times(result, "beyond_follow_up", f"lie beyond {_limit(result)}")


def _limit(result: xr.Dataset) -> str:
    what = words_of(result).data_ends_at
    return f"{what} {in_figures(result, result.attrs['follow_up'])}"
