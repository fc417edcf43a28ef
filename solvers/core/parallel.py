"""Share independent tasks out over an executor, or do them here."""

import math
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from typing import TypeVar

from solvers.core.checks import InputError, quoted

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_MAX_BATCHES = 128  # a cluster's scheduler spends about as long on a batch as a small task takes


def mapped(
    work: Callable[[Task], Answer], tasks: Sequence[Task], executor: Executor | None
) -> Generator[Answer, None, None]:
    """Yield the answer to each task, in order. Closing it cancels those that have not begun."""
    if executor is None:
        yield from map(work, tasks)
        return
    if not isinstance(executor, Executor):
        raise InputError(
            f"The executor must be a concurrent.futures.Executor, not {quoted(executor)}. For "
            "Dask, pass client.get_executor()."
        )
    size = math.ceil(len(tasks) / _MAX_BATCHES)
    futures = [
        executor.submit(_do_batch, work, tasks[i : i + size]) for i in range(0, len(tasks), size)
    ]
    try:
        for future in futures:
            yield from future.result()
    finally:
        for future in futures:
            future.cancel()


def _do_batch(work: Callable[[Task], Answer], tasks: Sequence[Task]) -> list[Answer]:
    return [work(task) for task in tasks]
