"""Running replicates: in local processes through joblib, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

from uncervals.studies._checkpoint import Task
from uncervals.studies._study import Cell, Outcome, Study

_RESTARTS = 3


def work(
    study: Study, tasks: list[Task], seed: int, n_jobs: int, client: Any
) -> Iterator[tuple[Task, Outcome]]:
    """Yield each task with its outcome, in whatever order they finish."""
    if client is None:
        return _locally(study, tasks, seed, n_jobs)
    return _on_cluster(study, tasks, seed, client)


def _one(study: Study, task: Task, seed: int) -> tuple[Task, Outcome]:
    return task, study.replicate(*task, seed)


def _locally(
    study: Study, tasks: list[Task], seed: int, n_jobs: int
) -> Iterator[tuple[Task, Outcome]]:
    left = dict.fromkeys(tasks)
    for _ in range(_RESTARTS):
        calls = [delayed(_one)(study, task, seed) for task in left]
        try:
            for task, outcome in Parallel(n_jobs, return_as="generator_unordered")(calls):
                del left[task]
                yield task, outcome
        except TerminatedWorkerError:
            continue
        return
    raise ChildProcessError(
        f"Worker processes died {_RESTARTS} times, perhaps for lack of memory, with {len(left):,} "
        "replicates left. Use fewer jobs. A checkpoint holds those that finished."
    )


def _on_cluster(
    study: Study, tasks: list[Task], seed: int, client: Any
) -> Iterator[tuple[Task, Outcome]]:
    try:
        import distributed
    except ImportError:
        raise ValueError(
            "A cluster needs Dask: in a clone of uncervals, run `pip install '.[dask]'`."
        ) from None

    with distributed.Client(client) if isinstance(client, str) else nullcontext(client) as cluster:
        # As a task, and not scattered data, the study can be made again if its worker dies.
        shared = cluster.submit(partial(_same, study), pure=False)
        futures = [
            cluster.submit(_packed, shared, [*cell, k, seed], pure=False) for cell, k in tasks
        ]
        task_of = {future.key: task for future, task in zip(futures, tasks, strict=True)}
        try:
            for future in distributed.as_completed(futures):
                yield task_of[future.key], future.result()
        finally:
            cluster.cancel(futures)


def _same(study: Study) -> Study:
    return study


def _packed(study: Study, task: list[Any]) -> Outcome:
    return study.replicate(Cell(*task[:3]), *task[3:])
