"""Refuse what is malformed or unknown, and set the security headers."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

import orjson
from dash import Dash
from dash.exceptions import DependencyException
from flask import Flask, Response, abort, request
from flask.json.provider import DefaultJSONProvider
from werkzeug.exceptions import HTTPException, NotFound

from callbacks.fields import limits
from callbacks.pages import PAGES
from callbacks.server.options import Options
from callbacks.server.routes import refusal
from layouts.components import shell

_BLOCK, _MOST_DRAINED = 65_536, 2 * limits.UPLOAD_BYTES


class _StrictJson(DefaultJSONProvider):
    """orjson rejects deep nesting and lone surrogates, which Python's parser would pass on."""

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return orjson.loads(s)


def install(app: Dash, server: Flask, options: Options) -> None:
    server.config["MAX_CONTENT_LENGTH"] = limits.BODY_BYTES
    server.json = _StrictJson(server)
    server.before_request(_screen)
    server.after_request(_drain)
    server.register_error_handler(HTTPException, _explain)
    server.register_error_handler(DependencyException, lambda _: _explain(NotFound()))
    server.wsgi_app = _without_prefix(server.wsgi_app, options.prefix)  # type: ignore[method-assign, assignment]
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'self'"
    )

    @server.after_request
    def secure(response: Response) -> Response:
        ancestors = options.embed_origins if request.args.get("view") == "embed" else "'self'"
        # In a policy, * would still shut out a course page that is opened from a file.
        framing = "" if ancestors == "*" else f"; frame-ancestors {ancestors}"
        response.headers["Content-Security-Policy"] = policy + framing
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Permissions-Policy"] = "camera=(), geolocation=(), microphone=()"
        return response


def _screen() -> None:
    if request.endpoint == "/<path:path>":
        if request.path.strip("/") not in {page.path for page in PAGES.values()}:
            abort(404, "There is no such page.")
    elif request.path == "/_dash-update-component" and request.method == "POST":
        _rebuild_callback_body(request.json)


def _drain(response: Response) -> Response:
    """gunicorn hangs up on a large unread body, and nginx then takes the replica for dead."""
    if request.environ.get("wsgi.input_terminated"):  # or a read would wait for the next request
        with suppress(OSError):
            for _ in range(_MOST_DRAINED // _BLOCK):
                if not request.input_stream.read(_BLOCK):
                    break
    return response


def _rebuild_callback_body(body: Any) -> None:
    """Dash trusts this body's shape. We have one callback, so all but its value is known."""
    match body:
        case {"output": output, "inputs": [{"value": value}]} if output == f"{shell.PAGE}.children":
            body.clear()
            body["output"], body["outputs"] = output, {"id": shell.PAGE, "property": "children"}
            body["inputs"] = [{"id": shell.REQUEST, "property": "data", "value": value}]
        case _:
            abort(400, "This is not a request that Spikestep's pages send.")


def _explain(error: HTTPException) -> Response:
    message = error.description or error.name
    if error.code == 413:
        most = request.max_content_length
        message = f"The request is larger than this server's limit of {most:,} bytes."
    if request.method == "POST":
        return refusal({"": message}, error.code or 400)
    return Response(f"{message}\n", error.code, mimetype="text/plain")


def _without_prefix(inner: WSGIApplication, prefix: str) -> WSGIApplication:
    """Some proxies pass the prefix on and some strip it, so both forms are served."""
    root = prefix.rstrip("/")

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if root and (path + "/").startswith(prefix):
            environ["PATH_INFO"] = path.removeprefix(root) or "/"
        return inner(environ, start_response)

    return application
