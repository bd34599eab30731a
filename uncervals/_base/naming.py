"""Names in messages, and choices made by name."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def listing(names: Iterable[object], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more


def look_up(choice: str | T, known: Mapping[str, T], kind: str) -> T:
    """Look a name up in `known`. A choice that isn't a string is given back unchanged."""
    if isinstance(choice, str) and choice not in known:
        raise ValueError(f"There is no {kind} named {choice!r}. Choose from {listing(known)}.")
    return known[choice] if isinstance(choice, str) else choice
