"""Running a study by its name."""

from typing import Any

import xarray as xr

from uncervals._base.naming import look_up
from uncervals.studies._runner import execute
from uncervals.studies._table import STUDIES


def names() -> list[str]:
    """List the named studies."""
    return list(STUDIES)


def run(name: str, replicates: int = 100, **running: Any) -> xr.Dataset:
    """Run a named study. `running` are the other parameters of `compare`."""
    study = look_up(name, STUDIES, "study").study()
    return execute(study, {"study": name}, replicates, **running).assign_attrs(study=name)
