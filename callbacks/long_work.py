"""How long work shares a server with the sliders: one job per worker, at low priority."""

import os
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

_RUNNING = threading.Semaphore(1)
_WAITING = threading.Semaphore(2)  # any more would use up the worker's threads
_PATIENCE = 2.0  # seconds
_NICENESS = 6


class BusyError(Exception):
    """The worker has no room for more long work. The browser asks again."""


def long_work(job: Iterator[T]) -> Iterator[T]:
    """The job's items, computed as they are asked for."""
    if not _WAITING.acquire(blocking=False):
        raise BusyError
    admitted = _RUNNING.acquire(timeout=_PATIENCE)
    _WAITING.release()
    if not admitted:
        raise BusyError
    try:
        # A thread of its own, since a priority cannot be raised again.
        with ThreadPoolExecutor(1, initializer=_yield_the_processor) as background:
            while (item := background.submit(lambda: next(job, None)).result()) is not None:
                yield item
    finally:
        _RUNNING.release()


def _yield_the_processor() -> None:
    if sys.platform == "linux":  # elsewhere this would slow the whole process
        os.nice(_NICENESS)
