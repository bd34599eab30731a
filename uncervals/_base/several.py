"""Repeating work for several outcomes, causes or transitions, and joining what comes of it."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeVar

import pandas as pd

from uncervals._base.arrays import storable
from uncervals._base.naming import listing
from uncervals._base.warnings import Note, warn, withheld

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
Name = TypeVar("Name", bound=Hashable)


def for_each(
    names: Iterable[Name], work: Callable[[Name], T], noun: str = "Outcome"
) -> dict[Name, T]:
    """Call `work` for each name, and give the results by name.

    A ValueError is prefixed with the name that it arose for. A warning is given once, prefixed with
    the names that it arose for, unless it arose for all.
    """
    found: dict[Name, T] = {}
    notes: dict[Note, list[Name]] = {}
    for name in names:
        with withheld() as caught:
            try:
                found[name] = work(name)
            except ValueError as error:
                raise ValueError(f"{noun} {name!r}: {error}") from error
        for note in caught:
            notes.setdefault(note, []).append(name)
    for (text, category), whose in notes.items():
        shared = set(whose) == set(found)
        warn(text if shared else f"{noun} {listing(dict.fromkeys(whose))}: {text}", category)
    return found


def stacked(parts: Mapping[Name, "xr.Dataset"], dim: str) -> "xr.Dataset":
    """Stack results along a new last dimension. If one has no guarantee, the whole has none."""
    import xarray as xr

    result = xr.concat(
        parts.values(), dim, data_vars="all", coords="minimal", compat="override", join="override"
    )
    labels = storable(pd.Index(list(parts), tupleize_cols=False))
    result = result.assign_coords({dim: labels}).transpose(..., dim)
    if any(part.attrs.get("guarantee") == "none" for part in parts.values()):
        result.attrs["guarantee"] = "none"
    return result
