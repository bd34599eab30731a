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
    """Collect this thread's warnings of these categories (by default all), and don't show them.

    `warnings.catch_warnings` isn't used, since it swaps the filters of the whole process. Two
    threads that use it can each restore the other's filters, and leave warnings off for good.
    """
    catcher = _Catcher(categories or (UncervalsWarning,), [])
    token = _catchers.set((catcher, *_catchers.get()))
    try:
        yield catcher.notes
    finally:
        _catchers.reset(token)


@contextmanager
def without_libraries_warnings() -> Iterator[None]:
    """Hide the warnings of libraries that read files, about styles and formats that go unused.

    The filter selects by module. So even if a race between threads leaves it in place, it can't
    hide the warnings that this package gives to the user.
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
