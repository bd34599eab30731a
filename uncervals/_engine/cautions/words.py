"""How a warning says which part of a result it is about."""

import xarray as xr

from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._outcomes.in_results import scale_of
from uncervals._outcomes.words import Words


def words_of(result: xr.Dataset) -> Words:
    return scale_of(result).words


def in_figures(result: xr.Dataset, number: float) -> str:
    """Write an end with as many figures as its outcome needs."""
    return format(number, words_of(result).number_format)


def count_bounds(flag: xr.DataArray) -> str:
    return f"{int(flag.sum()):,} of {flag.size:,} bounds"


def caution_times(result: xr.Dataset, flag: str, cause: str) -> None:
    """Warn of the times of a result of risks that have this flag."""
    if result[flag].any():
        times = listing(float(in_figures(result, t)) for t in result.time[result[flag]])
        warn(
            f"The {words_of(result).noun}s {times} {cause}, so probabilities there rest on "
            f"the model's shape. See `{flag}`.",
            SupportWarning,
        )
