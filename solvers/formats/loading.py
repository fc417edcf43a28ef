"""A model from a file or from its text, in whichever format."""

import os
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from solvers.core import deadline
from solvers.core.checks import InputError, quoted
from solvers.engine.compiling.codegen import kernel_of
from solvers.engine.evaluation import outputs_of
from solvers.formats import cardiac, neuroml, ode
from solvers.formats.bundle import is_bundle, unbundled
from solvers.formats.choices import Choice, choices_of, first_that_opens, with_choices
from solvers.formats.collection import collected, with_first
from solvers.formats.entries import entry_of, is_named, models_among, models_in_bundle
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
from solvers.formats.paths import listed, shown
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
    cell: str | None = None,
    seed: int = 1,
) -> Model:
    """Read a model in XPPAUT's, NeuroML's, CellML's or Myokit's format, told by its content.

    The path is that of a file, a folder or a zip. `entry` says which of several models in them to
    open, and `cell` which of several unconnected cells, as in "pop" or "pop[1]". Without them the
    first is opened, and a warning names the others. The result goes wherever a model's name does.

    Spikes are counted on the variable `watch`, and a stimulus is added to the parameter `input`;
    both are guessed if left out. `seed` fixes the model's noise and random numbers. A fault in the
    file raises a ValueError that says where it is.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path must be text or a Path, not {quoted(path)}.")
    if not isinstance(entry, str | os.PathLike | None):
        raise InputError(f"The entry must be a file's name, not {quoted(entry)}.", "entry")
    draft = _draft_at(path, os.fspath(entry or ""), _checked_cell(cell), seed)
    return _finished(_with_notices(draft, entry, cell), watch, input)


def model_from_text(
    text: str,
    *,
    watch: str | None = None,
    input: str | None = None,
    cell: str | None = None,
    seed: int = 1,
) -> Model:
    """As `load_model`, for a model in a string. It reads nothing from the disk."""
    if not isinstance(text, str):
        raise InputError(f"The model's text must be a string, not {quoted(text)}.")
    if text.startswith("\n"):  # a block in triple quotes; XPPAUT would skip its indented options
        text = textwrap.dedent(text)
    draft = draft_model(text, "Your model", seed, cell=_checked_cell(cell))
    return _finished(_with_notices(draft, None, cell), watch, input)


def _checked_cell(cell: object) -> str:
    if not isinstance(cell, str | None):
        raise InputError(f"The cell must be a population's name, not {quoted(cell)}.", "cell")
    return cell or ""


def _with_notices(draft: Model, entry: str | None, cell: str | None) -> Model:
    """Return the draft with a note on each choice that was made for the caller."""
    choices = choices_of(draft)
    cell_is_a_file = bool(cell and is_named(choices.entry.name, cell))
    notices = []
    if not entry and not cell_is_a_file:
        notices.append(choices.entry.notice("model", "with entry= or cell= (--entry or --cell)"))
    if not cell or cell_is_a_file:
        notices.append(choices.cell.notice("cell", "with cell= (--cell in a command)"))
    notes = (*filter(None, notices), *draft.origin.notes)
    return replace(draft, origin=replace(draft.origin, notes=notes))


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


def draft_model(text: str, title: str, seed: int = 1, entry: str = "", cell: str = "") -> Model:
    """Return a text's model, compiled, but with placeholders for its ranges and threshold."""
    text = cleaned(text)
    if is_bundle(text):
        return _draft_in_bundle(unbundled(text), title, seed, entry, cell)
    if entry:
        raise InputError("This text holds only one model. Leave the entry out.", "entry")
    return draft_from(FilesInMemory({}), "", text, title, seed, cell)


def _draft_in_bundle(texts: dict[str, str], title: str, seed: int, entry: str, cell: str) -> Model:
    """Return the draft of the chosen model in a bundle, or else of its first file."""
    models = models_in_bundle(texts, FORMATS)
    entry, cell = _entry_and_cell(models, entry, cell)
    path = entry_of(Gathered(texts, zips=[]), FORMATS, entry) if entry else next(iter(texts))
    draft = draft_from(FilesInMemory(texts), path, texts[path], title, seed, cell)
    if len(models) == 1 or path not in models:
        return draft
    return _with_entry(draft, Choice(path, tuple(models)), with_first(texts, path))


def _draft_at(path: str | os.PathLike[str], entry: str, cell: str, seed: int) -> Model:
    """Return the draft of the model in a folder, a zip or a single file."""
    if os.path.isdir(path):
        return _draft_among(files_in_folder(Path(path)), entry, cell, seed)
    data = read_bytes(path, MAX_TOTAL_BYTES)
    if is_zip(data):
        return _draft_among(files_in_zip(data), entry, cell, seed)
    file = Path(path)
    text = cleaned(decoded(data))
    if is_bundle(text):
        return _draft_in_bundle(unbundled(text), file.stem, seed, entry, cell)
    if entry:
        raise InputError("An entry is chosen only in a folder or a zip. Leave it out.", "entry")
    return draft_from(FilesOnDisk(file.parent), file.name, text, file.stem, seed, cell)


def _draft_among(files: Gathered, entry: str, cell: str, seed: int) -> Model:
    """Return the draft of the chosen model among some files, or else of the first that opens."""
    if not entry:
        models = models_among(files, FORMATS)
        entry, cell = _entry_and_cell(models, entry, cell)
        if not entry and len(models) > 1:
            return first_draft(files.texts, models, "", seed, cell)
    path = entry_of(files, FORMATS, entry)
    title = PurePosixPath(path).stem
    draft = draft_from(FilesInMemory(files.texts), path, files.texts[path], title, seed, cell)
    return _with_entry(draft, Choice(path, (path,)), collection="")


def _entry_and_cell(models: Sequence[str], entry: str, cell: str) -> tuple[str, str]:
    """Return both, where a cell that names a model's file is taken for the entry."""
    if cell and not entry and any(is_named(path, cell) for path in models):
        return cell, ""
    return entry, cell


def first_draft(
    texts: Mapping[str, str], models: Sequence[str], title: str, seed: int, cell: str = ""
) -> Model:
    """Return the draft of the first of several models that opens, by default under its file's name."""
    files: dict[str, FilesInMemory] = {}

    def read(path: str) -> Model:
        deadline.check()
        files[path] = FilesInMemory(texts)
        own_title = title or PurePosixPath(path).stem
        return draft_from(files[path], path, texts[path], own_title, seed, cell)

    with deadline.within(MAX_SECONDS):
        attempt = first_that_opens(models, read)
    if attempt.model is None:
        path = min(attempt.faults, key=lambda path: attempt.faults[path].field == "cell")
        raise InputError(
            f"In {shown(path)}: {attempt.faults[path]} The models here are {listed(models)}.",
            attempt.faults[path].field,
        )
    choice = Choice(attempt.name, tuple(models), attempt.remarks)
    first = files[attempt.name]
    first.find(attempt.name)  # a model that is itself a bundle has read nothing from these
    return _with_entry(attempt.model, choice, collected(texts, models, first))


def _with_entry(draft: Model, entry: Choice, collection: str) -> Model:
    return with_choices(draft, choices_of(draft)._replace(entry=entry, collection=collection))


def draft_from(
    files: FileSet, path: str, text: str, title: str, seed: int, cell: str = ""
) -> Model:
    """Return the draft of the model in `text`, which lies at `path` and may name other `files`."""
    seed = checked_seed(seed)
    try:
        text = cleaned(text)
        if is_bundle(text):
            texts = unbundled(text)
            files = FilesInMemory(texts)
            path, text = next(iter(texts.items()))
        with deadline.within(MAX_SECONDS):
            draft = _read(replace(files.open(path, text, title, seed), cell=cell))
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
        if error.field != "cell":
            error.field = "source"
        raise


def _read(source: Source) -> Model:
    try:
        reader = next(reader for reader in FORMATS if reader.recognises(source.text))
        if source.cell and reader is not neuroml:
            raise InputError(
                f"There is no cell {quoted(source.cell)}: only a NeuroML file has cells to choose "
                "from.",
                "cell",
            )
        return reader.read(source)
    except MissingFilesError as error:
        raise MissingFilesError(missing_files(source, error.names)) from None
