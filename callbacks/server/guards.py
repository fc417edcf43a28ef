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
from callbacks.server.responses import refusal
from layouts.components import shell

_MAX_DRAINED_BYTES = (
    2 * limits.MAX_UPLOAD_BYTES
)  # a longer body is not worth keeping the connection
_BLOCK_BYTES = 65_536  # read at once, so that draining takes little memory
_DASH_CATCH_ALL = "/<path:path>"  # the endpoint by which Dash answers any address with the app


class _StrictJson(DefaultJSONProvider):
    """Parses with orjson, which unlike Python's parser rejects deep nesting and lone surrogates."""

    def loads(self, s: str | bytes, **kwargs: Any) -> Any:
        return orjson.loads(s)


def install(app: Dash, server: Flask, options: Options) -> None:
    server.config["MAX_CONTENT_LENGTH"] = limits.MAX_BODY_BYTES
    server.json = _StrictJson(server)
    server.before_request(_refuse_unknown)
    server.after_request(_drain_body)
    server.register_error_handler(HTTPException, _explain)
    server.register_error_handler(DependencyException, lambda _: _explain(NotFound()))
    server.wsgi_app = _without_prefix(server.wsgi_app, options.prefix)  # type: ignore[method-assign, assignment]
    _add_security_headers(app, server, options.embed_origins)


def _add_security_headers(app: Dash, server: Flask, embed_origins: str) -> None:
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'self'"
    )

    @server.after_request
    def secure(response: Response) -> Response:
        ancestors = embed_origins if request.args.get("view") == "embed" else "'self'"
        # In a policy, * would still shut out a course page that is opened from a file.
        framing = "" if ancestors == "*" else f"; frame-ancestors {ancestors}"
        response.headers["Content-Security-Policy"] = policy + framing
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["Permissions-Policy"] = "camera=(), geolocation=(), microphone=()"
        return response


def _refuse_unknown() -> None:
    """Refuse an address that is no page of ours, and a callback that our pages do not send."""
    if request.endpoint == _DASH_CATCH_ALL:
        if request.path.strip("/") not in {page.path for page in PAGES.values()}:
            abort(404, "There is no such page.")
    elif request.path == "/_dash-update-component" and request.method == "POST":
        _rebuild_callback_body(request.json)


def _drain_body(response: Response) -> Response:
    """Read what is left of the request's body.

    gunicorn hangs up on a large unread body, and nginx then takes the replica for dead.
    """
    if request.environ.get("wsgi.input_terminated"):  # or a read would wait for the next request
        with suppress(OSError):
            for _ in range(_MAX_DRAINED_BYTES // _BLOCK_BYTES):
                if not request.input_stream.read(_BLOCK_BYTES):
                    break
    return response


def _rebuild_callback_body(body: Any) -> None:
    """Replace the body of a callback's request, in place, by one of the shape that Dash trusts.

    We have one callback, so all but its input's value is known.
    """
    match body:
        case {"output": output, "inputs": [{"value": value}]} if output == f"{shell.PAGE}.children":
            body.clear()
            body["output"] = output
            body["outputs"] = {"id": shell.PAGE, "property": "children"}
            body["inputs"] = [{"id": shell.REQUEST, "property": "data", "value": value}]
        case _:
            abort(400, "This is not a request that Spikestep's pages send.")


def _explain(error: HTTPException) -> Response:
    """Answer with the error's message: as JSON to a POST, and otherwise as text."""
    message = error.description or error.name
    if error.code == 413:
        limit = request.max_content_length
        message = f"The request is larger than this server's limit of {limit:,} bytes."
    if request.method == "POST":
        return refusal({"": message}, error.code or 400)
    return Response(f"{message}\n", error.code, mimetype="text/plain")


def _without_prefix(inner: WSGIApplication, prefix: str) -> WSGIApplication:
    """Return an application that strips the prefix, which some proxies pass on and some do not."""
    root = prefix.rstrip("/")

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if root and (path + "/").startswith(prefix):
            environ["PATH_INFO"] = path.removeprefix(root) or "/"
        return inner(environ, start_response)

    return application
