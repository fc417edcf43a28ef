"""Finished answers, in memory that all workers share.

There is no lock, since a worker may be killed while it holds one. An entry that is torn, or whose
bytes have been overwritten, fails its checksum and counts as absent.
"""

import hashlib
import mmap
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

_ENTRY = struct.Struct("16sqqI")  # the key's digest, and its bytes' start, length and checksum
_CLAIM = struct.Struct("16sd")  # the key's digest, and since when some worker has been computing it
_END = struct.Struct("q")
_SLOTS = 1 << 15
_PATIENCE, _GLANCE = 2.0, 0.002  # seconds


def digest(*parts: object) -> bytes:
    return hashlib.blake2b(repr(parts).encode(errors="replace"), digest_size=16).digest()


class _Ring:
    """The oldest bytes are overwritten first. Memory is taken only as it fills."""

    def __init__(self, room: int) -> None:
        self._entries, self._end = mmap.mmap(-1, _SLOTS * _ENTRY.size), mmap.mmap(-1, _END.size)
        self._bytes, self._room = mmap.mmap(-1, room), room

    def get(self, key: bytes) -> bytes | None:
        found, start, length, checksum = _ENTRY.unpack_from(self._entries, _slot(key) * _ENTRY.size)
        if found != key:
            return None
        data = self._bytes[start : start + length]
        return data if zlib.crc32(data, zlib.crc32(key)) == checksum else None

    def put(self, data: bytes, *keys: bytes) -> None:
        if len(data) > self._room // 8:
            return
        (start,) = _END.unpack_from(self._end)
        start = start if 0 <= start <= self._room - len(data) else 0
        _END.pack_into(self._end, 0, start + len(data))
        self._bytes[start : start + len(data)] = data
        for key in keys:
            entry = key, start, len(data), zlib.crc32(data, zlib.crc32(key))
            _ENTRY.pack_into(self._entries, _slot(key) * _ENTRY.size, *entry)


class Shelf:
    """Make it before the workers fork.

    What is asked for again moves to a place of its own, so that settings which nobody shares
    cannot push out those of a class.
    """

    def __init__(self, room_for_new: int, room_for_shared: int) -> None:
        self._new, self._shared = _Ring(room_for_new), _Ring(room_for_shared)
        self._claims = mmap.mmap(-1, _SLOTS * _CLAIM.size)

    def get(self, key: bytes) -> bytes | None:
        if data := self._shared.get(key):
            return data
        if data := self._new.get(key):
            self._shared.put(data, key)
        return data

    def put(self, data: bytes, *keys: bytes) -> None:
        self._new.put(data, *keys)

    @contextmanager
    def turn(self, key: bytes) -> Iterator[None]:
        """Wait while another is computing this key, and then have others wait."""
        place = _slot(key) * _CLAIM.size
        while True:
            claimed, since = _CLAIM.unpack_from(self._claims, place)
            if claimed != key or not 0 <= time.monotonic() - since < _PATIENCE:
                break
            time.sleep(_GLANCE)
        _CLAIM.pack_into(self._claims, place, key, time.monotonic())
        try:
            yield
        finally:
            _CLAIM.pack_into(self._claims, place, b"", 0)


def _slot(key: bytes) -> int:
    return int.from_bytes(key[:4]) % _SLOTS
