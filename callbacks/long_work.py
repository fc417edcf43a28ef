"""How long work shares a server with the sliders: one job per worker, at low priority."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from callbacks import limits
from layouts.figures import Json
from solvers.checks import InputError

T = TypeVar("T")

_RUNNING = threading.Semaphore(1)
_WAITING = threading.Semaphore(2)  # any more would use up the worker's threads
_PATIENCE = 2.0  # seconds
_NICENESS = 6
_PROGRESS_INTERVAL, _PICTURE_INTERVAL = 0.1, 0.6  # seconds


class BusyError(Exception):
    """The worker has no room for more long work. The browser asks again."""


def paced(steps: Iterator[float], picture: Callable[[], Json]) -> Iterator[Json]:
    """Frames for a job that yields its fraction done: progress, with the picture so far now and then."""
    began = reported = painted = time.monotonic()
    yield {"progress": 0}
    for done in steps:
        now = time.monotonic()
        if now - began > limits.LONGEST_JOB:
            raise InputError(
                f"This work passed the server's limit of {limits.LONGEST_JOB} seconds. Shorten the "
                "duration or choose fewer methods, or run the exported script."
            )
        if now - painted > _PICTURE_INTERVAL:
            yield picture() | {"progress": done}
            reported = painted = time.monotonic()
        elif now - reported > _PROGRESS_INTERVAL:
            yield {"progress": done}
            reported = now
    yield picture()


@contextmanager
def admitted(place: threading.Semaphore) -> Iterator[None]:
    """Take the place, after a short wait if there is room to wait."""
    if not place.acquire(blocking=False):
        if not _WAITING.acquire(blocking=False):
            raise BusyError
        got_in = place.acquire(timeout=_PATIENCE)
        _WAITING.release()
        if not got_in:
            raise BusyError
    try:
        yield
    finally:
        place.release()


def long_work(job: Iterator[T]) -> Iterator[T]:
    """The job's items, computed as they are asked for."""
    # A thread of its own, since a priority cannot be raised again.
    with admitted(_RUNNING), ThreadPoolExecutor(1, initializer=_yield_the_processor) as background:
        while (item := background.submit(lambda: next(job, None)).result()) is not None:
            yield item


def _yield_the_processor() -> None:
    if sys.platform == "linux":  # elsewhere this would slow the whole process
        os.nice(_NICENESS)
