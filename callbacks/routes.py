"""The routes that answer the controls. They bypass Dash's renderer, which cannot cancel work."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import orjson
from flask import Flask, Response, abort, request

import solvers
from callbacks.long_work import BusyError, long_work
from callbacks.pages import PAGES, checked_fields
from callbacks.reading import Reader, read_model
from layouts.figures import Json
from layouts.settings import link
from solvers.checks import InputError

FRAMES = "application/x-ndjson"


def register(server: Flask) -> None:
    server.post("/api/model")(try_model)
    server.post("/api/<page>")(frames)
    server.post("/api/<page>/<kind>")(download)
    server.get("/health")(health)
    server.register_error_handler(InputError, lambda error: refusal(_problems(error), 422))
    server.register_error_handler(BusyError, _busy)


def refusal(problems: dict[str, str], status: int) -> Response:
    return Response(_line({"problems": problems}), status, mimetype="application/json")


def frames(page: str) -> Response:
    """One frame per line. Closing the connection stops the work at its next frame."""
    settings = _settings(page)
    drafts = PAGES[page].drafts if "draft" in request.args else None
    source = (drafts or PAGES[page].frames)(settings)
    address = {"link": link(settings.fields())}
    first = next(source) | address
    if "progress" not in first:
        return Response(_line(first), mimetype=FRAMES)

    def rest() -> Iterator[bytes]:
        try:
            yield from (_line(frame | address) for frame in source)
        except InputError as error:
            yield _line({"problems": _problems(error)})

    return _streamed(_line(first), rest(), source, FRAMES)


def try_model() -> Response:
    """Compile a user's model while the page still shows the old one. Gives the fields to open."""
    reader = Reader(checked_fields(request.json))
    read_model(reader)
    if "source" in reader.problems:
        return refusal({"source": reader.problems["source"]}, 422)
    kept = {name: text for name, text in request.json.items() if name not in reader.problems}
    return Response(_line({"fields": kept}), mimetype=FRAMES)


def download(page: str, kind: str) -> Response:
    settings = _settings(page)
    if kind not in PAGES[page].files:
        abort(404, f"This page exports: {', '.join(PAGES[page].files)}.")
    source = long_work(PAGES[page].files[kind](settings))
    ending, mimetype = ("py", "text/x-python") if kind == "script" else ("csv", "text/csv")
    response = _streamed(next(source), source, source, mimetype)
    name = f"spikestep-{page}-{kind}.{ending}"
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response


def health() -> tuple[Json, int]:
    """Healthy means that the engine still gives the paper's seven spikes."""
    spikes = solvers.simulate("hodgkin-huxley", "strang", h=0.4).spike_count
    return {
        "status": "ok" if spikes == 7 else "wrong",
        "spikes": spikes,
    }, 200 if spikes == 7 else 503


def _settings(page: str) -> Any:
    if page not in PAGES:
        abort(404, f"The pages are: {', '.join(PAGES)}.")
    reader = Reader(checked_fields(request.json))
    settings = PAGES[page].read(reader)
    if problems := reader.finish():
        abort(refusal(problems, 422))
    return settings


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
    return orjson.dumps(frame, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE)


def _problems(error: InputError) -> dict[str, str]:
    return {error.field: str(error)}


def _busy(error: BusyError) -> Response:
    response = refusal({"": "The server is busy with other long work. Try again shortly."}, 429)
    response.headers["Retry-After"] = "1"
    return response
