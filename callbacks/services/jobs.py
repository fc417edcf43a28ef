"""How work shares a server with the sliders: one long job per worker, at low priority.

Frames and exports alike are `Work`. The browser hears of its progress, and stops it by hanging up.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from callbacks.fields import limits
from layouts.frames.frame import Frame
from solvers.core import InputError, finish

_RUNNING = threading.Semaphore(1)
_WAITING = threading.Semaphore(2)  # any more would use up the worker's threads
_PATIENCE = 2.0  # seconds
_NICENESS = 6
_PROGRESS_INTERVAL, _PICTURE_INTERVAL = 0.1, 0.6  # seconds
_HEARTBEAT = 5.0  # seconds, after which the last progress is repeated so that nobody hangs up


class BusyError(Exception):
    """The worker has no room for more long work. The browser asks again."""


class Job(NamedTuple):
    work: Generator[Any, None, Frame | None]  # yields the fraction done; an export, its bytes too
    is_long: bool = True
    preview: Callable[[], Frame] | None = None  # of the result so far


class Progress(NamedTuple):
    done: float
    preview: Frame | None = None


Report = Progress | Frame | bytes


def reports(job: Job) -> Generator[Report, None, None]:
    """Computed as they are asked for. A short job reports only its result."""
    if not job.is_long:
        yield from filter(None, [finish(job.work)])
        return
    # A thread of its own, since a priority cannot be raised again.
    background = ThreadPoolExecutor(1, initializer=_yield_the_processor)
    with admitted(_RUNNING), closing(job.work), background:
        yield (latest := Progress(0))
        paced = _paced(job)
        while True:
            coming = background.submit(lambda: next(paced, None))
            while not wait([coming], _HEARTBEAT).done:
                yield latest
            if not (report := coming.result()):
                return
            if isinstance(report, Progress):
                latest = Progress(report.done)
            yield report


def _paced(job: Job) -> Iterator[Report]:
    """Only the time spent computing counts, and not the wait for a slow reader."""
    spent = reported = painted = 0.0
    while spent < limits.LONGEST_JOB:
        began = time.monotonic()
        try:
            item = next(job.work)
        except StopIteration as end:
            yield from filter(None, [end.value])
            return
        spent += time.monotonic() - began
        if isinstance(item, bytes):
            yield from filter(None, [item])
        elif job.preview and spent - painted > _PICTURE_INTERVAL:
            reported = painted = spent
            yield Progress(item, job.preview())
        elif spent - reported > _PROGRESS_INTERVAL:
            reported = spent
            yield Progress(item)
    raise InputError(
        f"This work passed the server's limit of {limits.LONGEST_JOB} seconds. Shorten the "
        "duration or choose fewer methods, or run the exported script."
    )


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


def _yield_the_processor() -> None:
    if sys.platform == "linux":  # elsewhere this would slow the whole process
        os.nice(_NICENESS)
