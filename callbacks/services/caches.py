"""A cache within one worker. It only saves time: any worker can do without it."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from cachetools import LRUCache

from solvers.core import Work

K = TypeVar("K")
V = TypeVar("V")


class Cache(Generic[K, V]):
    """A thread-safe cache that drops the least recently used entries.

    It holds at most `most` entries, and their values' `size` adds up to at most `room`.
    """

    def __init__(self, room: float, most: int, size: Callable[[V], float]) -> None:
        min_size = room / most  # so that the limit on the size also limits the count

        def counted_size(value: V) -> float:
            return min(max(size(value), min_size), room)

        self._entries = LRUCache[K, V](room, counted_size)
        self._lock = threading.Lock()

    def get(self, key: K) -> V | None:
        with self._lock:
            return self._entries.get(key)

    def put(self, key: K, value: V) -> V:
        """Store the value, and return it."""
        with self._lock:
            self._entries[key] = value
        return value

    def get_or_compute(self, key: K, work: Work[V]) -> Work[V]:
        """Return the cached value, or else do the work and cache its result."""
        cached = self.get(key)
        if cached is not None:
            return cached
        result = yield from work
        return self.put(key, result)
