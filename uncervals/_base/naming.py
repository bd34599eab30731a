"""Names in messages, and choices made by name."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")


def listing(names: Iterable[object], most: int = 12) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(name) for name in names[:most]) + more


def look_up(choice: str | T, known: Mapping[str, T], kind: str) -> T:
    """Give what a name stands for, and anything else as it is."""
    if isinstance(choice, str) and choice not in known:
        raise ValueError(f"There is no {kind} named {choice!r}. Choose from {listing(known)}.")
    return known[choice] if isinstance(choice, str) else choice
