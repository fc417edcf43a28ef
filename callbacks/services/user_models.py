"""Models that users send. A request carries the whole text, so any worker can answer it.

A model is made in three stages, and each is cached. The *draft* is the compiled text. Completing
it chooses the variable to watch and the input. Last come the axes of the phase portrait.
"""

import threading
from collections.abc import Callable, Sequence

from flask import current_app

from callbacks.fields.links import unpacked_source
from callbacks.services.caches import Cache
from callbacks.services.jobs import admitted
from solvers.core import InputError
from solvers.formats import Upload, choices_of, complete_model, draft_model, read_upload, whole_text
from solvers.system import Model

ALLOWED_KEY = "SPIKESTEP_USER_MODELS"  # the entry of Flask's config that allows users' models
TITLE = "Your model"

_MAX_CACHED = 96  # three stages for each of a class of thirty, who all have a model of their own
_MAX_TOTAL_SIZE = 6000  # in the units of `equations.weight`; it trades memory against compiling
_MAX_SIZE = _MAX_TOTAL_SIZE / 8  # so that all the stages of a few of the largest models fit
_CHARACTERS_PER_WEIGHT = 4000  # a long text takes memory too, however few its equations

_Key = tuple[str | int, ...]


def _size(model: Model) -> float:
    size = model.equations.weight + len(whole_text(model)) / _CHARACTERS_PER_WEIGHT
    return min(size, _MAX_SIZE)


_cache = Cache[_Key, Model](_MAX_TOTAL_SIZE, _MAX_CACHED, _size)
_COMPILING = threading.Semaphore(1)


def draft_of(source: str, seed: int = 1, entry: str = "", cell: str = "") -> Model:
    """Return the draft for the packed text that a link carries, and for its choices, if any."""
    _check_allowed()
    text = unpacked_source(source)

    def make() -> Model:
        return _cache_under_own_key(draft_model(text, TITLE, seed, entry, cell))

    return _cached((text, seed, entry, cell), make)


def read_files(files: Sequence[tuple[str, bytes]], entry: str, editor_text: str) -> Upload:
    """Join a user's files into one text, and cache its draft for the request that follows."""
    _check_allowed()
    with admitted(_COMPILING):
        upload = read_upload(files, TITLE, entry, editor_text)
        if upload.draft:
            draft = _cache_under_own_key(upload.draft)
            _cache.put((upload.text, draft.experiment.seed, "", ""), draft)
    return upload


def completed(draft: Model, watch: str, current: str) -> Model:
    """Return the model that watches the variable `watch` and has `current` as its input."""
    key = (*_draft_key(draft), watch, current)
    return _cached(key, lambda: complete_model(draft, watch, current))


def with_portrait(model: Model, x: str, y: str) -> Model:
    """Return the model with these variables as the axes of its phase portrait."""
    if (x, y) == model.experiment.portrait:
        return model
    drive = model.drive.name if model.drive else ""
    key = (*_draft_key(model), model.watch, drive, x, y)
    return _cached(key, lambda: model.with_experiment(portrait=(x, y)))


def _check_allowed() -> None:
    if not current_app.config[ALLOWED_KEY]:
        raise InputError(
            "This server does not run users' models. Choose a built-in one, or run Spikestep on "
            "your own computer.",
            "source",
        )


def _draft_key(model: Model) -> _Key:
    """Return the text, the seed, the entry and the cell, as the model's own link gives them."""
    choices = choices_of(model)
    entry = choices.entry.name if choices.entry.has_others else ""
    cell = choices.cell.name if choices.cell.has_others else ""
    return whole_text(model), model.experiment.seed, entry, cell


def _cache_under_own_key(draft: Model) -> Model:
    """Cache the draft under the key of its own link, unless one is there already, and return it.

    Later requests bring that link. It names the cell, and its text is tidied and lacks the files
    that were not read.
    """
    key = _draft_key(draft)
    if not _cache.get(key):
        _cache.put(key, draft)
    return draft


def _cached(key: _Key, make: Callable[[], Model]) -> Model:
    """Return the cached model, or else make it and cache it."""
    if model := _cache.get(key):
        return model
    with admitted(_COMPILING):
        # Another request may have made it while this one waited.
        return _cache.get(key) or _cache.put(key, make())
