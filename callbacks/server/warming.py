"""Gets a new server ready, so that its first user waits no longer than the rest."""

import gc
import sys

from flask import Flask
from numba.core import event

from callbacks.fields.form import read_form
from callbacks.fields.links import Fields
from callbacks.pages import PAGES
from callbacks.server.quick import edition
from solvers import MODELS, NETWORKS
from solvers.core import finish
from solvers.formats import draft_model

# A slider's request takes the GIL dozens of times, and must not wait Python's usual 5 ms for each.
_SWITCH_SECONDS = 0.0005


def warm_up(server: Flask, home: Fields | None) -> None:
    """Compile what the first page needs. If Numba had no cache for that, fill it for all pages."""
    notice = _CompilingNotice()
    with event.install_listener("numba:compile", notice):
        _compute_frame("compare", {})
    if notice.has_compiled:
        _fill_numba_cache()
    if home:
        with server.app_context():
            read_form(PAGES["compare"].read, home)  # compiles the user's model
    edition()  # reads all of the source, once
    server.test_client().get("/")  # Dash finishes its set-up here, which is not thread-safe
    gc.freeze()  # a full collection would otherwise walk all of SymPy and Numba in mid-drag
    sys.setswitchinterval(_SWITCH_SECONDS)


class _CompilingNotice(event.Listener):
    """Tells the operator, once, that Numba has begun to compile."""

    has_compiled = False

    def on_start(self, _: event.Event) -> None:
        if not self.has_compiled:
            print("Compiling the solvers. This takes about half a minute, once.", file=sys.stderr)
        self.has_compiled = True

    def on_end(self, _: event.Event) -> None:
        pass


def _fill_numba_cache() -> None:
    for name in MODELS:
        _compute_frame("compare", {"model": name, "follow": "1", "at": "0", "geometry": "1"})
    _compute_frame("compare", {"amplitude": "0"})  # with no spike, the traces are judged
    _compute_frame("compare", {"methods": "exponential-rosenbrock"})
    small_run = {"duration": "10", "methods": "strang", "size": "100"}
    for name in NETWORKS:
        _compute_frame("network", {"network": name, **small_run})
    draft_model("x'=1-x*heav(t-1)", "Warm-up")


def _compute_frame(name: str, fields: Fields) -> None:
    page = PAGES[name]
    settings, _ = read_form(page.read, fields)
    finish(page.job(settings).work)
