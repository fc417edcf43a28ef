"""Share independent jobs out over an executor, or do them here."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from solvers.checks import InputError, quoted

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

MOST_TASKS = 128  # a cluster's scheduler spends about as long on a task as a small job takes


def mapped(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], executor: Executor | None
) -> Iterator[Outcome]:
    """The outcomes, in the order of the jobs."""
    if executor is None:
        yield from map(work, jobs)
        return
    if not isinstance(executor, Executor):
        raise InputError(
            f"The executor must be a concurrent.futures.Executor, not {quoted(executor)}. For "
            "Dask, pass client.get_executor()."
        )
    size = -(-len(jobs) // MOST_TASKS)
    futures = [executor.submit(_each, work, jobs[i : i + size]) for i in range(0, len(jobs), size)]
    try:
        for future in futures:
            yield from future.result()
    finally:
        for future in futures:
            future.cancel()


def _each(work: Callable[[Job], Outcome], jobs: Sequence[Job]) -> list[Outcome]:
    return [work(job) for job in jobs]
