"""The routes that answer the controls. They bypass Dash's renderer, which cannot cancel work."""

from typing import Any

import segno
from flask import Flask, Response, abort, current_app, request

import solvers
from callbacks.fields import limits
from callbacks.fields.form import Form, ProblemsError, read_valid_form
from callbacks.fields.models import read_model
from callbacks.pages import PAGES
from callbacks.server import downloads, responses, stops
from callbacks.server.compression import gzip_lines
from callbacks.server.opening import checked_fields
from callbacks.server.quick import FrameCache, MissingFrame, edition
from callbacks.server.responses import as_line, one_line, problems_of, refusal
from callbacks.services import uploads
from callbacks.services.jobs import BusyError, Job, Progress, Report
from layouts.frames.frame import Frame, Json, wire
from solvers.core import InputError

_FRAME_CACHE = "frame cache"  # its name among Flask's extensions
_MAX_AGE_SECONDS = 86_400  # of a frame in a browser or a proxy; an upgrade changes its address
_HEALTHY_SPIKE_COUNT = 7  # as in the paper


def register(server: Flask) -> None:
    server.extensions[_FRAME_CACHE] = FrameCache()

    server.post("/api/model")(try_model)
    server.post("/api/files")(read_files)
    server.post("/api/qr")(qr_code)
    server.post("/api/stop")(stops.stop)
    server.post("/api/<page>")(frames)
    server.get("/api/<page>")(cacheable_frame)
    server.post("/api/<page>/ahead")(frames_ahead)
    server.post("/api/<page>/<kind>")(download)
    server.get("/health")(health)

    server.register_error_handler(InputError, lambda error: refusal(problems_of(error), 422))
    server.register_error_handler(ProblemsError, lambda error: refusal(error.problems, 422))
    server.register_error_handler(BusyError, _refuse_as_busy)


def frames(page: str) -> Response:
    """Answer with the page's frame. Long work streams its progress first, until the client leaves."""
    _check_page(page)
    fields = checked_fields(request.json)
    found = _frame_cache().answer(page, fields, may_be_draft="draft" in request.args)
    if isinstance(found, bytes):
        return responses.from_gzip(found)
    return _stream_long_frame(found)


def _stream_long_frame(missing: MissingFrame) -> Response:
    cache = _frame_cache()  # the stream outlives the request's context

    def line_of(report: Report) -> bytes:
        if isinstance(report, Frame):
            return cache.finish_long(missing, report)
        assert isinstance(report, Progress)
        line: dict[str, Any] = {"progress": report.done}
        if report.preview:
            line |= wire(report.preview) | {"link": missing.link}
        return as_line(line)

    return responses.stream_of_lines(missing.job, line_of)


def cacheable_frame(page: str) -> Response:
    """Answer a GET, which browsers and proxies may cache, with the page's frame.

    Long work that has not yet been done gives no content: it takes a POST.
    """
    fields = checked_fields(request.args.to_dict())
    _check_page(page)
    is_current = fields.pop("edition", "") == edition()
    may_be_draft = fields.pop("draft", None) is not None
    found = _frame_cache().answer(page, fields, may_be_draft)
    if not isinstance(found, bytes):
        return Response(status=204, headers={"Cache-Control": "no-store"})
    response = responses.from_gzip(found)
    if is_current:
        response.headers["Cache-Control"] = f"public, max-age={_MAX_AGE_SECONDS}, immutable"
    else:
        response.headers["Cache-Control"] = "no-store"
    return response


def frames_ahead(page: str) -> Response:
    """Answer with a line for each of a slider's `values`: its draft, or null if that is costly."""
    fields = checked_fields(request.json)
    _check_page(page)
    slider = request.args.get("field", "")
    values = request.args.get("values", "").split(",")
    lines = []
    for value in values[: limits.MAX_FRAMES_AHEAD]:
        try:
            draft = _frame_cache().ahead(page, fields | {slider: value})
        except (ProblemsError, InputError):
            draft = None
        lines.append(draft or as_line(None))
    return responses.from_gzip(gzip_lines(b"".join(lines)))


def download(page: str, kind: str) -> Response:
    """Answer with an exported file, or with ?progress, with lines of its parts and its progress."""
    _check_page(page)
    settings, _ = read_valid_form(PAGES[page].read, checked_fields(request.json))
    exports = PAGES[page].exports
    if kind not in exports:
        abort(404, f"This page exports: {', '.join(exports)}.")
    job = Job(exports[kind](settings))
    if "progress" in request.args:
        return downloads.as_lines(job)
    return downloads.as_file(job, page, kind)


def try_model() -> Response:
    """Compile a user's model while the page still shows the old one, and give the fields to open."""
    fields = checked_fields(request.json)
    form = Form(fields, {})
    read_model(form)
    if "source" in form.problems:
        return refusal({"source": form.problems["source"]}, 422)
    if "cell" in form.problems and fields["cell"] in form.settings["cell"].options:
        # The cell is still there, so the fault lies in its text.
        return refusal({"source": form.problems["cell"]}, 422)
    valid = {name: value for name, value in fields.items() if name not in form.problems}
    return one_line({"fields": valid})


def read_files() -> Response:
    """Make one text of the files that a user dropped."""
    request.max_content_length = limits.MAX_UPLOAD_BYTES
    return one_line(uploads.answer_to(request.json))


def qr_code() -> Response:
    """Answer with a QR code for the field `text`, as rows in which 1 is a dark square."""
    text = checked_fields(request.json).get("text", "")
    try:
        code = segno.make_qr(text, error="l")
    except segno.DataOverflowError:
        raise InputError("This link is too long for a QR code. Use Copy link instead.") from None
    return one_line({"rows": [list(row) for row in code.matrix]})


def health() -> tuple[Json, int]:
    """Report whether the engine still gives the paper's seven spikes."""
    spikes = solvers.simulate("hodgkin-huxley", "strang", h=0.4).spike_count
    if spikes != _HEALTHY_SPIKE_COUNT:
        return {"status": "wrong", "spikes": spikes}, 503
    return {"status": "ok", "spikes": spikes}, 200


def _frame_cache() -> FrameCache:
    return current_app.extensions[_FRAME_CACHE]


def _check_page(page: str) -> None:
    if page not in PAGES:
        abort(404, f"The pages are: {', '.join(PAGES)}.")


def _refuse_as_busy(error: BusyError) -> Response:
    response = refusal({"": "The server is busy with other work. Try again shortly."}, 429)
    response.headers["Retry-After"] = "1"
    return response
