"""The routes that answer the controls. They bypass Dash's renderer, which cannot cancel work."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import orjson
import segno
from flask import Flask, Response, abort, request

import solvers
from callbacks.fields import limits
from callbacks.fields.form import Form, read_form
from callbacks.fields.links import link
from callbacks.fields.models import read_model
from callbacks.pages import PAGES
from callbacks.server.opening import checked_fields
from callbacks.services import uploads
from callbacks.services.jobs import BusyError, Job, Report, reports
from layouts.frames.frame import Frame, Json, wire
from solvers.core import InputError

FRAMES = "application/x-ndjson"
_PROGRAMS = dict.fromkeys(("script", "python"), ("py", "text/x-python")) | {"c": ("c", "text/x-c")}


def register(server: Flask) -> None:
    server.post("/api/model")(try_model)
    server.post("/api/files")(read_files)
    server.post("/api/qr")(qr_code)
    server.post("/api/<page>")(frames)
    server.post("/api/<page>/<kind>")(download)
    server.get("/health")(health)
    server.register_error_handler(InputError, lambda error: refusal(_problems(error), 422))
    server.register_error_handler(BusyError, _busy)


def refusal(problems: dict[str, str], status: int) -> Response:
    return Response(_line({"problems": problems}), status, mimetype="application/json")


def frames(page: str) -> Response:
    """One frame per line. Closing the connection stops the work."""
    chosen, form = _read(page)
    begin = ("draft" in request.args and PAGES[page].draft) or PAGES[page].job
    return _in_lines(begin(chosen), {"link": link(form.fields())})


def try_model() -> Response:
    """Compile a user's model while the page still shows the old one. Gives the fields to open."""
    read_model(form := Form(checked_fields(request.json), {}))
    if "source" in form.problems:
        return refusal({"source": form.problems["source"]}, 422)
    kept = {name: given for name, given in request.json.items() if name not in form.problems}
    return Response(_line({"fields": kept}), mimetype=FRAMES)


def read_files() -> Response:
    """Make one text of the files that a user dropped."""
    request.max_content_length = limits.UPLOAD_BYTES
    return Response(_line(uploads.answer_to(request.json)), mimetype=FRAMES)


def qr_code() -> Response:
    """The dark squares of a QR code for the field `text`, as rows of 0 and 1."""
    try:
        code = segno.make_qr(checked_fields(request.json).get("text", ""), error="l")
    except segno.DataOverflowError:
        raise InputError("This link is too long for a QR code. Use Copy link instead.") from None
    return Response(_line({"rows": [list(row) for row in code.matrix]}), mimetype=FRAMES)


def download(page: str, kind: str) -> Response:
    """The file itself, or with ?progress, its parts as lines among those of progress."""
    chosen, _ = _read(page)
    if kind not in PAGES[page].exports:
        abort(404, f"This page exports: {', '.join(PAGES[page].exports)}.")
    job = Job(PAGES[page].exports[kind](chosen))
    if "progress" in request.args:
        return _in_lines(job, {}, _line({"done": True}))
    source = reports(job)
    parts = (report for report in source if isinstance(report, bytes))
    ending, mimetype = _PROGRAMS.get(kind, ("csv", "text/csv"))
    response = _streamed(next(parts), parts, source, mimetype)
    name = f"spikestep-{page}-{kind}.{ending}"
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def _in_lines(job: Job, address: Json, *closing_lines: bytes) -> Response:
    def line(report: Report) -> bytes:
        if isinstance(report, bytes):
            return _line({"text": report.decode()})
        if isinstance(report, Frame):
            return _line(wire(report) | address)
        return _line(
            {"progress": report.done} | (wire(report.preview) | address if report.preview else {})
        )

    def rest() -> Iterator[bytes]:
        try:
            yield from map(line, source)
            yield from closing_lines
        except InputError as error:
            yield _line({"problems": _problems(error)})

    first = line(next(source := reports(job)))
    return (
        _streamed(first, rest(), source, FRAMES)
        if job.is_long
        else Response(first, mimetype=FRAMES)
    )


def health() -> tuple[Json, int]:
    """Healthy means that the engine still gives the paper's seven spikes."""
    spikes = solvers.simulate("hodgkin-huxley", "strang", h=0.4).spike_count
    is_right = spikes == 7
    return {"status": "ok" if is_right else "wrong", "spikes": spikes}, 200 if is_right else 503


def _read(page: str) -> tuple[Any, Form]:
    if page not in PAGES:
        abort(404, f"The pages are: {', '.join(PAGES)}.")
    chosen, form = read_form(PAGES[page].read, checked_fields(request.json))
    if form.problems:
        abort(refusal(form.problems, 422))
    return chosen, form


def _streamed(first: bytes, rest: Iterator[bytes], source: Any, mimetype: str) -> Response:
    """`source` has already begun, so that its refusals could still set the status."""

    def chunks() -> Iterator[bytes]:
        with closing(source):
            yield first
            yield from rest

    response = Response(chunks(), mimetype=mimetype, headers={"X-Accel-Buffering": "no"})
    response.call_on_close(source.close)
    return response


def _line(frame: Json) -> bytes:
    options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS
    return orjson.dumps(frame, wire, options | orjson.OPT_APPEND_NEWLINE)


def _problems(error: InputError) -> dict[str, str]:
    return {error.field: str(error)}


def _busy(error: BusyError) -> Response:
    response = refusal({"": "The server is busy with other long work. Try again shortly."}, 429)
    response.headers["Retry-After"] = "1"
    return response
