"""A model from a file or from its text, in whichever format."""

import os
import warnings
from pathlib import Path

from solvers.core import deadline
from solvers.core.checks import InputError, quoted
from solvers.engine.codegen import kernel_of
from solvers.engine.evaluation import outputs_of
from solvers.formats import ode
from solvers.formats.guesses import with_guesses
from solvers.formats.source import Source
from solvers.formats.text import MOST_BYTES, cleaned, decoded
from solvers.system.model import Model

MOST_SECONDS = 10

# Each is a package with `recognises(text)` and `read(source)`. The first to recognise a text
# reads it.
FORMATS = (ode,)


def load_model(
    path: str | os.PathLike[str], *, watch: str | None = None, input: str | None = None
) -> Model:
    """Read an XPPAUT .ode file. The result goes wherever a model's name does.

    Spikes are counted on the variable `watch`, and a stimulus is added to the parameter `input`;
    both are guessed if left out. A fault in the file raises a ValueError with its line and column.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {quoted(path)}.")
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The file {quoted(os.fspath(path))} cannot be read: {error.strerror}. Check the path; "
            "for a model's text, use model_from_text."
        ) from error
    return _finished(decoded(data), Path(path).stem, watch, input)


def model_from_text(text: str, *, watch: str | None = None, input: str | None = None) -> Model:
    """As `load_model`, for equations in a string."""
    if not isinstance(text, str):
        raise InputError(f"The model's text must be a string, not {quoted(text)}.")
    return _finished(text, "Your model", watch, input)


def _finished(text: str, title: str, watch: str | None, input: str | None) -> Model:
    model = complete_model(draft_model(text, title), watch, input)
    for note in model.origin.notes:
        warnings.warn(note, stacklevel=3)
    return model


def complete_model(draft: Model, watch: str | None, input: str | None) -> Model:
    """None keeps the draft's guess. An empty `input` means that there is none."""
    if watch is not None:
        draft = draft.with_experiment(watch=draft.names[draft.index(watch, "watch")])
    if input is not None:
        chosen = draft.parameters[draft.parameter_index(input, "input")] if input else None
        draft = draft.with_experiment(input=chosen)
    return with_guesses(draft)


def draft_model(text: str, title: str) -> Model:
    """The file's equations, compiled. Its ranges and threshold are placeholders."""
    text = cleaned(text)
    try:
        with deadline.within(MOST_SECONDS):
            draft = next(kind for kind in FORMATS if kind.recognises(text)).read(
                Source(text, title)
            )
            kernel_of(draft.equations)  # now, while the time limit holds
            outputs_of(draft.equations)
            return draft
    except RecursionError:
        raise InputError("A formula is nested too deeply. Simplify it.", "source") from None
    except InputError as error:
        error.field = "source"
        raise
