"""The version of the results' schema, and a result as a table."""

import numpy as np
import pandas as pd
import xarray as xr

__all__ = ["SCHEMA_VERSION", "to_frame"]

SCHEMA_VERSION = 1
"""The version of the layout of results, recorded in their attribute `schema_version`."""

# Bounds from landmarks also have the visit and the two ends as times, and perhaps as dates.
_ON_THE_CLOCK = ("visit", "lower_time", "upper_time", "visit_date", "lower_date", "upper_date")
_FLAGS = (
    *("trivial", "beyond_follow_up", "held_at_follow_up", "rests_on_shape"),
    *("extrapolated", "unseen_gap", "few_rows", "lower_min", "upper_max", "uninformed"),
)


def to_frame(result: xr.Dataset, flags: bool = False) -> pd.DataFrame:
    """Give a result of `predict_interval` as a table: `point, alpha, b, lower, upper`.

    A result of `predict_region` has a row for each outcome, and the further column `outcome`. The
    commands' bounds from landmarks have the visit, and each end as a time and as any date. A result
    of `predict_cdf` has the columns `point, time, cdf`. Results of `Competing` have a row for each
    cause, and the further column `cause`. `flags` adds the flags, `lower_min` and `upper_max`.
    """
    further = [dim for dim in ("outcome", "cause") if dim in result.dims]
    if "cdf" in result:
        risks = result[["cdf", *(name for name in _FLAGS * flags if name in result)]].reset_coords(
            drop=True
        )
        frame = risks.to_dataframe(["point", "time", *further]).reset_index()
        return frame[list(dict.fromkeys(["point", "time", "cdf", *further, *frame]))]
    dims = ["point", "alpha", "b", *further]
    ordered = result[["lower", "upper"]].transpose(*dims)
    positions = np.indices(ordered.lower.shape).reshape(len(dims), -1)
    table = {dim: result[dim].to_numpy()[at] for dim, at in zip(dims, positions, strict=True)}
    table |= {end: ordered[end].to_numpy().ravel() for end in ("lower", "upper")}
    beside = [name for name in _ON_THE_CLOCK + _FLAGS * flags if name in result]
    for name in beside:
        table[name] = result[name].broadcast_like(ordered.lower).transpose(*dims).to_numpy().ravel()
    return pd.DataFrame(table)[["point", "alpha", "b", "lower", "upper", *further, *beside]]
