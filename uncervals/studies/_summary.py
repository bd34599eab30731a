"""The means of a study's replicates."""

import numpy as np
import pandas as pd
import xarray as xr


def summarize(result: xr.Dataset) -> pd.DataFrame:
    """Give a row for each setting, with the mean of each measure over the replicates.

    Each mean has its Monte Carlo standard error in a column ending in `_se`. `coverage_sd` is the
    spread over data sets. `failed` counts the replicates that the means leave out.
    """
    columns = {"failed": result.failed.sum("replicate")}
    for name, values in result.data_vars.items():
        if values.dtype.kind != "f":
            continue
        count = values.notnull().sum("replicate")
        mean = values.sum("replicate") / count.where(count > 0)
        squares = (values.where(np.isfinite(mean)) - mean) ** 2
        spread = (squares.sum("replicate", min_count=2) / (count - 1).where(count > 1)) ** 0.5
        columns |= {str(name): mean, f"{name}_se": spread / count**0.5}
        if name == "coverage":
            columns["coverage_sd"] = spread
    summary = xr.Dataset(columns)
    settings = ("scenario", "visits", "n", "cause", "b", "alpha", "predictor")
    order = [dim for dim in settings if dim in summary.dims]
    table = summary.to_dataframe(dim_order=order)
    return table[[*list(columns)[1:], "failed"]]
