"""The settings that choose among the models in a user's files, and among a model's cells."""

import posixpath

from callbacks.fields.form import Form
from callbacks.fields.schema import EDIT, RESET, choice_setting
from callbacks.services import user_models
from solvers.core import InputError, quoted
from solvers.formats import Choice, choices_of
from solvers.system import AMPLITUDE, Model, stimulus_times

# The fields that describe one cell, and would be wrong for another. A * stands for any ending.
_OF_ONE_CELL = (
    *("par.*", "init.*", "over", "watch", "threshold", "x", "y", "frame"),
    *("input", "stimulus", AMPLITUDE, *stimulus_times()),
)
# Links always hold these, though the user may never have touched them.
_SUITED_TO_A_CELL = ("h", "duration", "methods", "tolerance", "resets")


def chosen_draft(form: Form, seed: int, source: str) -> Model:
    """Return the draft of the chosen cell. If that fails, keep a message and return the first."""
    chosen = {"entry": form.given("entry") or "", "cell": form.given("cell") or ""}
    problems = {}
    while True:
        try:
            draft = user_models.draft_of(source, seed, **chosen)
        except InputError as error:
            field = "cell" if chosen["cell"] and error.field != "entry" else "entry"
            if not chosen[field]:
                raise
            problems[field] = str(error)
            if error.field != field:  # it is there, but has a fault
                problems[field] += f" So {quoted(chosen[field])} cannot be opened."
            chosen[field] = ""
        else:
            form.problems.update(problems)
            return draft


def read_choices(form: Form, draft: Model) -> None:
    """Declare a list for each choice that there is, and tell of any that the user has not made."""
    choices = choices_of(draft)
    _read_choice(form, choices.entry, "entry", "File", "model", outdates=("cell", *_OF_ONE_CELL))
    _read_choice(form, choices.cell, "cell", "Cell", "cell", outdates=_OF_ONE_CELL)


def offers_choice(model: Model) -> bool:
    """Return whether settings may have come along from another cell, which had more of them."""
    choices = choices_of(model)
    return choices.entry.has_others or choices.cell.has_others


def _read_choice(
    form: Form, choice: Choice, field: str, label: str, noun: str, outdates: tuple[str, ...]
) -> None:
    is_given = form.given(field) is not None
    titles = _titles(choice.names)
    as_listed = Choice(titles.get(choice.name, ""), tuple(titles.values()), choice.remarks)
    if not is_given and (notice := as_listed.notice(noun, f"under {label}")):
        form.notices.append(notice)
    if not is_given and not choice.has_others:
        return
    setting = choice_setting(
        field,
        label,
        choice.name,
        titles,
        parse=lambda _: choice.name,  # `chosen_draft` has checked it
        place="choices" if choice.has_others else "",
        outdates=outdates,
        renews=_SUITED_TO_A_CELL,
        leads=True,
        outlasts=(RESET, EDIT),
    )
    form.read(setting, is_used=choice.has_others)


def _titles(names: tuple[str, ...]) -> dict[str, str]:
    """Return each name without the folders that all of them share."""
    folder = posixpath.dirname(posixpath.commonprefix(names))
    return {name: name.removeprefix(f"{folder}/") for name in names}
