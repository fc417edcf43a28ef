"""The routes that answer the controls. They bypass Dash's renderer, which cannot cancel work."""

import gzip
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import segno
from flask import Flask, Response, abort, current_app, request

import solvers
from callbacks.fields import limits
from callbacks.fields.form import Form, read_form
from callbacks.fields.models import read_model
from callbacks.pages import PAGES
from callbacks.server import stops
from callbacks.server.compression import FRAMES, zipped
from callbacks.server.downloads import CSV_OPENING, file_parts
from callbacks.server.opening import checked_fields
from callbacks.server.quick import ProblemsError, QuickFrames, as_line, edition
from callbacks.services import uploads
from callbacks.services.jobs import BusyError, Job, Report, reports
from layouts.frames.frame import Frame, Json, wire
from solvers.core import InputError

_KEPT_FOR = 86_400  # seconds
_PROGRAMS = dict.fromkeys(("script", "python"), ("py", "text/x-python")) | {"c": ("c", "text/x-c")}


def register(server: Flask) -> None:
    server.post("/api/model")(try_model)
    server.post("/api/files")(read_files)
    server.post("/api/qr")(qr_code)
    server.post("/api/stop")(stops.stop)
    server.post("/api/<page>")(frames)
    server.get("/api/<page>")(kept_frame)
    server.post("/api/<page>/ahead")(frames_ahead)
    server.post("/api/<page>/<kind>")(download)
    server.get("/health")(health)
    server.register_error_handler(InputError, lambda error: refusal(_problems(error), 422))
    server.extensions["quick frames"] = QuickFrames()
    server.register_error_handler(ProblemsError, lambda error: refusal(error.args[0], 422))
    server.register_error_handler(BusyError, _busy)


def refusal(problems: dict[str, str], status: int) -> Response:
    return Response(as_line({"problems": problems}), status, mimetype="application/json")


def frames(page: str) -> Response:
    """One frame per line. Closing the connection stops the work."""
    found = _quick().answer(_known(page), checked_fields(request.json), "draft" in request.args)
    return (
        _zipped(found) if isinstance(found, bytes) else _in_lines(found.job, {"link": found.link})
    )


def kept_frame(page: str) -> Response:
    """The same by GET, for caches. Long work that is not yet done gives no content: it takes a POST."""
    fields = checked_fields(request.args.to_dict())
    is_current, is_draft = (
        fields.pop("edition", "") == edition(),
        fields.pop("draft", None) is not None,
    )
    found = _quick().answer(_known(page), fields, is_draft)
    response = _zipped(found) if isinstance(found, bytes) else Response(status=204)
    is_kept = is_current and isinstance(found, bytes)
    response.headers["Cache-Control"] = (
        f"public, max-age={_KEPT_FOR}, immutable" if is_kept else "no-store"
    )
    return response


def frames_ahead(page: str) -> Response:
    """A line for each of a slider's `values`: its draft, or null if that cannot be had cheaply."""
    fields, field = checked_fields(request.json), request.args.get("field", "")

    def line(value: str) -> bytes:
        with suppress(ProblemsError, InputError):
            return _quick().ahead(_known(page), fields | {field: value}) or as_line(None)
        return as_line(None)

    values = request.args.get("values", "").split(",")[: limits.MOST_AHEAD]
    return _zipped(zipped(b"".join(map(line, values))))


def _quick() -> QuickFrames:
    return current_app.extensions["quick frames"]


def _zipped(data: bytes) -> Response:
    response = Response(data, mimetype=FRAMES, headers={"Vary": "Accept-Encoding"})
    if request.accept_encodings["gzip"]:
        response.headers["Content-Encoding"] = "gzip"
    else:
        response.set_data(gzip.decompress(data))
    return response


def _known(page: str) -> str:
    if page not in PAGES:
        abort(404, f"The pages are: {', '.join(PAGES)}.")
    return page


def try_model() -> Response:
    """Compile a user's model while the page still shows the old one. Gives the fields to open."""
    read_model(form := Form(checked_fields(request.json), {}))
    if "source" in form.problems:
        return refusal({"source": form.problems["source"]}, 422)
    kept = {name: given for name, given in request.json.items() if name not in form.problems}
    return Response(as_line({"fields": kept}), mimetype=FRAMES)


def read_files() -> Response:
    """Make one text of the files that a user dropped."""
    request.max_content_length = limits.UPLOAD_BYTES
    return Response(as_line(uploads.answer_to(request.json)), mimetype=FRAMES)


def qr_code() -> Response:
    """The dark squares of a QR code for the field `text`, as rows of 0 and 1."""
    try:
        code = segno.make_qr(checked_fields(request.json).get("text", ""), error="l")
    except segno.DataOverflowError:
        raise InputError("This link is too long for a QR code. Use Copy link instead.") from None
    return Response(as_line({"rows": [list(row) for row in code.matrix]}), mimetype=FRAMES)


def download(page: str, kind: str) -> Response:
    """The file itself, or with ?progress, its parts as lines among those of progress."""
    chosen, _ = _read(page)
    if kind not in PAGES[page].exports:
        abort(404, f"This page exports: {', '.join(PAGES[page].exports)}.")
    job = Job(PAGES[page].exports[kind](chosen))
    if "progress" in request.args:
        return _in_lines(job, {}, as_line({"done": True}))
    source = reports(job)
    parts = file_parts(source, b"" if kind in _PROGRAMS else CSV_OPENING)
    ending, mimetype = _PROGRAMS.get(kind, ("csv", "text/csv"))
    response = _streamed(next(parts), parts, source, mimetype)
    name = f"spikestep-{page}-{kind}.{ending}"
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def _in_lines(job: Job, address: Json, *closing_lines: bytes) -> Response:
    def line(report: Report) -> bytes:
        if isinstance(report, bytes):
            return as_line({"text": report.decode()})
        if isinstance(report, Frame):
            return as_line(wire(report) | address)
        return as_line(
            {"progress": report.done} | (wire(report.preview) | address if report.preview else {})
        )

    def rest() -> Iterator[bytes]:
        try:
            for report in source:
                if is_stopped():
                    return
                yield line(report)
            yield from closing_lines
        except InputError as error:
            yield as_line({"problems": _problems(error)})

    is_stopped = stops.watch()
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
    chosen, form = read_form(PAGES[_known(page)].read, checked_fields(request.json))
    if form.problems:
        raise ProblemsError(form.problems)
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


def _problems(error: InputError) -> dict[str, str]:
    return {error.field: str(error)}


def _busy(error: BusyError) -> Response:
    response = refusal({"": "The server is busy with other work. Try again shortly."}, 429)
    response.headers["Retry-After"] = "1"
    return response
