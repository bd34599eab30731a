"""Progress on standard error, for work that turns out to be long.

Each piece of work names itself with `step`, or with `track` if it can count its parts. The
outermost one starts a thread, which waits a moment and then draws all that are under way.
"""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import timedelta
from functools import wraps
from typing import TYPE_CHECKING, Any, TypeVar, cast

if TYPE_CHECKING:
    from rich.console import RenderableType

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])

# Nothing is drawn until the user has waited this long, and no step that is still this brief.
_QUIET_SECONDS, _BRIEF_SECONDS = 1.5, 0.3


@dataclass(eq=False)
class _Step:
    label: str
    total: int | None
    done: int = 0
    start: float = field(default_factory=time.monotonic)


_under_way: ContextVar[list[_Step] | None] = ContextVar("under_way", default=None)
_waiting_since: ContextVar[float | None] = ContextVar("waiting_since", default=None)


@contextmanager
def as_one_job() -> Iterator[None]:
    """Count the quiet moment once for all steps within, so that several short ones show too."""
    token = _waiting_since.set(time.monotonic())
    try:
        yield
    finally:
        _waiting_since.reset(token)


def step(label: str) -> Callable[[F], F]:
    """Make each call of a function a step."""

    def decorate(function: F) -> F:
        @wraps(function)
        def shown(*args: Any, **kwargs: Any) -> Any:
            with _working(_Step(label, None), None):
                return function(*args, **kwargs)

        return cast(F, shown)

    return decorate


def track(items: Iterable[T], total: int, label: str, show: bool | None = None) -> Iterator[T]:
    """Yield `items`, as a step of so many parts.

    With `show=None` it is drawn only on a terminal. With False, neither are the steps within it.
    """
    with _working(own := _Step(label, total), show):
        for item in items:
            yield item
            own.done += 1


def _working(own: _Step, show: bool | None) -> AbstractContextManager[None]:
    outer = _under_way.get()
    if outer and show is not False:
        return _listed(own, outer)
    if show or (show is None and outer is None and _is_watched()):
        return _drawn(own)
    return nullcontext() if show is None else _with_steps([])


@contextmanager
def _listed(own: _Step, steps: list[_Step]) -> Iterator[None]:
    steps.append(own)
    try:
        yield
    finally:
        steps.remove(own)


@contextmanager
def _with_steps(steps: list[_Step]) -> Iterator[None]:
    """The steps within join this list. If it is empty, they are not to be drawn."""
    outer = _under_way.get()
    _under_way.set(steps)
    try:
        yield
    finally:
        _under_way.set(outer)


@contextmanager
def _drawn(own: _Step) -> Iterator[None]:
    steps, finished = [own], threading.Event()
    waited = own.start - (_waiting_since.get() or own.start)
    wait = max(_QUIET_SECONDS - waited, min(_BRIEF_SECONDS, _QUIET_SECONDS))
    drawing = threading.Thread(target=_draw, args=(steps, wait, finished), daemon=True)
    drawing.start()
    try:
        with _with_steps(steps):
            yield
    finally:
        finished.set()
        drawing.join()


def _is_watched() -> bool:
    """Workers share the terminal of whoever started them, and would draw over each other."""
    return (
        sys.stderr is not None
        and sys.stderr.isatty()
        and threading.current_thread() is threading.main_thread()
        and multiprocessing.current_process().name == "MainProcess"
    )


def _draw(steps: list[_Step], wait: float, finished: threading.Event) -> None:
    if finished.wait(wait):
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, soft_wrap=True)
    with Live(
        get_renderable=lambda: _table(steps),
        console=console,
        auto_refresh=False,
        transient=console.is_terminal,
        redirect_stdout=False,
    ) as live:
        live.refresh()
        while not finished.wait(0.15):
            live.refresh()


def _table(steps: list[_Step]) -> "RenderableType":
    from rich.console import Group
    from rich.progress_bar import ProgressBar
    from rich.table import Column, Table

    table = Table.grid(*(Column(no_wrap=k != 1) for k in range(4)), padding=(0, 1))
    now, (first, *others) = time.monotonic(), steps
    lasting = [first, *(own for own in others if now - own.start > _BRIEF_SECONDS)]
    for label in dict.fromkeys(own.label for own in lasting):
        own = next(own for own in lasting if own.label == label)
        taken, about = now - own.start, ""
        if own.total is not None:
            about = f"{own.done:,} of {own.total:,}"
            if 0 < own.done < own.total:
                about += f", {_clock(taken * (own.total / own.done - 1))} left"
        table.add_row(label, ProgressBar(own.total, own.done, width=24), _clock(taken), about)
    # The short last line is for an echoed ^C. After a full one it would wrap, and leave a line.
    return Group(table, "")


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
