"""Diagnostics: checks of a fitted predictor that need no true times."""

from collections.abc import Callable

from uncervals.contracts import Diagnostic
from uncervals.diagnostics._conditional import ConditionalCoverage
from uncervals.diagnostics._coverage import Coverage
from uncervals.diagnostics._importance import Importance
from uncervals.diagnostics._ks import KS
from uncervals.diagnostics._pit import PIT
from uncervals.hooks import hookimpl

__all__ = ["KS", "PIT", "ConditionalCoverage", "Coverage", "Importance"]


@hookimpl
def uncervals_diagnostics() -> dict[str, Callable[..., Diagnostic]]:
    return {
        "ks": KS,
        "pit": PIT,
        "coverage": Coverage,
        "conditional-coverage": ConditionalCoverage,
        "importance": Importance,
    }
