"""What a worker keeps, only to save time."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from cachetools import LRUCache

from solvers.core import Work

K = TypeVar("K")
V = TypeVar("V")


class Cache(Generic[K, V]):
    """Drops the least recently used past a total size. It holds at most `most` entries."""

    def __init__(self, room: float, most: int, size: Callable[[V], float]) -> None:
        self._kept = LRUCache[K, V](room, lambda value: min(max(size(value), room / most), room))
        self._lock = threading.Lock()

    def get(self, key: K) -> V | None:
        with self._lock:
            return self._kept.get(key)

    def put(self, key: K, value: V) -> V:
        with self._lock:
            self._kept[key] = value
        return value

    def kept(self, key: K, work: Work[V]) -> Work[V]:
        """The work is done only if its result is not here."""
        return self.get(key) or self.put(key, (yield from work))
