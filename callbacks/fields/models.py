"""The settings that choose a model: its name, or its text and the roles of the names in it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from callbacks.fields.choices import chosen_draft, read_choices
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
from solvers.formats import is_random, whole_text
from solvers.models import MODELS
from solvers.system import AMPLITUDE, CUSTOM, MAX_SEED, Model, stimulus_times

FIRST_MODEL = "hodgkin-huxley"


def read_model(form: Form) -> Model:
    """Return the chosen model, or the first one if a user's text cannot be read."""
    choice = _model_choice()
    name = form.read(choice)
    if name != CUSTOM:
        return MODELS[name]
    draft = _read_draft(form)
    if draft is None:
        form.fall_back(choice, keeping=OTHER_MODEL)
        return MODELS[FIRST_MODEL]
    watch = form.read(_watch_setting(draft))
    current = form.read(_input_setting(draft))
    model = user_models.completed(draft, watch, current)
    usual_x, usual_y = model.experiment.portrait
    x = form.read(_role_setting(draft, "x", "Portrait x", usual_x, draft.names))
    y = form.read(_role_setting(draft, "y", "Portrait y", usual_y, draft.names))
    return user_models.with_portrait(model, x, y)


def _model_choice() -> Setting[str]:
    titles = {name: model.title for name, model in MODELS.items()} | {CUSTOM: user_models.TITLE}
    similar = {name: f"{model.step} {model.usual_current}" for name, model in MODELS.items()}
    return choice_setting(
        "model",
        "Model",
        FIRST_MODEL,
        titles,
        similar=similar,
        place="model",
        leads=True,
        outlasts=(RESET,),
    )


def _watch_setting(draft: Model) -> Setting[str]:
    setting = _role_setting(draft, "watch", "Watch", draft.watch, draft.names)
    return replace(setting, place="roles", outdates=("threshold",), outlasts=(RESET, EDIT))


def _input_setting(draft: Model) -> Setting[str]:
    names = ["", *(parameter.name for parameter in draft.parameters)]  # "" is for no input
    usual = draft.experiment.input.name if draft.experiment.input else ""
    if usual not in names:
        names.append(usual)
    setting = _role_setting(draft, "input", "Input", usual, names, what="parameter")
    stimulus_fields = ("stimulus", AMPLITUDE, *stimulus_times())
    return replace(setting, outdates=stimulus_fields, outlasts=(RESET, EDIT))


def _role_setting(
    draft: Model, field: str, label: str, default: str, names: Sequence[str], what: str = "variable"
) -> Setting[str]:
    """Declare a choice among some of a model's names. It has a control only if there are several."""

    def parse(given: str) -> str:
        name = draft.spelling(given, names)
        if name is None:
            raise unknown(what, given, filter(None, names))
        return name

    titles = {name: name or "none" for name in names}
    place = "roles" if len(names) > 1 else ""
    return choice_setting(field, label, default, titles, parse=parse, place=place, outlasts=(EDIT,))


def _read_draft(form: Form) -> Model | None:
    """Return the draft of the user's text, or None if the text is missing or bad."""
    # A model is read with its seed, and only then shows whether it has a use for one.
    seed = form.peek(_SEED)
    draft = form.read(replace(_SOURCE, parse=partial(chosen_draft, form, seed)))
    if draft is None:
        # A bad text has left its message. An empty one leaves the message for a missing text.
        return form.attempt(partial(user_models.draft_of, ""), None)
    read_choices(form, draft)
    if is_random(draft):
        form.read(_SEED)
    elif form.is_given(_SEED):  # an edit may have removed the noise, which is no fault
        form.read(replace(_SEED, place=""), is_used=False)
    return draft


_SEED = number_setting(
    "seed",
    "Seed",
    1,
    (0, MAX_SEED),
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
    write=lambda draft: packed_source(whole_text(draft) if draft else ""),
    outlasts=(RESET,),
)
