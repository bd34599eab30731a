"""Calibrated prediction intervals for interval-censored outcomes."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from uncervals._base.warnings import (
    ConvergenceWarning,
    DataWarning,
    SupportWarning,
    UncervalsWarning,
)
from uncervals._version import __version__

if TYPE_CHECKING:
    from uncervals import (
        backends,
        baselines,
        contracts,
        curves,
        diagnostics,
        io,
        metrics,
        plots,
        registry,
        results,
        schemes,
        scores,
        simulation,
        studies,
        testing,
    )
    from uncervals._loading import load
    from uncervals._pages.report import report
    from uncervals.brackets import Brackets
    from uncervals.causes import Causes, IllnessDeath
    from uncervals.competing import Competing
    from uncervals.delays import Delays
    from uncervals.hooks import hookimpl
    from uncervals.io import landmarks, read_table, screenings
    from uncervals.joint import Joint
    from uncervals.outcome import Intervals
    from uncervals.predictor import Uncervals
    from uncervals.simulation import simulate

__all__ = [
    "Brackets",
    "Causes",
    "Competing",
    "ConvergenceWarning",
    "DataWarning",
    "Delays",
    "IllnessDeath",
    "Intervals",
    "Joint",
    "SupportWarning",
    "Uncervals",
    "UncervalsWarning",
    "__version__",
    "backends",
    "baselines",
    "contracts",
    "curves",
    "diagnostics",
    "hookimpl",
    "io",
    "landmarks",
    "load",
    "metrics",
    "plots",
    "read_table",
    "registry",
    "report",
    "results",
    "schemes",
    "scores",
    "screenings",
    "simulate",
    "simulation",
    "studies",
    "testing",
]

# This gives the module that defines each name. Everything is imported on first use, so that
# `uncervals --help` and plugin discovery are quick.
_MODULE_OF = {
    "Brackets": "brackets",
    "Causes": "causes",
    "Competing": "competing",
    "Delays": "delays",
    "IllnessDeath": "causes",
    "Intervals": "outcome",
    "Joint": "joint",
    "Uncervals": "predictor",
    "hookimpl": "hooks",
    "landmarks": "io",
    "load": "_loading",
    "read_table": "io",
    "report": "_pages.report",
    "screenings": "io",
    "simulate": "simulation",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _MODULE_OF:
            return getattr(import_module(f"uncervals.{_MODULE_OF[name]}"), name)
        if name in __all__:
            return import_module(f"uncervals.{name}")
        raise AttributeError(f"module 'uncervals' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
