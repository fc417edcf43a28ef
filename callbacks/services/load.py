"""How busy the server is with quick frames: when to refuse one, and when there is time to spare."""

import mmap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from callbacks.services.jobs import BusyError

_FULL, _CALM = 5, 2  # frames that a worker is computing at once
_LONGEST_FULL = 0.3  # seconds: a burst is worked off, and only a lasting queue is refused
_STRICT = 0.5  # seconds after a refusal in which no queue may form, so that answers stay quick
_RECENT, _QUIET = 48, 1.0  # the server is busy if it began so many frames within so many seconds
_GLANCE, _MOST_GLANCES = 0.002, 25


class Load:
    """Make it before the workers fork."""

    def __init__(self) -> None:
        self._starts = np.frombuffer(mmap.mmap(-1, 8 * _RECENT))  # of all workers
        self._lock, self._computing, self._full_since = threading.Lock(), 0, np.inf
        self._strict_until = 0.0
        self._spare = threading.Semaphore(1)

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Around a frame that somebody is waiting for."""
        now = time.monotonic()
        with self._lock:
            if self._computing <= _CALM:
                self._full_since = np.inf
            elif self._computing >= _FULL:
                self._full_since = min(self._full_since, now)
            is_strict = now < self._strict_until and self._computing >= _CALM
            if is_strict or now - self._full_since > _LONGEST_FULL:
                self._strict_until = now + _STRICT
                raise BusyError
            self._computing += 1
        self._starts[self._starts.argmin()] = now
        try:
            yield
        finally:
            with self._lock:
                self._computing -= 1

    @contextmanager
    def spare_time(self) -> Iterator[bool]:
        """Around a frame that nobody has asked for yet. Says whether to compute it."""
        is_mine = time.monotonic() - self._starts.min() > _QUIET and self._spare.acquire(False)
        try:
            for _ in range(_MOST_GLANCES * is_mine):
                if not self._computing:
                    break
                time.sleep(_GLANCE)
            yield is_mine and not self._computing
        finally:
            if is_mine:
                self._spare.release()
