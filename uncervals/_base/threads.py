"""Keeping linear algebra on one thread."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[object]:
    """On small matrices more threads only wait for each other, and change how sums round."""
    return _controller().limit(limits=1)


@cache
def _controller() -> ThreadpoolController:
    # Only libraries that are already loaded are found, and SciPy brings its own.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController()
