"""From the files that a user sent to the one text that carries their model."""

from collections.abc import Iterable
from typing import NamedTuple

from solvers.core.checks import InputError
from solvers.formats.bundle import is_bundle, unbundled
from solvers.formats.choices import choices_of
from solvers.formats.entries import SeveralModelsError, entry_of, models_among
from solvers.formats.filesets import FilesInMemory
from solvers.formats.gathering import files_in_upload
from solvers.formats.loading import FORMATS, draft_from, first_draft
from solvers.formats.text import cleaned
from solvers.system.model import Model

_DEFAULT_NAME = "model"  # of a text that came from no file


class Upload(NamedTuple):
    text: str  # after a fault, the files read so far, which the user can mend or add to
    entry: str
    draft: Model | None = None
    problem: str = ""


def read_upload(
    uploads: Iterable[tuple[str, bytes]], title: str, entry: str = "", begun: str = ""
) -> Upload:
    """Return the model in pairs of a path and its bytes, or the problem with it.

    `begun` is the text of a model to which these files are added. Of several models the first that
    opens is taken. If none does, or one text cannot carry them all, SeveralModelsError is raised.
    """
    gathered = files_in_upload(uploads)
    texts = gathered.texts
    if begun.strip():
        begun = cleaned(begun)
        earlier = unbundled(begun) if is_bundle(begun) else {entry or _DEFAULT_NAME: begun}
        entry = next(iter(earlier))
        texts = texts | earlier
    elif entry:
        entry = entry_of(gathered, FORMATS, entry)
    else:
        models = models_among(gathered, FORMATS)
        if len(models) > 1:
            return _first_of_several(texts, models, title)
        [entry] = models
    text = cleaned(texts[entry])
    if is_bundle(text):
        return read_upload([], title, begun=text)
    files = FilesInMemory(texts)
    try:
        draft = draft_from(files, entry, text, title, seed=1)
    except InputError as error:
        return Upload(files.bundle(), entry, problem=str(error))
    return Upload(draft.origin.text, entry, draft)


def _first_of_several(texts: dict[str, str], models: list[str], title: str) -> Upload:
    try:
        draft = first_draft(texts, models, title, seed=1)
    except InputError:
        raise SeveralModelsError(models) from None
    choices = choices_of(draft)
    if not choices.collection:
        raise SeveralModelsError(models)
    return Upload(choices.collection, choices.entry.name, draft)
