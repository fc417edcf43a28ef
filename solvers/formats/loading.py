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
from solvers.formats.filesets import FileSet, FilesInMemory, FilesOnDisk, read_bytes
from solvers.formats.gathering import (
    MAX_TOTAL_BYTES,
    Gathered,
    files_in_folder,
    files_in_zip,
    is_zip,
)
from solvers.formats.guesses import with_guesses
from solvers.formats.guesses.voltage import with_voltage
from solvers.formats.mentions import missing_files
from solvers.formats.source import MissingFilesError, Source
from solvers.formats.text import cleaned, decoded
from solvers.system.model import Model
from solvers.system.problem import checked_seed

# Processor time for reading and compiling. It trades the largest model against a blocked worker.
MAX_SECONDS = 40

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
    return _finished(_draft_at(path, entry, seed), watch, input)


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
    """Complete a draft, and pass its notes to the library's caller as warnings."""
    model = complete_model(draft, watch, input)
    for note in model.origin.notes:
        warnings.warn(note, stacklevel=3)
    return model


def complete_model(draft: Model, watch: str | None, input: str | None) -> Model:
    """Return the draft with the user's choices, and with guesses for its ranges and threshold.

    None keeps the draft's own choice. An empty `input` means that the model has none.
    """
    if watch is not None:
        draft = draft.with_experiment(watch=draft.names[draft.index(watch, "watch")])
    if input is not None:
        draft = _with_input(draft, input)
    try:
        return with_guesses(draft)
    except OverflowError:
        raise InputError(
            "The model's values are too large to compute with. Check its starting values.", "source"
        ) from None


def _with_input(draft: Model, name: str) -> Model:
    old = draft.experiment.input
    if old and old.name == name:
        return draft
    if old and old not in draft.parameters:  # the equations still need its value
        draft = replace(draft, parameters=(*draft.parameters, old))
    chosen = draft.parameters[draft.parameter_index(name, "input")] if name else None
    return draft.with_experiment(input=chosen)


def draft_model(text: str, title: str, seed: int = 1) -> Model:
    """Return a text's model, compiled, but with placeholders for its ranges and threshold."""
    return draft_from(FilesInMemory({}), "", text, title, seed)


def _draft_at(path: str | os.PathLike[str], entry: str | None, seed: int) -> Model:
    """Return the draft of the model in a folder, a zip or a single file."""
    if os.path.isdir(path):
        return _draft_among(files_in_folder(Path(path)), entry, seed)
    data = read_bytes(path, MAX_TOTAL_BYTES)
    if is_zip(data):
        return _draft_among(files_in_zip(data), entry, seed)
    if entry is not None:
        raise InputError("An entry is chosen only in a folder or a zip. Leave it out.", "entry")
    file = Path(path)
    return draft_from(FilesOnDisk(file.parent), file.name, decoded(data), file.stem, seed)


def _draft_among(files: Gathered, entry: str | None, seed: int) -> Model:
    wanted = os.fspath(entry) if entry else None
    path = entry_of(files, FORMATS, wanted)
    title = PurePosixPath(path).stem
    return draft_from(FilesInMemory(files.texts), path, files.texts[path], title, seed)


def draft_from(files: FileSet, path: str, text: str, title: str, seed: int) -> Model:
    """Return the draft of the model in `text`, which lies at `path` and may name other `files`."""
    seed = checked_seed(seed)
    try:
        text = cleaned(text)
        if is_bundle(text):
            texts = unbundled(text)
            files = FilesInMemory(texts)
            path, text = next(iter(texts.items()))
        with deadline.within(MAX_SECONDS):
            draft = _read(files.open(path, text, title, seed))
            draft = replace(
                draft,
                origin=replace(draft.origin, text=files.bundle()),
                experiment=replace(draft.experiment, seed=seed),
            )
            draft = with_voltage(draft)
            # Compile now, while the time limit holds.
            kernel_of(draft.equations)
            outputs_of(draft.equations)
            return draft
    except RecursionError:
        raise InputError("A formula is nested too deeply. Simplify it.", "source") from None
    except InputError as error:
        error.field = "source"
        raise


def _read(source: Source) -> Model:
    try:
        reader = next(reader for reader in FORMATS if reader.recognises(source.text))
        return reader.read(source)
    except MissingFilesError as error:
        raise MissingFilesError(missing_files(source, error.names)) from None
