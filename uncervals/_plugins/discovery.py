"""Finding plugins and reading their hooks, so that one's mistake never stops the others."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points

import pluggy

from uncervals import hooks

# The kinds that a predictor is made of.
PARTS = ("backend", "score", "scheme")
KINDS = (*PARTS, "diagnostic")
OFF_SWITCH = "UNCERVALS_NO_PLUGINS"

_HOOKS = {f"uncervals_{kind}s": kind for kind in KINDS}


@dataclass(frozen=True)
class Offer:
    """A component that a plugin offers."""

    kind: str
    name: str
    factory: Callable[..., object]
    plugin: str


@dataclass(frozen=True)
class Plugin:
    """A plugin with its components, or with the reason why it has none."""

    name: str
    source: object = None
    offers: tuple[Offer, ...] = ()
    problem: str | None = None


def built_in() -> list[Plugin]:
    modules = [import_module(f"uncervals.{kind}s") for kind in KINDS]
    return [read(module, "uncervals") for module in modules]


def installed() -> Iterator[Plugin]:
    if os.environ.get(OFF_SWITCH, "") not in ("", "0"):
        return
    for point in sorted(entry_points(group="uncervals"), key=lambda point: point.value):
        name = point.dist.name if point.dist else point.name
        try:
            # What a plugin prints must not end up in a table of bounds.
            with redirect_stdout(sys.stderr):
                plugin = read(point.load(), name)
        except (Exception, SystemExit) as error:
            plugin = Plugin(name, problem=f"{point.value}: {type(error).__name__}: {error}")
        yield plugin


def read(source: object, name: str) -> Plugin:
    """Call a plugin's hooks. Raise if anything about them is wrong."""
    if isinstance(source, type):
        source = source()
    # A manager of its own, because pluggy doesn't roll back a failed registration.
    manager = pluggy.PluginManager("uncervals")
    manager.add_hookspecs(hooks)
    try:
        manager.register(source)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        raise ValueError(f"{error}. The hooks are {', '.join(_HOOKS)}.") from None

    offers: list[Offer] = []
    for hook, kind in _HOOKS.items():
        caller = getattr(manager.hook, hook)
        if not caller.get_hookimpls():
            if hasattr(source, hook):
                raise ValueError(f"{hook} lacks the decorator @uncervals.hookimpl.")
            continue
        for answer in caller() or [None]:
            if not isinstance(answer, Mapping) or not all(
                isinstance(key, str) and key and callable(value) for key, value in answer.items()
            ):
                raise ValueError(f"{hook} must return {{name: factory}}, but returned {answer!r}.")
            offers += [Offer(kind, key, factory, name) for key, factory in answer.items()]
    if not any(hasattr(source, hook) for hook in _HOOKS) and not offers:
        raise ValueError(f"It has none of the hooks {', '.join(_HOOKS)}.")
    return Plugin(name, source, tuple(offers))
