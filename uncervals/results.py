"""The version of the results' schema, and a result as a table."""

import numpy as np
import pandas as pd
import xarray as xr

__all__ = ["SCHEMA_VERSION", "to_frame"]

SCHEMA_VERSION = 1
"""The version of the layout of results, recorded in their attribute `schema_version`."""


def to_frame(result: xr.Dataset) -> pd.DataFrame:
    """Give a result of `predict_interval` as a table: `point, alpha, b, lower, upper`.

    One of `predict_region` has a row for each outcome, and the further column `outcome`.
    """
    further = ["outcome"] if "outcome" in result.dims else []
    dims = ["point", "alpha", "b", *further]
    ordered = result[["lower", "upper"]].transpose(*dims)
    positions = np.indices(ordered.lower.shape).reshape(len(dims), -1)
    table = {dim: result[dim].to_numpy()[at] for dim, at in zip(dims, positions, strict=True)}
    table |= {end: ordered[end].to_numpy().ravel() for end in ("lower", "upper")}
    return pd.DataFrame(table)[["point", "alpha", "b", "lower", "upper", *further]]
