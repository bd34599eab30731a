"""The package's warnings, raised at the line of the user's code that caused them."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class UncervalsWarning(UserWarning):
    """Base of every warning that uncervals gives."""


class DataWarning(UncervalsWarning):
    """Something in the data was set aside or read in a particular way."""


class ConvergenceWarning(UncervalsWarning):
    """A fit stopped before it reached its optimum."""


class SupportWarning(UncervalsWarning):
    """The data can't fully support what was asked."""


class Note(NamedTuple):
    message: str
    category: type[UncervalsWarning]


class _Catcher(NamedTuple):
    categories: tuple[type[UncervalsWarning], ...]
    notes: list[Note]


_catchers: ContextVar[tuple[_Catcher, ...]] = ContextVar("catchers", default=())


@contextmanager
def withheld(*categories: type[UncervalsWarning]) -> Iterator[list[Note]]:
    """Keep this thread's warnings of these categories, by default all, in a list and unshown.

    `warnings.catch_warnings` swaps the filters of the whole process. Two threads that do so can
    each restore the other's, and leave the warnings off for good.
    """
    catcher = _Catcher(categories or (UncervalsWarning,), [])
    token = _catchers.set((catcher, *_catchers.get()))
    try:
        yield catcher.notes
    finally:
        _catchers.reset(token)


@contextmanager
def without_libraries_warnings() -> Iterator[None]:
    """Hide what the readers of other programs' files say of styles and formats that aren't used.

    The filter goes by module, so it can't hide this package's warnings, should a thread keep it.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"openpyxl|pandas|pyreadstat|rdata|uncervals\.io")
        yield


def warn(message: str, category: type[UncervalsWarning]) -> None:
    for catcher in _catchers.get():
        if issubclass(category, catcher.categories):
            catcher.notes.append(Note(message, category))
            return
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "uncervals":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
