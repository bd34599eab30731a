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

# Nothing is drawn until the user has waited `_QUIET_SECONDS`. A step is drawn only once it has run
# for `_BRIEF_SECONDS`.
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
    """Time the initial wait from the start of this block, and not from that of each step.

    Progress is then shown for a long series of short steps too.
    """
    token = _waiting_since.set(time.monotonic())
    try:
        yield
    finally:
        _waiting_since.reset(token)


def step(label: str) -> Callable[[F], F]:
    """Decorate a function, so that each call of it is shown as a step with this label."""

    def decorate(function: F) -> F:
        @wraps(function)
        def shown(*args: Any, **kwargs: Any) -> Any:
            with _working(_Step(label, None), None):
                return function(*args, **kwargs)

        return cast(F, shown)

    return decorate


def track(items: Iterable[T], total: int, label: str, show: bool | None = None) -> Iterator[T]:
    """Yield `items`, and show how many of the `total` are done.

    With `show=None` the step is drawn only on a terminal. With `show=False` it isn't drawn, and nor
    are the steps within it.
    """
    with _working(current := _Step(label, total), show):
        for item in items:
            yield item
            current.done += 1


def _working(current: _Step, show: bool | None) -> AbstractContextManager[None]:
    outer = _under_way.get()
    if outer and show is not False:
        return _listed(current, outer)
    if show or (show is None and outer is None and _is_watched()):
        return _drawn(current)
    return nullcontext() if show is None else _with_steps([])


@contextmanager
def _listed(current: _Step, steps: list[_Step]) -> Iterator[None]:
    steps.append(current)
    try:
        yield
    finally:
        steps.remove(current)


@contextmanager
def _with_steps(steps: list[_Step]) -> Iterator[None]:
    """Have the steps that start in this block join `steps`. An empty list hides them."""
    outer = _under_way.get()
    _under_way.set(steps)
    try:
        yield
    finally:
        _under_way.set(outer)


@contextmanager
def _drawn(current: _Step) -> Iterator[None]:
    steps, finished = [current], threading.Event()
    waited = current.start - (_waiting_since.get() or current.start)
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
    """Say whether this is the main thread of the main process, and writes to a terminal.

    Workers share the terminal of the process that started them, and would draw over each other.
    """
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
    lasting = [first, *(running for running in others if now - running.start > _BRIEF_SECONDS)]
    for label in dict.fromkeys(running.label for running in lasting):
        running = next(running for running in lasting if running.label == label)
        taken, about = now - running.start, ""
        if running.total is not None:
            about = f"{running.done:,} of {running.total:,}"
            if 0 < running.done < running.total:
                about += f", {_clock(taken * (running.total / running.done - 1))} left"
        table.add_row(
            label, ProgressBar(running.total, running.done, width=24), _clock(taken), about
        )
    # The empty last line leaves room for the terminal to echo ^C. At the end of a full line the
    # echo would wrap, and a line of the display would be left on the screen.
    return Group(table, "")


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
