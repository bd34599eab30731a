"""The uncervals backends `rsf` and `sksurv`. scikit-survival is imported on first use."""

from collections.abc import Callable
from typing import Any

import uncervals as uc
from uncervals_sksurv._backend import RandomSurvivalForest, SkSurv

__all__ = ["RandomSurvivalForest", "SkSurv"]


@uc.hookimpl
def uncervals_backends() -> dict[str, Callable[..., Any]]:
    return {"rsf": RandomSurvivalForest, "sksurv": SkSurv}
