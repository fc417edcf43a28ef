"""Sends an export: in lines with its progress for the page, or as a plain file for programs."""

import codecs
import errno
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flask import Response

from callbacks.server import responses
from callbacks.server.responses import as_line
from callbacks.services.jobs import Job, Progress, Report, reports
from solvers.core import InputError

# A proxy commonly gives up after 60 seconds of silence, and a file has no room for padding. So a
# few of its own bytes are held back, and sent singly while the work gives nothing.
_MAX_SILENCE_SECONDS = 35.0  # three of these silences and one more outlast the longest job
_HELD_BACK_BYTES = 4


class _FileType(NamedTuple):
    ending: str
    mimetype: str
    opening: bytes = b""  # what every such file begins with, which can be sent before any work


_CSV = _FileType("csv", "text/csv", codecs.BOM_UTF8)
_PYTHON = _FileType("py", "text/x-python")
_PROGRAM_TYPES = {"script": _PYTHON, "python": _PYTHON, "c": _FileType("c", "text/x-c")}


def as_lines(job: Job) -> Response:
    """Stream the file's parts and the progress as lines of JSON, and end with a line of `done`."""
    return responses.stream_of_lines(job, _line_of, last_line=as_line({"done": True}))


def _line_of(report: Report) -> bytes:
    if isinstance(report, bytes):
        return as_line({"text": report.decode()})
    assert isinstance(report, Progress)
    return as_line({"progress": report.done})


def as_file(job: Job, page: str, kind: str) -> Response:
    """Stream the file itself. It never falls silent, nor passes for whole if it is not."""
    file_type = _PROGRAM_TYPES.get(kind, _CSV)
    source = reports(job)
    response = responses.stream(_file_parts(source, file_type.opening), source, file_type.mimetype)
    name = f"spikestep-{page}-{kind}.{file_type.ending}"
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def _file_parts(source: Iterable[Report], opening: bytes) -> Iterator[bytes]:
    """Yield the file's bytes with no long silence. An error before the first part is raised as is."""
    unsent = opening
    has_begun = False
    last_sent = time.monotonic()
    try:
        for report in source:
            if isinstance(report, bytes):
                unsent += report.removeprefix(opening)
                opening = b""  # only the first part repeats it
                part = unsent[:-_HELD_BACK_BYTES]
            elif time.monotonic() - last_sent > _MAX_SILENCE_SECONDS:
                part = unsent[:1]
            else:
                continue
            if part:
                unsent = unsent[len(part) :]
                has_begun = True
                yield part
                last_sent = time.monotonic()
    except InputError as error:
        if not has_begun:
            raise
        # The status has been sent. Some proxies hide a broken transfer, so the file says it too.
        yield unsent + f"\nINCOMPLETE FILE: {error}\n".encode()
        raise ConnectionResetError(errno.ECONNRESET, f"An export broke off: {error}") from None
    yield unsent
