"""The package's warnings, raised at the line of the user's code that caused them."""

import inspect
import warnings


class UncervalsWarning(UserWarning):
    """Base of every warning that uncervals gives."""


class DataWarning(UncervalsWarning):
    """Something in the data was set aside or read in a particular way."""


class ConvergenceWarning(UncervalsWarning):
    """A fit stopped before it reached its optimum."""


class SupportWarning(UncervalsWarning):
    """The data can't fully support what was asked."""


def warn(message: str, category: type[UncervalsWarning]) -> None:
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "uncervals":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
