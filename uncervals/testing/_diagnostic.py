"""The check of a diagnostic."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xarray as xr

from uncervals._outcomes.piecewise import Piecewise
from uncervals._plugins.abilities import takes_clusters, takes_cutoffs, takes_pieces
from uncervals.contracts import Case, Diagnostic
from uncervals.outcome import Intervals
from uncervals.predictor import Uncervals
from uncervals.testing._checking import Checker, example_data
from uncervals.testing._pieces import cut_near_top, from_tests


def check_diagnostic(diagnostic: Any) -> None:
    """Run a diagnostic on a small model's training rows and on held-out rows, and check it."""
    check = Checker("diagnostic", diagnostic)
    checked = _Checked(check, check.fresh())
    with check.step("run on the data of fit, and on held-out rows"):
        model = Uncervals(folds=5, random_state=0).fit(*example_data(100, 0))
        model.diagnose(checked)
        first, second = (model.diagnose(checked, *example_data(100, 1)) for _ in range(2))
    if takes_cutoffs(diagnostic):
        X, y = example_data(100, 1)
        with check.step("run on rows with cutoffs, since supports_cutoff is set"):
            model.diagnose(checked, X, Intervals(y.lower, y.upper, cutoff=y.upper + 0.5))
    if takes_clusters(diagnostic):
        with check.step("run on clusters, since supports_clusters is set"):
            model.diagnose(checked, *example_data(100, 1), clusters=np.arange(100) // 3)
    check.require(
        first.identical(second),
        "all randomness must come from case.rng, so that the same seed gives the same result",
    )
    with (
        check.step("give a dataset that netCDF can hold (no None, boolean or dict attributes)"),
        TemporaryDirectory() as folder,
    ):
        first.to_netcdf(Path(folder, "result.nc"), engine="h5netcdf")
    if takes_pieces(diagnostic):
        _check_pieces(check, checked)


def _check_pieces(check: Checker, checked: "_Checked") -> None:
    """Check that the result depends on each row's likelihood, and not on how it is cut up."""
    X, times = example_data(200, 1)[0], np.random.default_rng(1).exponential(size=200)
    late, early = from_tests(3 * times), from_tests(times / 10)
    cut = cut_near_top(late, 20 * (late.lower == 0))
    with check.step("run on rows of several pieces, since supports_pieces is set"):
        model = Uncervals("weibull", folds=5, random_state=0).fit(*example_data(100, 0))
        first, *others = (
            model.diagnose(replace(checked, seed=seed), X, Piecewise(pieces))
            for pieces, seed in ((late, 0), (late, 1), (early, 0), (cut, 0))
        )
    by_chance, by_factors, by_cutting = (_distance(first, other) for other in others)
    check.require(by_factors > 0, "supports_pieces is set, so the result must follow the factors")
    check.require(
        by_cutting <= by_factors / 4 + 3 * by_chance,
        "supports_pieces is set, so cutting a piece into parts with its factor must change "
        "nothing (are the factors taken for case weights?)",
    )


def _distance(first: xr.Dataset, second: xr.Dataset) -> float:
    """Add up the relative differences of two results' variables, each from 0 to 1."""
    total = 0.0
    for name, one in first.data_vars.items():
        other = second.get(name)
        if other is None or other.shape != one.shape or one.dtype.kind not in "biuf":
            total += other is None or not np.array_equal(one, other)
        else:
            a, b = (np.nan_to_num(v.values.astype(float), posinf=0, neginf=0) for v in (one, other))
            total += np.abs(a - b).sum() / max(np.abs(a).sum() + np.abs(b).sum(), 1e-300)
    return total


@dataclass(frozen=True)
class _Checked:
    check: Checker
    diagnostic: Diagnostic
    seed: int | None = None

    @property
    def supports_cutoff(self) -> bool:
        return takes_cutoffs(self.diagnostic)

    @property
    def supports_clusters(self) -> bool:
        return takes_clusters(self.diagnostic)

    @property
    def supports_pieces(self) -> bool:
        return takes_pieces(self.diagnostic)

    def run(self, case: Case) -> xr.Dataset:
        if self.seed is not None:
            case = replace(case, rng=np.random.default_rng(self.seed))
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
