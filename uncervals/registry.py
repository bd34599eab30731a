"""Components by name. `kind` is "backend", "score", "scheme", "diagnostic" or "scenario".

Installed plugins are found on first use, through the entry-point group `uncervals`. Setting the
environment variable `UNCERVALS_NO_PLUGINS=1` leaves them out.
"""

from typing import Any

from uncervals._base.naming import listing
from uncervals._plugins import catalogue
from uncervals._plugins.discovery import KINDS

__all__ = ["create", "names", "problems", "register", "unregister"]


def names(kind: str) -> list[str]:
    """List the registered names of a kind.

    Examples
    --------
    >>> {"cox", "weibull"} <= set(names("backend"))
    True
    """
    return catalogue.names(kind)


def create(kind: str, name: str, /, **options: Any) -> Any:
    """Make the component of that name, with `options` as its factory's arguments."""
    return catalogue.create(kind, name, **options)


def register(plugin: object) -> None:
    """Add a module or an object with hooks, in this process only. A broken one is refused whole."""
    catalogue.add(plugin)


def unregister(plugin: object) -> None:
    """Remove what `register` added."""
    catalogue.remove(plugin)


def problems() -> list[str]:
    """Describe each plugin that is damaged or failed to load, and each name taken twice."""
    found = [
        f"{bad.name} {'failed to load:' if bad.source is None else 'loaded, but'} {bad.problem}"
        for bad in catalogue.broken()
    ]
    for kind in KINDS:
        for name in names(kind):
            owners = [offer.plugin for offer in catalogue.offers(kind) if offer.name == name]
            if len(owners) > 1:
                found.append(f"The {kind} name {name!r} is taken by each of {listing(owners)}.")
    return found
