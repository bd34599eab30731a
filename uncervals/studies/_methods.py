"""Reading what the user gives as the methods of a study."""

from collections.abc import Mapping
from typing import Any

from uncervals._plugins import catalogue
from uncervals._plugins.discovery import PARTS
from uncervals.competing import Competing
from uncervals.predictor import Uncervals, as_predictor
from uncervals.studies._outsiders import Outsider
from uncervals.studies._study import Fit, Method


def as_methods(methods: Any) -> dict[str, Method]:
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {m if isinstance(m, str) else _label(_predictor(m)): m for m in listed}
        if len(methods) < len(listed):
            raise ValueError("Two methods have the same components. Label them, in a dict.")
    if not methods:
        raise ValueError("A study needs at least one method.")
    return {str(label): _method(method) for label, method in methods.items()}


def _predictor(method: Any) -> Any:
    if isinstance(method, str):
        return Uncervals(scheme=method)
    return Uncervals(**method) if isinstance(method, Mapping) else method


def inner_predictor(predictor: Uncervals | Competing) -> Uncervals:
    """Give the `Uncervals` that holds the components."""
    return as_predictor(predictor.predictor) if isinstance(predictor, Competing) else predictor


def _label(predictor: Any) -> str:
    if not isinstance(predictor, Uncervals | Competing):
        return type(predictor).__name__
    return ", ".join(
        catalogue.label(kind, getattr(inner_predictor(predictor), kind)) for kind in PARTS
    )


def _method(method: Any) -> Method:
    predictor = _predictor(method)
    if isinstance(predictor, Uncervals | Competing):
        return Fit(_with_components(predictor))
    if isinstance(predictor, type):
        raise ValueError(f"Give the method as an instance, {predictor.__name__}(), not as a class.")
    if all(callable(getattr(predictor, name, None)) for name in ("fit", "predict_interval")):
        return Outsider(predictor)
    if callable(predictor):
        return predictor
    raise ValueError(
        "A method is an Uncervals, a dict of its arguments, a scheme's name, or an object with the "
        f"methods fit and predict_interval, not {method!r}."
    )


def _with_components(predictor: Uncervals | Competing) -> Uncervals | Competing:
    """Give a copy of the predictor, with each component's name replaced by an instance.

    A worker process couldn't look up a name that was registered only in this one.
    """
    if isinstance(predictor, Competing):
        parts = {"predictor": _with_components(inner_predictor(predictor))}
    else:
        parts = {kind: catalogue.resolve(kind, getattr(predictor, kind)) for kind in PARTS}
    return type(predictor)(**predictor.get_params(deep=False) | parts)
