"""Keeping linear algebra on one thread."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock, _limit = threading.Lock(), ExitStack()
# This list has one item for each `one_thread` block that is open.
_inside: list[None] = []


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread within this block.

    On small matrices more threads only wait for each other, and they change how sums are rounded.
    The limit on BLAS applies to the whole process, so the first thread to enter sets it, and the
    last to leave lifts it. The limit on OpenMP applies to each thread separately.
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
    # Only libraries that are already loaded can be limited, and SciPy has a separate copy of BLAS.
    import scipy.linalg  # noqa: F401

    return ThreadpoolController().select(user_api=api)
