"""The check of a diagnostic."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from uncervals._plugins.abilities import takes_clusters, takes_cutoffs
from uncervals.contracts import Case, Diagnostic
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.testing._checking import Checker, example_data


def check_diagnostic(diagnostic: Any) -> None:
    """Run a diagnostic on a small model, on its own and on held-out rows, and check the result."""
    check = Checker("diagnostic", diagnostic)
    watched = _Watched(check, check.fresh())
    with check.step("run on the data of fit, and on held-out rows"):
        model = Uncervals(folds=5, random_state=0).fit(*example_data(100, 0))
        model.diagnose(watched)
        first, second = (model.diagnose(watched, *example_data(100, 1)) for _ in range(2))
    if takes_cutoffs(diagnostic):
        X, y = example_data(100, 1)
        with check.step("run on rows with cutoffs, since supports_cutoff is set"):
            model.diagnose(watched, X, Intervals(y.lower, y.upper, cutoff=y.upper + 0.5))
    if takes_clusters(diagnostic):
        with check.step("run on clusters, since supports_clusters is set"):
            model.diagnose(watched, *example_data(100, 1), clusters=np.arange(100) // 3)
    check.require(
        first.identical(second),
        "all randomness must come from case.rng, so that the same seed gives the same result",
    )
    with (
        check.step("give a dataset that netCDF can hold (no None, boolean or dict attributes)"),
        TemporaryDirectory() as folder,
    ):
        first.to_netcdf(Path(folder, "result.nc"), engine="h5netcdf")


@dataclass(frozen=True)
class _Watched:
    check: Checker
    diagnostic: Diagnostic

    @property
    def supports_cutoff(self) -> bool:
        return takes_cutoffs(self.diagnostic)

    @property
    def supports_clusters(self) -> bool:
        return takes_clusters(self.diagnostic)

    def run(self, case: Case) -> xr.Dataset:
        X, weight = case.X.copy(), case.weight.copy()
        found = self.diagnostic.run(case)
        self.check.require(
            isinstance(found, xr.Dataset),
            f"run must return an xarray.Dataset, not a {type(found).__name__}",
        )
        self.check.require(len(found.data_vars), "run must return at least one variable")
        self.check.require(
            case.X.equals(X) and (case.weight == weight).all(),
            "run must not change the case's rows",
        )
        return found
