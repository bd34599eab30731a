"""Running replicates: in local processes through joblib, or else on a cluster."""

import warnings
from collections.abc import Generator, Iterator
from typing import Any

from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

from uncervals.studies._checkpoint import Task
from uncervals.studies._cluster import on_cluster
from uncervals.studies._study import Outcome, Study

# If worker processes die, the remaining replicates are tried again, up to this many tries in all.
_RESTARTS = 3


def work(
    study: Study, tasks: list[Task], seed: int, n_jobs: int, client: Any
) -> Generator[tuple[Task, Outcome]]:
    """Yield each task with its outcome, in whatever order they finish."""
    if client is None and n_jobs == 1:
        yield from (_one(study, task, seed) for task in tasks)
        return
    # Workers may be threads of this process. Other libraries' uses of `catch_warnings` can then
    # overlap and leave the filters changed, so the filters are restored here.
    with warnings.catch_warnings():
        if client is None:
            yield from _locally(study, tasks, seed, n_jobs)
        else:
            yield from on_cluster(study, tasks, seed, client)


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
