"""Finding plugins and reading their hooks, so that a broken plugin never stops the others."""

import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.metadata import Distribution, EntryPoint, distributions

import pluggy

from uncervals import hooks

# The kinds that a predictor is made of.
PARTS = ("backend", "score", "scheme")
KINDS = (*PARTS, "diagnostic", "scenario")
OFF_SWITCH = "UNCERVALS_NO_PLUGINS"

_BUILT_IN = ("backends", "scores", "schemes", "diagnostics", "_scenarios")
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
    """A plugin with its components and any `problem`. One that failed to load has no `source`."""

    name: str
    source: object = None
    offers: tuple[Offer, ...] = ()
    problem: str | None = None


def built_in() -> list[Plugin]:
    return [read(import_module(f"uncervals.{name}"), "uncervals") for name in _BUILT_IN]


def installed() -> Iterator[Plugin]:
    """Give each installed plugin, and each package whose entry points can't be read."""
    if os.environ.get(OFF_SWITCH, "") not in ("", "0"):
        return
    points: list[tuple[EntryPoint, Distribution]] = []
    known: set[str] = set()
    # `entry_points()` reads every package at once, so one broken package would hide all plugins.
    for package in distributions():
        folder = _folder(package)
        # If a package is installed twice, the first copy on the path counts, as for imports.
        key = re.sub(r"[-_.]+", "_", re.split(r"-|\.(?:dist|egg)-info", folder)[0]).lower()
        if key and key in known:
            continue
        known.add(key)
        try:
            declared = package.entry_points.select(group="uncervals")
        except Exception as error:
            yield Plugin(
                _name(package) or folder,
                problem=f"its entry_points.txt can't be read ({type(error).__name__}: {error}), "
                "so any plugin in it is left out. Reinstall or remove the package.",
            )
        else:
            points += [(point, package) for point in declared]
    for point, package in sorted(points, key=lambda pair: pair[0].value):
        yield _load(point, package)


def _load(point: EntryPoint, package: Distribution) -> Plugin:
    name = _name(package) or _folder(package) or point.name
    if not point.pattern.match(point.value):
        return Plugin(name, problem=f"its entry point {point.value!r} doesn't name a module.")
    try:
        # What a plugin prints must not end up in a table of bounds.
        with redirect_stdout(sys.stderr):
            plugin = read(point.load(), name)
    except (Exception, SystemExit) as error:
        return Plugin(name, problem=f"{point.value}: {type(error).__name__}: {error}")
    if _name(package) is None:
        return replace(plugin, problem="its METADATA is missing or damaged. Reinstall it.")
    return plugin


def _folder(package: Distribution) -> str:
    """Give the name of a package's metadata folder, which is known even if its files are lost."""
    return str(getattr(getattr(package, "_path", None), "name", ""))


def _name(package: Distribution) -> str | None:
    try:
        return (package.metadata.get_all("Name") or [None])[0]
    except Exception:
        return None


def read(source: object, name: str) -> Plugin:
    """Call a plugin's hooks. Raise if anything about them is wrong."""
    if isinstance(source, type):
        source = source()
    # Each plugin gets a new manager, because pluggy doesn't roll back a failed registration.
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
