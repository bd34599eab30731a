"""The version of the results' schema, and a result as a table."""

import numpy as np
import pandas as pd
import xarray as xr

__all__ = ["SCHEMA_VERSION", "to_frame"]

SCHEMA_VERSION = 1
"""The version of the layout of results, recorded in their attribute `schema_version`."""


def to_frame(result: xr.Dataset) -> pd.DataFrame:
    """Give a result of `predict_interval` as a table: `point, alpha, b, lower, upper`."""
    ordered = result[["lower", "upper"]].transpose("point", "alpha", "b")
    position, alpha, b = np.indices(ordered.lower.shape).reshape(3, -1)
    table = {
        "point": result.point.to_numpy()[position],
        "alpha": result.alpha.to_numpy()[alpha],
        "b": result.b.to_numpy()[b],
    }
    return pd.DataFrame(table | {end: ordered[end].to_numpy().ravel() for end in ordered})
