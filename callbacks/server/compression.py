"""Gzip. Flask-Compress would hold back a stream's frames, and compress Plotly anew for everyone."""

import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache

from flask import Response, request

JSON_LINES = "application/x-ndjson"  # the type of frames, and of our other answers
_TEXT_TYPES = ("text/", "application/json", "application/javascript", "image/svg", JSON_LINES)

_MIN_BYTES = 500  # anything shorter fits in one packet as it is
_MIN_CACHED_BYTES = 50_000  # a smaller static file is quick to compress again
_FAST_LEVEL = 1  # for what is compressed while a user waits
_THOROUGH_LEVEL = 6  # for what is compressed once
_GZIP_FORMAT = 16 + zlib.MAX_WBITS  # zlib's way to ask for gzip's header


def compress(response: Response) -> Response:
    """Compress a response in place, if it is text and the client accepts gzip."""
    if response.status_code != 200 or not (response.mimetype or "").startswith(_TEXT_TYPES):
        return response
    response.vary.add("Accept-Encoding")
    if not request.accept_encodings["gzip"] or response.content_encoding:
        return response
    if request.method == "POST" and response.is_streamed:
        response.response = _gzip_stream(response.iter_encoded(), response.mimetype)
    else:
        response.direct_passthrough = False  # lets us read a file that Flask would hand on unread
        data = response.get_data()
        if len(data) < _MIN_BYTES:
            return response
        if request.method != "POST" and len(data) > _MIN_CACHED_BYTES:
            response.set_data(_gzip_static(data))
        else:
            response.set_data(b"".join(_gzip_stream([data], response.mimetype)))
    response.headers["Content-Encoding"] = "gzip"
    return response


def gzip_lines(lines: bytes) -> bytes:
    compressor = _compressor(JSON_LINES)
    return compressor.compress(lines) + compressor.flush()


@lru_cache(maxsize=16)
def _gzip_static(data: bytes) -> bytes:
    return zlib.compress(data, _THOROUGH_LEVEL, _GZIP_FORMAT)


def _gzip_stream(chunks: Iterable[bytes], mimetype: str | None) -> Iterator[bytes]:
    """Compress each chunk so that the client can unpack it before the next one arrives."""
    compressor = _compressor(mimetype)
    for chunk in chunks:
        yield compressor.compress(chunk) + compressor.flush(zlib.Z_SYNC_FLUSH)
    yield compressor.flush()


def _compressor(mimetype: str | None) -> "zlib._Compress":
    # Frames are mostly floats in base64, which has no repeats worth the search. Huffman coding
    # alone wins back what base64 added.
    strategy = zlib.Z_HUFFMAN_ONLY if mimetype == JSON_LINES else zlib.Z_DEFAULT_STRATEGY
    return zlib.compressobj(_FAST_LEVEL, wbits=_GZIP_FORMAT, strategy=strategy)
