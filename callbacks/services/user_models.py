"""Models that users send. A request carries the whole text, so any worker can answer it."""

import threading
from collections.abc import Callable, Sequence

from flask import current_app

from callbacks.fields.links import unpacked_source
from callbacks.services.caches import Cache
from callbacks.services.jobs import admitted
from solvers.core import InputError
from solvers.formats import Upload, complete_model, draft_model, read_upload
from solvers.system import Model

SWITCH = "SPIKESTEP_USER_MODELS"
MOST_KEPT = 96  # drafts and views of them: a class of thirty, each with a model of their own
MOST_KEPT_WEIGHT = 6000

_TITLE = "Your model"
_CHARACTERS_PER_WEIGHT = 4000
_Key = tuple[str | int, ...]
_kept = Cache[_Key, Model](MOST_KEPT_WEIGHT, MOST_KEPT, lambda model: _bulk(model))
_COMPILING = threading.Semaphore(1)


def draft_of(source: str, seed: int = 1) -> Model:
    _check_allowed()
    text = unpacked_source(source)
    return _remembered((text, seed), lambda: _known_by_own_text(draft_model(text, _TITLE, seed)))


def uploaded(files: Sequence[tuple[str, bytes]], entry: str, begun: str) -> Upload:
    _check_allowed()
    with admitted(_COMPILING):
        upload = read_upload(files, _TITLE, entry, begun)
        if upload.draft:
            _known_by_own_text(upload.draft)
    return upload


def view_of(draft: Model, watch: str, current: str) -> Model:
    return _remembered(
        (*_key(draft), watch, current), lambda: complete_model(draft, watch, current)
    )


def in_plane(view: Model, x: str, y: str) -> Model:
    if (x, y) == view.experiment.portrait:
        return view
    key = (*_key(view), view.watch, view.drive.name if view.drive else "", x, y)
    return _remembered(key, lambda: view.with_experiment(portrait=(x, y)))


def _check_allowed() -> None:
    if not current_app.config[SWITCH]:
        raise InputError(
            "This server does not run users' models. Choose a built-in one, or run Spikestep on "
            "your own computer.",
            "source",
        )


def _key(model: Model) -> _Key:
    return model.origin.text, model.experiment.seed


def _known_by_own_text(draft: Model) -> Model:
    """Later requests bring that text, which is tidied and lacks the files that were not read."""
    return _kept.get(_key(draft)) or _kept.put(_key(draft), draft)


def _remembered(key: _Key, make: Callable[[], Model]) -> Model:
    """One model is made at a time, so that a second request for it waits and then finds it."""
    if model := _kept.get(key):
        return model
    with admitted(_COMPILING):
        return _kept.get(key) or _kept.put(key, make())


def _bulk(model: Model) -> float:
    """Capped, so that the drafts and views of a few of the largest models fit together."""
    weight = model.equations.weight + len(model.origin.text) / _CHARACTERS_PER_WEIGHT
    return min(weight, MOST_KEPT_WEIGHT / 8)
