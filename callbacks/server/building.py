"""Builds the Dash app, and the Flask server under it."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import plotly
from dash import Dash
from flask import Flask, Response

from callbacks.fields.links import Fields
from callbacks.server import compression, guards, landing, media, opening, routes
from callbacks.server.options import Options
from callbacks.server.warming import warm_up
from callbacks.services import user_models
from layouts.components.shell import index

_ASSETS = Path(__file__).parents[2] / "assets"
_PLOTLY_FILE = f"plotly-{plotly.__version__}.min.js"  # the version lets browsers keep it for good


def create_server(options: Options, home: Fields | None = None) -> Flask:
    """Return a server that is ready to answer.

    `home` holds the fields of the Compare page to which the bare address leads.
    """
    server = Flask(__name__, static_folder=None)
    app = _create_dash_app(server, options.prefix)
    server.get(f"/{_PLOTLY_FILE}")(_serve_plotly)
    server.config[user_models.ALLOWED_KEY] = options.user_models
    opening.register(app, options.user_models)
    routes.register(server)
    guards.install(app, server, options)
    server.after_request(compression.compress)
    server.after_request(media.set_type)  # the last to be added runs first
    if home:
        landing.register(server, home)
    warm_up(server, home)
    return server


def _create_dash_app(server: Flask, prefix: str) -> Dash:
    modules = sorted(path.name for path in (_ASSETS / "js").iterdir())
    return Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        title="Spikestep",
        update_title=None,
        index_string=index(prefix, _PLOTLY_FILE, modules),
        meta_tags=[{"name": "viewport", "content": "width=device-width, initial-scale=1"}],
        assets_folder=str(_ASSETS),
        assets_path_ignore=["^js$"],  # the modules, which main.mjs imports
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        shared_storage=None,
    )


@cache
def _plotly_source() -> bytes:
    return files("plotly").joinpath("package_data/plotly.min.js").read_bytes()


def _serve_plotly() -> Response:
    headers = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(_plotly_source(), mimetype="text/javascript", headers=headers)
