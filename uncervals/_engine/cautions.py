"""Warnings, with their causes, for whatever a result's flags say that the data can't support."""

import numpy as np
import xarray as xr

from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.backend import CheckedBackend
from uncervals._engine.model import asked_of_scheme


def caution_bounds(result: xr.Dataset) -> None:
    _few_rows(result)
    if result.trivial.any():
        warn(f"{_count(result.trivial)} are trivial: {_why_trivial(result)}", SupportWarning)
    if result.beyond_follow_up.any():
        warn(
            f"{_count(result.beyond_follow_up)} reach beyond the follow-up, which ends at "
            f"{result.attrs['follow_up']:.4g}. Where the fitted curve levels off, a lower end is "
            "held there and an upper end is inf; otherwise the end is the model's extrapolation. "
            "See `beyond_follow_up`.",
            SupportWarning,
        )
    if result.rests_on_shape.any():
        warn(
            f"{_count(result.rests_on_shape)} rest on the model's shape: they end between dates "
            f"on which subjects were seen, where the data says nothing. {_example(result)} See "
            "`lower_min` and `upper_max` for the ends that the data alone supports.",
            SupportWarning,
        )


def caution_distribution(result: xr.Dataset) -> None:
    _few_rows(result)
    causes = {
        "beyond_follow_up": f"lie beyond the follow-up, which ends at {result.follow_up:.4g}",
        "rests_on_shape": "fall between dates on which subjects were seen",
    }
    for flag, cause in causes.items():
        if result[flag].any():
            times = listing(float(f"{t:.4g}") for t in result.time[result[flag]])
            warn(
                f"The times {times} {cause}, so probabilities there rest on the model's shape. "
                f"See `{flag}`.",
                SupportWarning,
            )


def _count(flag: xr.DataArray) -> str:
    return f"{int(flag.sum()):,} of {flag.size:,} bounds"


def _few_rows(result: xr.Dataset) -> None:
    if not result.few_rows.any():
        return
    size, whose = result.effective_sample_size, ""
    if "group" in result.coords:
        few = result.few_rows.any([dim for dim in result.few_rows.dims if dim != "point"])
        whose = f" in the small group {listing(np.unique(result.group[few]).tolist())}"
    warn(
        f"Calibration rests on few rows: the effective sample size{whose} is as low as "
        f"{float(size.min()):.3g}, so coverage varies widely from one data set to the next. Use "
        "more rows, fewer groups or a larger alpha. See `few_rows`.",
        SupportWarning,
    )


def _why_trivial(result: xr.Dataset) -> str:
    needed = 1 / result.alpha - 1
    if "confidence" in result.attrs:
        confidence = asked_of_scheme(result.attrs["confidence"], result.attrs["folds"])
        needed = np.log1p(-min(confidence, 1 - 1e-15)) / np.log1p(-result.alpha)
    short = result.trivial & (result.effective_sample_size < needed - 1e-6)
    if short.any():
        rows = float(np.ceil(needed.where(short).max() - 1e-6))
        return (
            f"they allow any time, because there are too few calibration rows. This level needs "
            f"at least {rows:.0f}. Use more rows, or a larger alpha."
        )
    if "point" in result.threshold.dims and "group" not in result.coords:
        extra = ", or these points weigh too much beside the calibration rows"
    else:
        extra = ""
    return (
        "they allow any time, because more than alpha of the calibration rows are left-censored "
        f"or otherwise too wide to rule a time out{extra}. Use a larger alpha, or a less "
        "cautious scheme."
    )


def _example(result: xr.Dataset) -> str:
    """Describe the end that could move furthest."""
    found = []
    for end in ("lower", "upper"):
        values, least, most = (result[end + suffix].to_numpy() for suffix in ("", "_min", "_max"))
        room = np.subtract(most, least, out=np.zeros_like(most), where=np.isfinite(most))
        at = np.argmax(room)
        found.append((room.flat[at], end, values.flat[at], least.flat[at], most.flat[at]))
    _, end, value, low, high = max(found, key=lambda item: item[0])
    return f"The {end} end {value:.4g} could move anywhere from {low:.4g} to {high:.4g}."


def why_lost(backend: CheckedBackend) -> str:
    cause = f"the backend {backend.name!r} leaves next to nobody event-free at their entry times"
    if backend.can.log_survival is not None:
        return f"{cause}, so it can't say what comes after. Check those times, or try 'aft'."
    return (
        f"{cause}, and has no log_survival with which to follow them. Use a backend that has, "
        "such as the default."
    )
