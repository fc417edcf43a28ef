"""A model from a file or from its text, in whichever format."""

import os
import textwrap
import warnings
from dataclasses import replace
from pathlib import Path, PurePosixPath

from solvers.core import deadline
from solvers.core.checks import InputError, quoted
from solvers.engine.compiling.codegen import kernel_of
from solvers.engine.evaluation import outputs_of
from solvers.formats import cardiac, neuroml, ode
from solvers.formats.bundle import is_bundle, unbundled
from solvers.formats.entries import entry_of
from solvers.formats.gathering import (
    MOST_GIVEN_BYTES,
    Gathered,
    files_in_folder,
    files_in_zip,
    is_zip,
)
from solvers.formats.guesses import with_guesses
from solvers.formats.mentions import missing_from
from solvers.formats.shelves import Given, Neighbours, Shelf, bytes_of
from solvers.formats.source import MissingFilesError, Source
from solvers.formats.text import cleaned, decoded
from solvers.system.model import Model
from solvers.system.problem import checked_seed

MOST_SECONDS = 40

# Each is a package with `recognises(text)` and `read(source)`. The first to recognise a text
# reads it.
FORMATS = (cardiac, neuroml, ode)


def load_model(
    path: str | os.PathLike[str],
    *,
    watch: str | None = None,
    input: str | None = None,
    entry: str | None = None,
    seed: int = 1,
) -> Model:
    """Read a model in XPPAUT's, NeuroML's, CellML's or Myokit's format, told by its content.

    The path is that of a file, a folder or a zip, and `entry` says which of several models in them
    to open. The result goes wherever a model's name does.

    Spikes are counted on the variable `watch`, and a stimulus is added to the parameter `input`;
    both are guessed if left out. `seed` fixes the model's noise and random numbers. A fault in the
    file raises a ValueError that says where it is.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {quoted(path)}.")
    if not isinstance(entry, str | os.PathLike | None):
        raise InputError(f"The entry must be a file's name, not {quoted(entry)}.", "entry")
    if os.path.isdir(path):
        return _finished(_draft_among(files_in_folder(Path(path)), entry, seed), watch, input)
    if is_zip(data := bytes_of(path, MOST_GIVEN_BYTES)):
        return _finished(_draft_among(files_in_zip(data), entry, seed), watch, input)
    if entry is not None:
        raise InputError("An entry is chosen only in a folder or a zip. Leave it out.", "entry")
    file = Path(path)
    draft = draft_from(Neighbours(file.parent), file.name, decoded(data), file.stem, seed)
    return _finished(draft, watch, input)


def model_from_text(
    text: str, *, watch: str | None = None, input: str | None = None, seed: int = 1
) -> Model:
    """As `load_model`, for a model in a string. It reads nothing from the disk."""
    if not isinstance(text, str):
        raise InputError(f"The model's text must be a string, not {quoted(text)}.")
    if text.startswith("\n"):  # a block in triple quotes; XPPAUT would skip its indented options
        text = textwrap.dedent(text)
    return _finished(draft_model(text, "Your model", seed), watch, input)


def _finished(draft: Model, watch: str | None, input: str | None) -> Model:
    model = complete_model(draft, watch, input)
    for note in model.origin.notes:
        warnings.warn(note, stacklevel=3)
    return model


def complete_model(draft: Model, watch: str | None, input: str | None) -> Model:
    """None keeps the draft's guess. An empty `input` means that there is none."""
    if watch is not None:
        draft = draft.with_experiment(watch=draft.names[draft.index(watch, "watch")])
    own = draft.experiment.input
    if input is not None and not (own and input == own.name):
        if own and own not in draft.parameters:  # the equations still need its value
            draft = replace(draft, parameters=(*draft.parameters, own))
        chosen = draft.parameters[draft.parameter_index(input, "input")] if input else None
        draft = draft.with_experiment(input=chosen)
    try:
        return with_guesses(draft)
    except OverflowError:
        raise InputError(
            "The model's values are too large to compute with. Check its starting values.", "source"
        ) from None


def draft_model(text: str, title: str, seed: int = 1) -> Model:
    """The file's equations, compiled. Its ranges and threshold are placeholders."""
    return draft_from(Given({}), "", text, title, seed)


def _draft_among(files: Gathered, entry: str | None, seed: int) -> Model:
    path = entry_of(files, FORMATS, entry and os.fspath(entry))
    return draft_from(Given(files.texts), path, files.texts[path], PurePosixPath(path).stem, seed)


def draft_from(shelf: Shelf, path: str, text: str, title: str, seed: int) -> Model:
    seed = checked_seed(seed)
    try:
        if is_bundle(text := cleaned(text)):
            files = unbundled(text)
            shelf, (path, text) = Given(files), next(iter(files.items()))
        with deadline.within(MOST_SECONDS):
            source = shelf.source(path, text, title, seed)
            draft = _read(source)
            draft = replace(
                draft,
                origin=replace(draft.origin, text=shelf.text()),
                experiment=replace(draft.experiment, seed=seed),
            )
            kernel_of(draft.equations)  # now, while the time limit holds
            outputs_of(draft.equations)
            return draft
    except RecursionError:
        raise InputError("A formula is nested too deeply. Simplify it.", "source") from None
    except InputError as error:
        error.field = "source"
        raise


def _read(source: Source) -> Model:
    try:
        return next(kind for kind in FORMATS if kind.recognises(source.text)).read(source)
    except MissingFilesError as error:
        raise MissingFilesError(missing_from(source, error.names)) from None
