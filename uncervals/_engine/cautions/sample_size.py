"""Calibration on few rows, or on a few that outweigh the others: `few_rows`."""

import numpy as np
import xarray as xr

from uncervals._base.arrays import Mask
from uncervals._base.naming import listing
from uncervals._base.warnings import SupportWarning, warn
from uncervals._engine.cautions.subjects import why_unpredictable
from uncervals._engine.model.backend import CheckedBackend
from uncervals._stats.sampling.subjects import Subjects

# Rows are few if they are fewer than this, or if fewer misses than this are expected among them.
_FEW_ROWS, _FEW_MISSES = 50, 2


def flag_few_rows(result: xr.Dataset) -> xr.DataArray:
    size = result.effective_sample_size
    few_misses = result.alpha * size < _FEW_MISSES if "alpha" in result.coords else False
    return few_misses | (size < _FEW_ROWS)


def caution_few_rows(result: xr.Dataset) -> None:
    if not result.few_rows.any():
        return
    size, whose = result.effective_sample_size, ""
    if "group" in result.coords:
        few = result.few_rows.any([dim for dim in result.few_rows.dims if dim != "point"])
        whose = f" in the small group {listing(np.unique(result.group[few]).tolist())}"
    units = "clusters" if "n_clusters" in result.attrs else "rows"
    warn(
        f"Calibration rests on few {units}: the effective sample size{whose} is as low as "
        f"{float(size.min()):.3g}, so coverage varies widely from one data set to the next. Use "
        f"more {units}, fewer groups or a larger alpha. See `few_rows`.",
        SupportWarning,
    )


def caution_calibration_rows(
    backend: CheckedBackend, subjects: Subjects, unpredictable: Mask
) -> None:
    """Warn, at the fit, of rows that don't calibrate or count for next to nothing."""
    usable = int((~unpredictable).sum())
    if unpredictable.any():
        warn(
            f"{unpredictable.sum():,} of {len(unpredictable):,} rows don't calibrate: "
            f"{why_unpredictable(backend)}",
            SupportWarning,
        )
    # Only the weights are judged here. If the clusters are few, each prediction warns of that.
    by_rows = Subjects(subjects.weight).effective_size
    if by_rows < 0.99 * usable and by_rows < max(_FEW_ROWS, 0.05 * usable):
        warn(
            f"The weights leave an effective sample size of {by_rows:.3g} from {usable:,} "
            "calibration rows: a few rows decide the bounds. Check the weights, and whether they "
            "are counts (weight_type), or use more rows like the target's.",
            SupportWarning,
        )
