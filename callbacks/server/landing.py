"""Leads a visit to the bare address on to the model that `spikestep open` was given."""

from html import escape

from flask import Flask, Response, request

from callbacks.fields.links import Fields, link


def register(server: Flask, home: Fields) -> None:
    # A page and not a redirect: the link holds the model's text, and proxies limit a header's size.
    target = escape(link(home))
    page = (
        f'<!doctype html><title>Spikestep</title><meta http-equiv="refresh" content="0; url={target}">'
        f'<a href="{target}">Open the model</a>'
    )

    @server.before_request
    def forward_to_model() -> Response | None:
        if request.path != "/" or request.query_string or request.method != "GET":
            return None
        # The next server on this port may have another model.
        return Response(page, headers={"Cache-Control": "no-store"})
