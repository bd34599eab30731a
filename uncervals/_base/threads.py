"""Keeping linear algebra on one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit = threading.Lock(), ExitStack()
_inside: list[None] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices more threads only wait for each other, and change how sums round.

    The limit on BLAS is the whole process's. So the first thread to come sets it, and the last to
    leave lifts it. That on OpenMP is each thread's own.
    """
    with _lock:
        if not _inside:
            _limit.enter_context(_controller("blas").limit(limits=1))
        _inside.append(None)
    try:
        with _controller("openmp").limit(limits=1):
            yield
    finally:
        with _lock:
            _inside.pop()
            if not _inside:
                _limit.close()


@cache
def _controller(api: str) -> ThreadpoolController:
    # Only libraries that are already loaded are found, and SciPy brings its own.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api=api)
