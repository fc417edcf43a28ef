"""How busy the server is with quick frames: when to refuse one, and when there is time to spare."""

import math
import mmap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from callbacks.services.jobs import BusyError

# A worker counts the frames that it is computing at once. Lower counts refuse sooner, and higher
# ones answer later.
_FULL_COUNT = 5  # from here on, the worker is full
_CALM_COUNT = 2  # it stays full until the count is back down to this
_MAX_FULL_SECONDS = 0.3  # a burst is worked off, and only a queue that lasts longer is refused
_STRICT_SECONDS = 0.5  # after a refusal no queue may form for so long, so that answers stay quick

# The server has no time to spare if all its workers together began so many frames so recently.
_RECENT_COUNT = 48
_RECENT_SECONDS = 1.0

# Work ahead of the user waits up to 50 ms for a gap between the frames that users wait for.
_POLL_SECONDS = 0.002
_MAX_POLLS = 25


class Load:
    """Admits or refuses the computing of a frame. Make it before the workers fork."""

    def __init__(self) -> None:
        shared_memory = mmap.mmap(-1, _RECENT_COUNT * np.dtype(float).itemsize)
        self._recent_starts = np.frombuffer(shared_memory)  # of all workers; the rest is per worker
        self._lock = threading.Lock()
        self._computing_count = 0
        self._full_since = math.inf
        self._strict_until = 0.0
        self._working_ahead = threading.Lock()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Count a frame that a user waits for, or raise BusyError if the worker is overloaded."""
        now = time.monotonic()
        with self._lock:
            self._refuse_if_overloaded(now)
            self._computing_count += 1
        oldest = self._recent_starts.argmin()
        self._recent_starts[oldest] = now
        try:
            yield
        finally:
            with self._lock:
                self._computing_count -= 1

    @contextmanager
    def spare_time(self) -> Iterator[bool]:
        """Yield whether there is time to compute a frame that nobody has asked for yet."""
        is_busy = time.monotonic() - self._recent_starts.min() <= _RECENT_SECONDS
        if is_busy or not self._working_ahead.acquire(blocking=False):
            yield False
            return
        try:
            yield self._becomes_idle()
        finally:
            self._working_ahead.release()

    def _refuse_if_overloaded(self, now: float) -> None:
        if self._computing_count <= _CALM_COUNT:
            self._full_since = math.inf
        elif self._computing_count >= _FULL_COUNT:
            self._full_since = min(self._full_since, now)
        has_lasting_queue = now - self._full_since > _MAX_FULL_SECONDS
        would_queue_again = now < self._strict_until and self._computing_count >= _CALM_COUNT
        if has_lasting_queue or would_queue_again:
            self._strict_until = now + _STRICT_SECONDS
            raise BusyError

    def _becomes_idle(self) -> bool:
        """Wait briefly for this worker to finish its frames, and return whether it did."""
        for _ in range(_MAX_POLLS):
            if self._computing_count == 0:
                return True
            time.sleep(_POLL_SECONDS)
        return self._computing_count == 0
