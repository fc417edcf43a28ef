"""The forms that an answer takes: a line of JSON, a refusal, cached frames, or a stream."""

import gzip
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any

import orjson
from flask import Response, request

from callbacks.server import stops
from callbacks.server.compression import JSON_LINES
from callbacks.services.jobs import Job, Report, reports
from layouts.frames.frame import wire
from solvers.core import InputError

_JSON_OPTIONS = (
    orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS | orjson.OPT_APPEND_NEWLINE
)


def as_line(value: Any) -> bytes:
    """Return the value as a line of JSON. It may hold the parts of a frame."""
    return orjson.dumps(value, default=wire, option=_JSON_OPTIONS)


def one_line(value: Any) -> Response:
    return Response(as_line(value), mimetype=JSON_LINES)


def refusal(problems: dict[str, str], status: int) -> Response:
    """Answer with a message for each bad field. The field "" stands for the whole request."""
    return Response(as_line({"problems": problems}), status, mimetype="application/json")


def problems_of(error: InputError) -> dict[str, str]:
    return {error.field: str(error)}


def from_gzip(lines: bytes) -> Response:
    """Answer with lines that are already in gzip, unpacked only if the client needs that."""
    response = Response(lines, mimetype=JSON_LINES, headers={"Vary": "Accept-Encoding"})
    if request.accept_encodings["gzip"]:
        response.headers["Content-Encoding"] = "gzip"
    else:
        response.set_data(gzip.decompress(lines))
    return response


def stream_of_lines(
    job: Job, line_of: Callable[[Report], bytes], last_line: bytes | None = None
) -> Response:
    """Run the job and stream a line for each of its reports. `last_line` follows a success."""
    is_stopped = stops.watch()
    source = reports(job)

    def lines() -> Iterator[bytes]:
        yield line_of(next(source))
        try:
            for report in source:
                line = line_of(report)
                if is_stopped():
                    return
                yield line
            if last_line:
                yield last_line
        except InputError as error:
            yield as_line({"problems": problems_of(error)})

    return stream(lines(), source, JSON_LINES)


def stream(
    parts: Iterator[bytes], source: Generator[Report, None, None], mimetype: str
) -> Response:
    """Stream the parts, and close `source`, from which they are made, when the client leaves."""
    first = next(parts)  # computed now, while an error can still set the status

    def chunks() -> Iterator[bytes]:
        with closing(source):
            yield first
            yield from parts

    response = Response(chunks(), mimetype=mimetype, headers={"X-Accel-Buffering": "no"})
    response.call_on_close(source.close)
    return response
