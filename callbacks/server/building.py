"""Builds the Dash app, and the Flask server under it."""

import gc
import sys
from functools import cache
from importlib.resources import files
from pathlib import Path

import plotly
from dash import Dash
from flask import Flask, Response
from numba.core import event

from callbacks.fields.form import read_form
from callbacks.fields.links import Fields
from callbacks.pages import PAGES
from callbacks.server import compression, guards, landing, media, opening, options, routes
from callbacks.server.quick import edition
from callbacks.services import user_models
from layouts.components.shell import index
from solvers import MODELS, NETWORKS
from solvers.core import finish
from solvers.formats import draft_model

ASSETS = Path(__file__).parents[2] / "assets"
PLOTLY = f"plotly-{plotly.__version__}.min.js"


def create_server(chosen: options.Options, home: Fields | None = None) -> Flask:
    """`home` holds the fields of the Compare page to which the bare address leads."""
    server = Flask(__name__, static_folder=None)
    app = Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="Spikestep",
        update_title=None,
        index_string=index(
            chosen.prefix, PLOTLY, sorted(path.name for path in (ASSETS / "js").iterdir())
        ),
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
        assets_folder=str(ASSETS),
        assets_path_ignore=["^js$"],  # modules, which main.mjs imports
        requests_pathname_prefix=chosen.prefix,
        routes_pathname_prefix="/",
        shared_storage=None,
    )
    server.get(f"/{PLOTLY}")(_plotly)
    server.config[user_models.SWITCH] = chosen.user_models
    opening.register(app, chosen.user_models)
    routes.register(server)
    guards.install(app, server, chosen)
    server.after_request(compression.compress)
    server.after_request(media.set_type)  # the last to be added runs first
    if home:
        landing.register(server, home)
    _warm_up(server, home)
    return server


@cache
def _plotly_source() -> bytes:
    return files("plotly").joinpath("package_data/plotly.min.js").read_bytes()


def _plotly() -> Response:
    headers = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(_plotly_source(), mimetype="text/javascript", headers=headers)


class _CompilingNotice(event.Listener):
    is_given = False

    def on_start(self, _: event.Event) -> None:
        if not self.is_given:
            print("Compiling the solvers. This takes about half a minute, once.", file=sys.stderr)
        self.is_given = True

    def on_end(self, _: event.Event) -> None:
        pass


def _warm_up(server: Flask, home: Fields | None) -> None:
    """Compile what the first page needs. If Numba had no cache for that, fill it for all pages."""

    def visit(page: str, fields: Fields) -> None:
        finish(PAGES[page].job(read_form(PAGES[page].read, fields)[0]).work)

    with event.install_listener("numba:compile", notice := _CompilingNotice()):
        visit("compare", {})
    if notice.is_given:
        for name in MODELS:
            visit("compare", {"model": name, "follow": "1", "at": "0", "geometry": "1"})
        visit("compare", {"amplitude": "0"})  # with no spike, the traces are judged
        visit("compare", {"methods": "exponential-rosenbrock"})
        for name in NETWORKS:
            visit(
                "network", {"network": name, "duration": "10", "methods": "strang", "size": "100"}
            )
        draft_model("x'=1-x*heav(t-1)", "Warm-up")
    if home:
        with server.app_context():
            read_form(PAGES["compare"].read, home)
    edition()
    server.test_client().get("/")  # Dash finishes its set-up here, which is not thread-safe
    gc.freeze()  # a full collection would otherwise walk all of SymPy and Numba in mid-drag
    # A slider's request takes the GIL dozens of times, and must not wait 5 ms for each.
    sys.setswitchinterval(0.0005)
