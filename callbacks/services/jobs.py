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
from solvers.core import InputError

_RUNNING = threading.Semaphore(1)
_WAITING = threading.Semaphore(2)  # any more would use up the worker's threads
_MAX_WAIT_SECONDS = 2.0  # after this the browser does the waiting, which holds no thread
_NICENESS = 6  # a long job gets about a fifth of a core that it shares with a slider
_PROGRESS_SECONDS = 0.1  # between reports, which is often enough for a bar to move smoothly
_PREVIEW_SECONDS = 0.6  # between previews, which cost far more than reports
_HEARTBEAT_SECONDS = 5.0  # of silence, after which a report is repeated so that nobody hangs up


class BusyError(Exception):
    """The worker has no room for more work. The browser asks again."""


class Job(NamedTuple):
    """The work that makes a page's frame, or an exported file."""

    work: Generator[Any, None, Frame | None]  # yields the fraction done; an export, its bytes too
    is_long: bool = True  # a long job reports its progress, and a quick one is simply finished
    preview: Callable[[], Frame] | None = None  # draws the result so far


class Progress(NamedTuple):
    done: float
    preview: Frame | None = None


Report = Progress | Frame | bytes  # how far a job is, its result, or the next part of its file


def reports(job: Job) -> Generator[Report, None, None]:
    """Run a long job at low priority, only as fast as its reports are read."""
    # The job gets a thread of its own, since a thread's priority cannot be raised again.
    background = ThreadPoolExecutor(1, initializer=_lower_priority)
    with admitted(_RUNNING), closing(job.work), background:
        heartbeat = Progress(0)
        yield heartbeat
        paced = _paced_reports(job)
        while True:
            coming = background.submit(lambda: next(paced, None))
            while not wait([coming], _HEARTBEAT_SECONDS).done:
                yield heartbeat
            report = coming.result()
            if report is None:
                return
            if isinstance(report, Progress):
                heartbeat = Progress(report.done)
            yield report


def _paced_reports(job: Job) -> Iterator[Report]:
    """Do the work and report on it at intervals, until it ends or passes the time limit.

    Only the time spent computing counts, and not the wait for a slow reader.
    """
    spent = 0.0
    last_report = 0.0
    last_preview = 0.0
    while spent < limits.MAX_JOB_SECONDS:
        began = time.monotonic()
        try:
            item = next(job.work)
        except StopIteration as end:
            if end.value is not None:
                yield end.value
            return
        spent += time.monotonic() - began
        if isinstance(item, bytes):
            if item:
                yield item
        elif job.preview and spent - last_preview > _PREVIEW_SECONDS:
            last_report = spent
            last_preview = spent
            yield Progress(item, job.preview())
        elif spent - last_report > _PROGRESS_SECONDS:
            last_report = spent
            yield Progress(item)
    raise InputError(
        f"This work passed the server's limit of {limits.MAX_JOB_SECONDS} seconds. Shorten the "
        "duration or choose fewer methods, or run the exported script."
    )


@contextmanager
def admitted(semaphore: threading.Semaphore) -> Iterator[None]:
    """Hold the semaphore, or raise BusyError if it cannot be had after a short wait."""
    if not semaphore.acquire(blocking=False):
        _wait_for(semaphore)
    try:
        yield
    finally:
        semaphore.release()


def _wait_for(semaphore: threading.Semaphore) -> None:
    if not _WAITING.acquire(blocking=False):
        raise BusyError
    is_acquired = semaphore.acquire(timeout=_MAX_WAIT_SECONDS)
    _WAITING.release()
    if not is_acquired:
        raise BusyError


def _lower_priority() -> None:
    if sys.platform == "linux":  # elsewhere this would slow the whole process, not just the thread
        os.nice(_NICENESS)
