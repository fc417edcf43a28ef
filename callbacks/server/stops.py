"""Stop a stream by its name. jupyter-server-proxy reads on after the browser has hung up."""

import hashlib
import mmap
from collections.abc import Callable

from flask import Response, request

HEADER = "Spikestep-Stream"  # a random name, which only the browser that asked knows
_SLOTS, _SIZE = 4096, 16

# Made before the workers fork, so that any of them can take the word to stop. Newer names
# overwrite older ones, which needs no lock and no clearing.
_stopped = mmap.mmap(-1, _SLOTS * _SIZE)


def stop() -> Response:
    place, digest = _slot(request.args.get("stream", ""))
    _stopped[place] = digest
    return Response(status=204)


def watch() -> Callable[[], bool]:
    """Tells whether this request's stream has been stopped, even before it began."""
    name = request.headers.get(HEADER, "")
    place, digest = _slot(name)
    return lambda: bool(name) and _stopped[place] == digest


def _slot(name: str) -> tuple[slice, bytes]:
    digest = hashlib.blake2b(name.encode(), digest_size=_SIZE).digest()
    start = int.from_bytes(digest) % _SLOTS * _SIZE
    return slice(start, start + _SIZE), digest
