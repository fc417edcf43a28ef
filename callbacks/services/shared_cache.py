"""A cache of finished answers, in memory that all workers share.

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

_ENTRY = struct.Struct("16sqqI")  # a key, and the start, length and checksum of its bytes
_CLAIM = struct.Struct("16sd")  # a key, and the time at which a worker began to compute it
_POSITION = struct.Struct("q")  # in a ring buffer

_SLOTS = 1 << 15  # in each hash table; a key that lands on a taken slot replaces what was there
_MAX_SHARE = 1 / 8  # of a ring buffer for one value, so that it cannot push out all the others
_MAX_CLAIM_SECONDS = 2.0  # the worker behind an older claim may have died, so nobody waits longer
_POLL_SECONDS = 0.002  # short beside the time that a frame takes


def digest(*parts: object) -> bytes:
    """Return a key of 16 bytes that stands for these parts."""
    return hashlib.blake2b(repr(parts).encode(errors="replace"), digest_size=16).digest()


class SharedCache:
    """Maps keys from `digest` to bytes. Make it before the workers fork.

    A value that is asked for again is copied to a second buffer. Settings that only one user
    tries therefore cannot push out those that a whole class uses.
    """

    def __init__(self, new_bytes: int, reused_bytes: int) -> None:
        self._new = _RingBuffer(new_bytes)
        self._reused = _RingBuffer(reused_bytes)
        self._claims = _shared_memory(_SLOTS * _CLAIM.size)

    def get(self, key: bytes) -> bytes | None:
        if data := self._reused.get(key):
            return data
        if data := self._new.get(key):
            self._reused.put(data, key)
        return data

    def put(self, data: bytes, *keys: bytes) -> None:
        """Store the data once, under each of the keys."""
        self._new.put(data, *keys)

    @contextmanager
    def claim(self, key: bytes) -> Iterator[None]:
        """Wait while another thread or worker computes this key, and then make the others wait."""
        offset = _offset(key, _CLAIM)
        while self._is_claimed(key):
            time.sleep(_POLL_SECONDS)
        _CLAIM.pack_into(self._claims, offset, key, time.monotonic())
        try:
            yield
        finally:
            _CLAIM.pack_into(self._claims, offset, b"", 0)

    def _is_claimed(self, key: bytes) -> bool:
        claimed_key, since = _CLAIM.unpack_from(self._claims, _offset(key, _CLAIM))
        return claimed_key == key and 0 <= time.monotonic() - since < _MAX_CLAIM_SECONDS


class _RingBuffer:
    """Stores values one after another, and overwrites the oldest when it is full."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._data = _shared_memory(capacity)
        self._entries = _shared_memory(_SLOTS * _ENTRY.size)
        self._next_start = _shared_memory(_POSITION.size)

    def get(self, key: bytes) -> bytes | None:
        stored_key, start, length, checksum = _ENTRY.unpack_from(
            self._entries, _offset(key, _ENTRY)
        )
        if stored_key != key:
            return None
        data = self._data[start : start + length]
        if _checksum(key, data) != checksum:
            return None
        return data

    def put(self, data: bytes, *keys: bytes) -> None:
        length = len(data)
        if length > _MAX_SHARE * self._capacity:
            return
        (start,) = _POSITION.unpack_from(self._next_start)
        if not 0 <= start <= self._capacity - length:
            start = 0
        _POSITION.pack_into(self._next_start, 0, start + length)
        self._data[start : start + length] = data
        for key in keys:
            checksum = _checksum(key, data)
            _ENTRY.pack_into(self._entries, _offset(key, _ENTRY), key, start, length, checksum)


def _shared_memory(size: int) -> mmap.mmap:
    """Return zeroed memory that forked processes share. It takes up room only as it is written."""
    return mmap.mmap(-1, size)


def _offset(key: bytes, record: struct.Struct) -> int:
    """Return where the key's slot begins, in a hash table of such records."""
    slot = int.from_bytes(key[:4]) % _SLOTS
    return slot * record.size


def _checksum(key: bytes, data: bytes) -> int:
    return zlib.crc32(data, zlib.crc32(key))
