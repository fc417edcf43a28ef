"""The settings that choose a model: its name, or its text and the roles of the names in it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from callbacks.fields.form import Form
from callbacks.fields.links import packed_source
from callbacks.fields.schema import (
    EDIT,
    OTHER_MODEL,
    RESET,
    Setting,
    choice_setting,
    number_setting,
)
from callbacks.services import user_models
from solvers.core import unknown, whole
from solvers.formats import is_random
from solvers.models import MODELS
from solvers.system import AMPLITUDE, CUSTOM, MOST_SEED, Model, stimulus_times

FIRST_MODEL = "hodgkin-huxley"


def read_model(form: Form) -> Model:
    titles = {name: model.title for name, model in MODELS.items()} | {CUSTOM: "Your model"}
    similar = {name: f"{model.step} {model.usual_current}" for name, model in MODELS.items()}
    choice = choice_setting(
        "model",
        "Model",
        FIRST_MODEL,
        titles,
        similar=similar,
        place="model",
        leads=True,
        outlasts=(RESET,),
    )
    if (name := form.read(choice)) != CUSTOM:
        return MODELS[name]
    if (draft := _read_draft(form)) is None:
        form.fall_back(choice, keeping=OTHER_MODEL)
        return MODELS[FIRST_MODEL]

    def role(name: str, label: str, default: str, names: Sequence[str], **more: Any) -> str:
        def parse(given: str) -> str:
            if (spelt := draft.spelling(given, names)) is None:
                raise unknown(
                    "parameter" if name == "input" else "variable", given, filter(None, names)
                )
            return spelt

        more = {
            "place": "roles" * (len(names) > 1 or name == "watch"),
            "outlasts": (EDIT,),
            "parse": parse,
        } | more
        return form.read(
            choice_setting(name, label, default, {n: n or "none" for n in names}, **more)
        )

    current, kept = draft.experiment.input, (RESET, EDIT)
    parameters = ["", *dict.fromkeys(p.name for p in (*draft.parameters, current) if p)]
    stimulus = ("stimulus", AMPLITUDE, *stimulus_times())
    view = user_models.view_of(
        draft,
        role("watch", "Watch", draft.watch, draft.names, outdates=("threshold",), outlasts=kept),
        role(
            "input",
            "Input",
            current.name if current else "",
            parameters,
            outdates=stimulus,
            outlasts=kept,
        ),
    )
    x, y = (
        role(axis, f"Portrait {axis}", view.experiment.portrait[i], draft.names)
        for i, axis in enumerate("xy")
    )
    return user_models.in_plane(view, x, y)


def _read_draft(form: Form) -> Model | None:
    """A model is read with its seed, and only then shows whether it has a use for one."""
    seed = form.peek(_SEED)
    source = replace(_SOURCE, parse=partial(user_models.draft_of, seed=seed))
    draft = form.read(source) or form.attempt(partial(user_models.draft_of, ""), None)
    if draft and is_random(draft):
        form.read(_SEED)
    elif draft and form.is_given(_SEED):  # an edit may have removed the noise, which is no fault
        form.read(replace(_SEED, place=""), is_used=False)
    return draft


_SEED = number_setting(
    "seed",
    "Seed",
    1,
    (0, MOST_SEED),
    check=whole,
    write=str,
    place="more",
    outlasts=(EDIT,),
)
_SOURCE: Setting[Model | None] = Setting(
    name="source",
    label="A model's text, after the #: UTF-8, then zlib, then base64url",
    kind="box",
    default=None,
    parse=user_models.draft_of,
    write=lambda draft: packed_source(draft.origin.text if draft else ""),
    outlasts=(RESET,),
)
