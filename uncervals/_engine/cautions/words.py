"""How a warning says which part of a result it is about."""

import numpy as np
import xarray as xr

from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._outcomes.words import Words


def is_any_sign(result: xr.Dataset) -> bool:
    """Tell whether a result is of values of any sign. In a joint region, all outcomes must be."""
    return bool(np.all(result.coords.get("any_sign", result.attrs.get("any_sign", 0))))


def words_of(result: xr.Dataset) -> Words:
    return Words(is_any_sign(result))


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
