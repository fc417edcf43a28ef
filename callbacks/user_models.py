"""Models that users send. A request carries the whole text, so any worker can answer it."""

import base64
import threading
import zlib
from collections.abc import Callable

from cachetools import LRUCache
from flask import current_app

from callbacks.long_work import admitted
from solvers.checks import InputError
from solvers.model import Model
from solvers.ode.lines import MOST_BYTES, decoded
from solvers.ode.loading import completed, drafted

SWITCH = "SPIKESTEP_USER_MODELS"
MOST_KEPT = 96  # drafts and views of them: a class of thirty, each with a model of their own
MOST_KEPT_WEIGHT = 2000

_kept = LRUCache[tuple[str | None, ...], Model](MOST_KEPT_WEIGHT, lambda model: _bulk(model))
_keeping = threading.Lock()
_COMPILING = threading.Semaphore(1)


def draft_of(source: str) -> Model:
    if not current_app.config[SWITCH]:
        raise InputError(
            "This server does not run users' models. Choose a built-in one, or run Spikestep on "
            "your own computer.",
            "source",
        )
    text = _unpacked(source)
    return _remembered((text,), lambda: drafted(text, "Your model"))


def view_of(draft: Model, watch: str, current: str) -> Model:
    return _remembered((draft.ode, watch, current), lambda: completed(draft, watch, current))


def in_plane(view: Model, x: str, y: str) -> Model:
    if (x, y) == view.portrait:
        return view
    key = (view.ode, view.watch, view.drive, x, y)
    return _remembered(key, lambda: view.restyled(portrait=(x, y)))


def _unpacked(source: str) -> str:
    try:
        stream = zlib.decompressobj()
        data = stream.decompress(base64.urlsafe_b64decode(source + "=="), MOST_BYTES + 1)
        if stream.eof or len(data) > MOST_BYTES:
            return decoded(data)
    except (ValueError, zlib.error):
        pass
    raise InputError(
        "The model in this link is missing or cut short. Copy the whole link, with the part after "
        "the #.",
        "source",
    )


def _remembered(key: tuple[str | None, ...], make: Callable[[], Model]) -> Model:
    """One model is made at a time, so that a second request for it waits and then finds it."""
    with _keeping:
        if key in _kept:
            return _kept[key]
    with admitted(_COMPILING):
        with _keeping:
            model = _kept.get(key)
        model = model or make()
        with _keeping:
            _kept[key] = model
    return model


def _bulk(model: Model) -> float:
    """Capped, so that the largest model's draft and views still fit together."""
    weight = max(model.weight + len(model.ode) / 200, MOST_KEPT_WEIGHT / MOST_KEPT)
    return min(weight, MOST_KEPT_WEIGHT / 4)
