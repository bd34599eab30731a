"""Setting the doubt of any scheme that has one."""

import copy
from typing import Any

from uncervals._plugins import catalogue
from uncervals._stats.calibration.doubt import read_doubt


def takes_doubt(scheme: Any) -> bool:
    base = _base_of(scheme)
    return hasattr(scheme, "doubt") if base is None else takes_doubt(base)


def scheme_with_doubt(scheme: Any, label: str, doubt: float) -> Any:
    """Give a copy of the scheme with this doubt. If it wraps a `base` scheme, that one gets it."""
    if not takes_doubt(scheme):
        which = "scheme" if _base_of(scheme) is None else "base of the scheme"
        raise ValueError(
            f"The {which} {label!r} has no doubt. Use one that has, such as 'self-consistent'."
        )
    other, base = copy.deepcopy(scheme), _base_of(scheme)
    if base is None:
        other.doubt = read_doubt(doubt)
    else:
        other.base = scheme_with_doubt(base, label, doubt)
    return other


def _base_of(scheme: Any) -> Any:
    base = getattr(scheme, "base", None)
    if base is None or "doubt" in vars(scheme):
        return None
    return catalogue.resolve("scheme", base)
