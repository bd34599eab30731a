"""The named studies."""

from typing import Any

import xarray as xr

from uncervals._base.naming import look_up
from uncervals.studies import (
    _clusters,
    _competing,
    _joint,
    _large,
    _own,
    _paper,
    _truncation,
    _unsure,
)
from uncervals.studies._runner import execute

_STUDIES = {
    "conditional-coverage": _paper.conditional_coverage,
    "asymptotics": _paper.asymptotics,
    "lower-bounds": _paper.lower_bounds,
    "threshold": _paper.threshold,
    "coverage": _own.coverage,
    "additive-coverage": _own.additive_coverage,
    "additive": _own.additive,
    "local": _own.local,
    "common-dates": _own.common_dates,
    "truncation": _truncation.truncation,
    "shift": _own.shift,
    "tolerance": _own.tolerance,
    "shortest": _own.shortest,
    "forest": _own.forest,
    "joint": _joint.joint,
    "clusters": _clusters.clusters,
    "cluster-tests": _clusters.cluster_tests,
    "landmarks": _clusters.landmarks,
    "competing": _competing.competing,
    "competing-ratios": _competing.competing_ratios,
    "unsure": _unsure.unsure,
    "screenings": _unsure.screenings,
    "doubt": _unsure.doubt,
    "large-data": _large.large_data,
    "goodness-of-fit": _own.goodness_of_fit,
    "coverage-estimate": _own.coverage_estimate,
    "coverage-interval": _own.coverage_interval,
}


def names() -> list[str]:
    """List the named studies."""
    return list(_STUDIES)


def run(name: str, replicates: int = 100, **running: Any) -> xr.Dataset:
    """Run a named study. `running` are the other parameters of `compare`."""
    study = look_up(name, _STUDIES, "study")()
    return execute(study, {"study": name}, replicates, **running).assign_attrs(study=name)
