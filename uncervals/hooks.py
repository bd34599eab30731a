"""The five hooks. Each returns `{name: factory}`, and a factory takes the component's options."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from uncervals._data.scenario import Scenario
    from uncervals.contracts import Backend, Diagnostic, Scheme, Score

__all__ = ["hookimpl"]

hookimpl = pluggy.HookimplMarker("uncervals")
"""Marks a function as a plugin's implementation of one of the hooks."""

_hookspec = pluggy.HookspecMarker("uncervals")


@_hookspec
def uncervals_backends() -> Mapping[str, Callable[..., "Backend"]]:
    """Offer models of F(t | x)."""
    raise NotImplementedError


@_hookspec
def uncervals_scores() -> Mapping[str, Callable[..., "Score"]]:
    """Offer scores, which give prediction sets their shape."""
    raise NotImplementedError


@_hookspec
def uncervals_schemes() -> Mapping[str, Callable[..., "Scheme"]]:
    """Offer calibration schemes, which give prediction sets their size."""
    raise NotImplementedError


@_hookspec
def uncervals_diagnostics() -> Mapping[str, Callable[..., "Diagnostic"]]:
    """Offer checks of a fitted predictor."""
    raise NotImplementedError


@_hookspec
def uncervals_scenarios() -> Mapping[str, Callable[..., "Scenario"]]:
    """Offer known laws of covariates and event times, for simulations and studies."""
    raise NotImplementedError
