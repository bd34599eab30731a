"""Backends: models of F(t | x) that are fitted on interval-censored times."""

from collections.abc import Callable

from uncervals.backends._additive import Additive
from uncervals.backends._aft import AFT, Exponential, LogLogistic, LogNormal, Weibull
from uncervals.backends._forest import Forest
from uncervals.backends._gamma import Gamma
from uncervals.backends._oracle import Oracle
from uncervals.backends._plugin_base import Base
from uncervals.backends._semiparametric import Cox, ProportionalOdds, Turnbull
from uncervals.contracts import Backend
from uncervals.hooks import hookimpl

__all__ = [
    "AFT",
    "Additive",
    "Base",
    "Cox",
    "Exponential",
    "Forest",
    "Gamma",
    "LogLogistic",
    "LogNormal",
    "Oracle",
    "ProportionalOdds",
    "Turnbull",
    "Weibull",
]


@hookimpl
def uncervals_backends() -> dict[str, Callable[..., Backend]]:
    return {
        "turnbull": Turnbull,
        "cox": Cox,
        "proportional-odds": ProportionalOdds,
        "weibull": Weibull,
        "lognormal": LogNormal,
        "loglogistic": LogLogistic,
        "exponential": Exponential,
        "aft": AFT,
        "additive": Additive,
        "forest": Forest,
        "gamma": Gamma,
    }
