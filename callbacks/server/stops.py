"""Stop a stream by its name. jupyter-server-proxy reads on after the browser has hung up."""

import hashlib
import mmap
from collections.abc import Callable

from flask import Response, request

_NAME_HEADER = "Spikestep-Stream"  # holds a random name, which only the browser that asked knows
_SLOTS = 4096  # far more than the streams that are stopped at any one time
_DIGEST_BYTES = 16

# A hash table of the stopped streams' digests. It is made before the workers fork, so that any of
# them can take the word to stop. Newer names overwrite older ones, which needs no lock or clearing.
_stopped = mmap.mmap(-1, _SLOTS * _DIGEST_BYTES)


def stop() -> Response:
    """Mark the stream that the request names as stopped."""
    digest = _digest(request.args.get("stream", ""))
    _stopped[_slot(digest)] = digest
    return Response(status=204)


def watch() -> Callable[[], bool]:
    """Return a test of whether this request's stream has been stopped, even before it began."""
    name = request.headers.get(_NAME_HEADER, "")
    if not name:
        return lambda: False
    digest = _digest(name)
    slot = _slot(digest)
    return lambda: _stopped[slot] == digest


def _digest(name: str) -> bytes:
    return hashlib.blake2b(name.encode(), digest_size=_DIGEST_BYTES).digest()


def _slot(digest: bytes) -> slice:
    start = int.from_bytes(digest) % _SLOTS * _DIGEST_BYTES
    return slice(start, start + _DIGEST_BYTES)
