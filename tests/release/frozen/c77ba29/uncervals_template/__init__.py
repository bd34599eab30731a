"""A plugin with one component of each kind. Copy it, and keep the ones that you need."""

from collections.abc import Callable
from typing import Any

import uncervals as uc
from uncervals_template.backend import Stratified
from uncervals_template.diagnostic import Concordance
from uncervals_template.scheme import WorstStratum
from uncervals_template.score import SharedTails


@uc.hookimpl
def uncervals_backends() -> dict[str, Callable[..., Any]]:
    return {"stratified": Stratified}


@uc.hookimpl
def uncervals_scores() -> dict[str, Callable[..., Any]]:
    return {"shared-tails": SharedTails}


@uc.hookimpl
def uncervals_schemes() -> dict[str, Callable[..., Any]]:
    return {"worst-stratum": WorstStratum}


@uc.hookimpl
def uncervals_diagnostics() -> dict[str, Callable[..., Any]]:
    return {"concordance": Concordance}
