"""Progress on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 1.5
_inside_tracked_work = ContextVar("inside_tracked_work", default=False)


def track(items: Iterable[T], total: int, label: str, show: bool | None = None) -> Iterator[T]:
    """Yield `items`, with a bar once they have taken a moment.

    With `show=None` the bar appears only on a terminal. Work nested in tracked work has none.
    """
    if show is None:
        show = sys.stderr is not None and sys.stderr.isatty()
    if not show or _inside_tracked_work.get():
        yield from items
        return

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    bar = Progress(console=console, transient=console.is_terminal, redirect_stdout=False)
    task = bar.add_task(label, total=total)
    start = time.monotonic()
    _inside_tracked_work.set(True)
    try:
        for item in items:
            yield item
            bar.advance(task)
            if not bar.live.is_started and time.monotonic() - start > _QUIET_SECONDS:
                bar.start()
    finally:
        _inside_tracked_work.set(False)
        if bar.live.is_started:
            bar.stop()
