"""`spikestep` with flags alone: serve the dashboard."""

import argparse
import gc
import signal

from callbacks.fields.links import Fields, link
from callbacks.server import launch, options

add_flags = options.add_flags


def run(flags: argparse.Namespace) -> None:
    serve(options.from_flags(flags))


def serve(chosen: options.Options, home: Fields | None = None) -> None:
    launch.require_free_port(chosen)
    gc.disable()  # imports leave little garbage, and the search for it is an eighth of their time
    from callbacks.server.building import create_server  # a bad flag need not wait for Dash

    gc.freeze()
    gc.enable()
    server = create_server(chosen, home)
    if callable(signal.getsignal(signal.SIGINT)):  # waitress shuts down on a KeyboardInterrupt
        signal.signal(signal.SIGINT, signal.default_int_handler)
    launch.serve(server, chosen, link(home) if home else "")
