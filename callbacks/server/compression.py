"""Gzip. Flask-Compress would hold back a stream's frames, and compress Plotly anew for everyone."""

import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache

from flask import Response, request

FRAMES = "application/x-ndjson"
_SMALLEST, _SMALLEST_KEPT = 500, 50_000  # bytes that are worth compressing, and remembering
_GZIP = 16 + zlib.MAX_WBITS
_TEXT = ("text/", "application/json", "application/javascript", "image/svg", FRAMES)


def compress(response: Response) -> Response:
    if response.status_code != 200 or not (response.mimetype or "").startswith(_TEXT):
        return response
    response.vary.add("Accept-Encoding")
    if not request.accept_encodings["gzip"] or response.content_encoding:
        return response
    if request.method == "POST" and response.is_streamed:
        response.response = _stream(response.iter_encoded(), response.mimetype)
    else:
        response.direct_passthrough = False
        data = response.get_data()
        if len(data) < _SMALLEST:
            return response
        is_static = request.method != "POST" and len(data) > _SMALLEST_KEPT
        response.set_data(
            _static(data) if is_static else b"".join(_stream([data], response.mimetype))
        )
    response.headers["Content-Encoding"] = "gzip"
    return response


@lru_cache(maxsize=16)
def _static(data: bytes) -> bytes:
    return zlib.compress(data, 6, _GZIP)


def zipped(frames: bytes) -> bytes:
    compressor = _compressor(FRAMES)
    return compressor.compress(frames) + compressor.flush()


def _compressor(mimetype: str | None) -> "zlib._Compress":
    # Base64 of floats has no repeats worth the search; Huffman coding alone wins back its third.
    strategy = zlib.Z_HUFFMAN_ONLY if mimetype == FRAMES else zlib.Z_DEFAULT_STRATEGY
    return zlib.compressobj(1, wbits=_GZIP, strategy=strategy)


def _stream(chunks: Iterable[bytes], mimetype: str | None) -> Iterator[bytes]:
    compressor = _compressor(mimetype)
    for chunk in chunks:
        yield compressor.compress(chunk) + compressor.flush(zlib.Z_SYNC_FLUSH)
    yield compressor.flush()
