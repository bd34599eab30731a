"""The components that are known by name. `uncervals.registry` is the public interface to this."""

import difflib
import inspect
import threading
from typing import Any

from uncervals._base.naming import listing
from uncervals._plugins import discovery
from uncervals._plugins.discovery import KINDS, Offer, Plugin

# These are the methods that each kind of component must have.
_METHODS = {
    "backend": ("fit", "cdf"),
    "score": ("score", "limits"),
    "scheme": ("fit", "threshold"),
    "diagnostic": ("run",),
    "scenario": ("covariates", "times", "cdf"),
}
# These components come in separate packages, which an error names if one isn't installed.
_SHIPPED_APART = {
    ("backend", "lifelines"): "uncervals-lifelines",
    ("backend", "rsf"): "uncervals-sksurv",
    ("backend", "sksurv"): "uncervals-sksurv",
    ("backend", "xgboost"): "uncervals-xgboost",
}

_found: list[Plugin] = []
# Re-entrant, because a plugin may use the registry while it is being imported.
_lock = threading.RLock()


def names(kind: str) -> list[str]:
    return sorted({offer.name for offer in offers(kind)})


def create(kind: str, name: str, /, **options: Any) -> Any:
    found = [offer for offer in offers(kind) if offer.name == name]
    if not found:
        raise ValueError(_unknown(kind, name))
    if len(found) > 1:
        raise ValueError(
            f"The {kind} name {name!r} is taken by more than one plugin: "
            f"{listing(offer.plugin for offer in found)}. Uninstall one, or pass an instance."
        )
    factory = found[0].factory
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


def add(plugin: object) -> None:
    name = getattr(plugin, "__name__", type(plugin).__name__)
    with _lock:
        if any(known.source is plugin for known in _plugins()):
            return
        try:
            _found.append(Plugin(name, plugin, discovery.read(plugin, name).offers))
        except ValueError as error:
            raise ValueError(f"The plugin {name!r} can't be registered: {error}") from None


def remove(plugin: object) -> None:
    with _lock:
        _found[:] = [known for known in _plugins() if known.source is not plugin]


def resolve(kind: str, choice: Any, **options: Any) -> Any:
    """Give the component for a name, or check that an instance is one."""
    if isinstance(choice, str):
        return create(kind, choice, **options)
    if options:
        raise ValueError(f"Give options such as {listing(options)} to the {kind}'s constructor.")
    return _checked(kind, choice, type(choice).__name__)


def registered_name(kind: str, component: object) -> str | None:
    return next((offer.name for offer in offers(kind) if offer.factory is type(component)), None)


def label(kind: str, choice: object) -> str:
    """Give the name by which results and messages know a component."""
    if isinstance(choice, str):
        return str(choice)
    return registered_name(kind, choice) or type(choice).__name__


def _plugins() -> list[Plugin]:
    with _lock:
        if not _found:
            _found.extend(discovery.built_in())
            try:
                for plugin in discovery.installed():
                    if plugin.source is None or all(
                        known.source is not plugin.source for known in _found
                    ):
                        _found.append(plugin)
            except BaseException:
                # After an interrupt, the next call must not mistake a partial list for a complete
                # one.
                _found.clear()
                raise
        return list(_found)


def broken() -> list[Plugin]:
    return [plugin for plugin in _plugins() if plugin.problem]


def offers(kind: str) -> list[Offer]:
    if kind not in KINDS:
        raise ValueError(f"There is no kind of component {kind!r}. Choose from {listing(KINDS)}.")
    return [offer for plugin in _plugins() for offer in plugin.offers if offer.kind == kind]


def _checked(kind: str, component: object, name: str) -> object:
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
    if failed := listing(plugin.name for plugin in broken() if plugin.source is None):
        message += f" These plugins failed to load: {failed}. `uncervals plugins` says why."
    return message
