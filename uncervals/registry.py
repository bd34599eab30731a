"""Components by name. `kind` is "backend", "score", "scheme" or "diagnostic".

Installed plugins are found on first use, through the entry-point group `uncervals`. Setting the
environment variable `UNCERVALS_NO_PLUGINS=1` leaves them out.
"""

import difflib
import inspect
import threading
from typing import Any

from uncervals._data.covariates import listing
from uncervals._plugins import discovery
from uncervals._plugins.discovery import KINDS, Offer, Plugin

__all__ = ["create", "names", "problems", "register", "unregister"]

_METHODS = {
    "backend": ("fit", "cdf"),
    "score": ("score", "limits"),
    "scheme": ("fit", "threshold"),
    "diagnostic": ("run",),
}
_SHIPPED_APART = {
    ("backend", "lifelines"): "uncervals-lifelines",
    ("backend", "rsf"): "uncervals-sksurv",
    ("backend", "sksurv"): "uncervals-sksurv",
}

_found: list[Plugin] = []
# Re-entrant, because a plugin may use the registry while it is being imported.
_lock = threading.RLock()


def names(kind: str) -> list[str]:
    """List the registered names of a kind.

    Examples
    --------
    >>> {"cox", "weibull"} <= set(names("backend"))
    True
    """
    return sorted({offer.name for offer in _offers(kind)})


def create(kind: str, name: str, /, **options: Any) -> Any:
    """Make the component of that name, with `options` as its factory's arguments."""
    offers = [offer for offer in _offers(kind) if offer.name == name]
    if not offers:
        raise ValueError(_unknown(kind, name))
    if len(offers) > 1:
        raise ValueError(
            f"The {kind} name {name!r} is taken by more than one plugin: "
            f"{listing(offer.plugin for offer in offers)}. Uninstall one, or pass an instance."
        )
    factory = offers[0].factory
    try:
        signature = inspect.signature(factory)
    except ValueError:
        pass
    else:
        try:
            signature.bind(**options)
        except TypeError as error:
            raise ValueError(
                f"The {kind} {name!r} can't be made: {error}. "
                f"Its options are: {listing(signature.parameters) or 'none'}."
            ) from None
    return _checked(kind, factory(**options), name)


def register(plugin: object) -> None:
    """Add a module or an object with hooks, in this process only. A broken one is refused whole."""
    name = getattr(plugin, "__name__", type(plugin).__name__)
    with _lock:
        if any(known.source is plugin for known in _plugins()):
            return
        try:
            _found.append(Plugin(name, plugin, discovery.read(plugin, name).offers))
        except ValueError as error:
            raise ValueError(f"The plugin {name!r} can't be registered: {error}") from None


def unregister(plugin: object) -> None:
    """Remove what `register` added."""
    with _lock:
        _found[:] = [known for known in _plugins() if known.source is not plugin]


def problems() -> list[str]:
    """Describe each installed plugin that failed to load, and each name taken twice."""
    found = [f"{plugin.name} failed to load: {plugin.problem}" for plugin in _broken()]
    for kind in KINDS:
        for name in names(kind):
            owners = [offer.plugin for offer in _offers(kind) if offer.name == name]
            if len(owners) > 1:
                found.append(f"The {kind} name {name!r} is taken by each of {listing(owners)}.")
    return found


def _resolve(kind: str, choice: Any, **options: Any) -> Any:
    """Give the component for a name, or check that an instance is one."""
    if isinstance(choice, str):
        return create(kind, choice, **options)
    if options:
        raise ValueError(f"Give options such as {listing(options)} to the {kind}'s constructor.")
    return _checked(kind, choice, type(choice).__name__)


def _registered_name(kind: str, component: Any) -> str | None:
    return next((offer.name for offer in _offers(kind) if offer.factory is type(component)), None)


def _label(kind: str, choice: Any) -> str:
    """Give the name by which results and messages know a component."""
    if isinstance(choice, str):
        return choice
    return _registered_name(kind, choice) or type(choice).__name__


def _plugins() -> list[Plugin]:
    with _lock:
        if not _found:
            _found.extend(discovery.built_in())
            for plugin in discovery.installed():
                if plugin.problem or all(known.source is not plugin.source for known in _found):
                    _found.append(plugin)
        return list(_found)


def _broken() -> list[Plugin]:
    return [plugin for plugin in _plugins() if plugin.problem]


def _offers(kind: str) -> list[Offer]:
    if kind not in KINDS:
        raise ValueError(f"There is no kind of component {kind!r}. Choose from {listing(KINDS)}.")
    return [offer for plugin in _plugins() for offer in plugin.offers if offer.kind == kind]


def _checked(kind: str, component: Any, name: str) -> Any:
    if isinstance(component, type):
        raise ValueError(f"Give the {kind} as an instance, {component.__name__}(), not as a class.")
    missing = [
        method for method in _METHODS[kind] if not callable(getattr(component, method, None))
    ]
    if missing:
        raise ValueError(
            f"{name!r} is no {kind}: it lacks {listing(missing)}. Give an object with the methods "
            f"{listing(_METHODS[kind])}, or one of the names {listing(names(kind), 30)}."
        )
    return component


def _unknown(kind: str, name: str) -> str:
    message = f"There is no {kind} named {name!r}. Choose from {listing(names(kind), 30)}."
    if package := _SHIPPED_APART.get((kind, name)):
        message += (
            f" {name!r} comes with the plugin {package}: in a clone of uncervals, run "
            f"`pip install ./plugins/{package}`, and leave {discovery.OFF_SWITCH} unset."
        )
    elif close := difflib.get_close_matches(str(name).lower(), names(kind), n=1):
        message += f" Did you mean {close[0]!r}?"
    if _broken():
        broken = listing(plugin.name for plugin in _broken())
        message += f" These plugins failed to load: {broken}. `uncervals plugins` says why."
    return message
