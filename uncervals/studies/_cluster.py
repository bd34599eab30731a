"""Running replicates on a Dask cluster, and saying briefly what is wrong with one."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from uncervals._base.naming import listing
from uncervals._base.warnings import DataWarning, warn
from uncervals._version import __version__
from uncervals.studies._checkpoint import Task
from uncervals.studies._study import Cell, Outcome, Study

_KEPT = "A checkpoint holds the replicates that finished."
_INSTALL = "Install the same uncervals, and any plugins, on the scheduler and on every worker."


def on_cluster(
    study: Study, tasks: list[Task], seed: int, client: Any
) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task with its outcome. `client` is a Dask client, or a scheduler's address."""
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A cluster needs Dask: in a clone of uncervals, run `pip install '.[dask]'`."
        ) from None

    left, fatal = set(tasks), []
    with _connected(client) as cluster:
        try:
            _check_installations(cluster)
            # The study is sent as a task, and not as scattered data, so that Dask can make it again
            # if the worker that holds it dies.
            shared = cluster.submit(partial(_same, study), pure=False)
            if (error := shared.exception()) is not None:
                raise _not_loaded(error)
            task_of = {
                cluster.submit(_packed, shared, [*cell, k, seed], pure=False): (cell, k)
                for cell, k in tasks
            }
            try:
                for future in distributed.as_completed(task_of, loop=cluster.loop):
                    try:
                        outcome = _outcome(future)
                    except distributed.KilledWorker:
                        fatal.append(task_of[future])
                    else:
                        left.remove(task_of[future])
                        yield task_of[future], outcome
            finally:
                if cluster.status == "running":
                    with suppress(OSError):
                        cluster.cancel(list(task_of))
        except Exception as error:
            # What a client raises once it has closed depends on Dask's version.
            if cluster.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise ConnectionError(
                f"The Dask scheduler was lost, or cancelled the work, with {len(left):,} "
                f"replicates left. Start it, and run the study again. {_KEPT}"
            ) from None
    if fatal:
        cell, k = fatal[0]
        raise ChildProcessError(
            f"{len(fatal):,} of {len(tasks):,} replicates kept killing their workers, perhaps for "
            f"lack of memory. One is replicate {k} of {cell.scenario!r} at n = {cell.n:,}. Give "
            f"the workers more memory, or fewer threads. {_KEPT}"
        )


@contextmanager
def _connected(client: Any) -> Iterator[Any]:
    """Give the user's client, or connect a new one if `client` is an address.

    A new client's log is silenced, since its failures are reported once, as errors.
    """
    import distributed

    if not isinstance(client, str):
        yield client
        return
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, True
    try:
        try:
            opened = distributed.Client(client, set_as_default=False)
        except OSError:
            raise ConnectionError(
                f"No Dask scheduler answers at {client}. Check the address, and that it runs."
            ) from None
        with opened:
            yield opened
    finally:
        log.disabled = was_disabled


def _check_installations(cluster: Any) -> None:
    """Check that the scheduler and the workers have the same uncervals as this process.

    The scheduler needs it too, since it unpickles the study. A worker that joins later is checked
    by the version that it sends back with each result.
    """
    probe = _probe()
    found = {"The Dask scheduler": cluster.run_on_scheduler(probe)}
    answers = cluster.run(probe, on_error="ignore")
    found |= {
        f"The Dask worker at {address}": installation for address, installation in answers.items()
    }
    for who, (version, _) in found.items():
        _check_version(who, version)
    ours = probe()
    if other := [
        who.removeprefix("The Dask ") for who, installation in found.items() if installation != ours
    ]:
        warn(
            f"Some of the cluster has other code under the version {__version__}, so its numbers "
            f"may differ: {listing(other, 3)}. {_INSTALL}",
            DataWarning,
        )


def _probe() -> Callable[[], tuple[str | None, str]]:
    # An inner function is pickled with its code, so it runs even where uncervals isn't installed.
    def installed() -> tuple[str | None, str]:
        import hashlib
        from pathlib import Path

        try:
            import uncervals.studies
        except ImportError:
            return None, ""
        files = sorted(Path(uncervals.__file__).parent.rglob("*.py"), key=Path.as_posix)
        source = b"".join(file.read_bytes().replace(b"\r", b"") for file in files)
        return uncervals.__version__, hashlib.sha256(source).hexdigest()

    return installed


def _check_version(who: str, version: str | None) -> None:
    if version is None:
        raise ValueError(f"{who} can't import uncervals. {_INSTALL} {_KEPT}")
    if version != __version__:
        raise ValueError(
            f"{who} has uncervals {version}, but this is {__version__}. {_INSTALL} {_KEPT}"
        )


def _outcome(future: Any) -> Outcome:
    import distributed

    try:
        version, outcome = future.result()
    except (OSError, CancelledError, distributed.KilledWorker):
        raise
    except Exception as error:
        # A method that fails gives an outcome and raises nothing. So this error came from
        # unpickling the study.
        raise _not_loaded(error) from None
    _check_version("A Dask worker", version)
    return outcome


def _not_loaded(error: BaseException) -> ValueError:
    cause = str(error.__cause__ or error).partition("\n")[0].rstrip(".")
    return ValueError(
        f"The Dask cluster couldn't load the study: {cause}. {_INSTALL} Your own modules must be "
        f"importable there too. {_KEPT}"
    )


def _same(study: Study) -> Study:
    return study


def _packed(study: Study, task: list[Any]) -> tuple[str, Outcome]:
    return __version__, study.replicate(Cell(*task[:3]), *task[3:])
