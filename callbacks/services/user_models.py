"""Models that users send. A request carries the whole text, so any worker can answer it."""

import threading
from collections.abc import Callable

from flask import current_app

from callbacks.fields.links import unpacked_source
from callbacks.services.caches import Cache
from callbacks.services.jobs import admitted
from solvers.core import InputError
from solvers.formats import complete_model, draft_model
from solvers.system import Model

SWITCH = "SPIKESTEP_USER_MODELS"
MOST_KEPT = 96  # drafts and views of them: a class of thirty, each with a model of their own
MOST_KEPT_WEIGHT = 2000

_CHARACTERS_PER_WEIGHT = 200
_kept = Cache[tuple[str | None, ...], Model](
    MOST_KEPT_WEIGHT, MOST_KEPT, lambda model: _bulk(model)
)
_COMPILING = threading.Semaphore(1)


def draft_of(source: str) -> Model:
    if not current_app.config[SWITCH]:
        raise InputError(
            "This server does not run users' models. Choose a built-in one, or run Spikestep on "
            "your own computer.",
            "source",
        )
    text = unpacked_source(source)
    return _remembered((text,), lambda: draft_model(text, "Your model"))


def view_of(draft: Model, watch: str, current: str) -> Model:
    return _remembered(
        (draft.origin.text, watch, current), lambda: complete_model(draft, watch, current)
    )


def in_plane(view: Model, x: str, y: str) -> Model:
    if (x, y) == view.experiment.portrait:
        return view
    key = (view.origin.text, view.watch, view.drive.name if view.drive else "", x, y)
    return _remembered(key, lambda: view.with_experiment(portrait=(x, y)))


def _remembered(key: tuple[str | None, ...], make: Callable[[], Model]) -> Model:
    """One model is made at a time, so that a second request for it waits and then finds it."""
    if model := _kept.get(key):
        return model
    with admitted(_COMPILING):
        return _kept.get(key) or _kept.put(key, make())


def _bulk(model: Model) -> float:
    """Capped, so that the largest model's draft and views still fit together."""
    weight = model.equations.weight + len(model.origin.text) / _CHARACTERS_PER_WEIGHT
    return min(weight, MOST_KEPT_WEIGHT / 4)
