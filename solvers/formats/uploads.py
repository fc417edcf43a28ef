"""From the files that a user sent to the one text that carries their model."""

from collections.abc import Iterable
from typing import NamedTuple

from solvers.core.checks import InputError
from solvers.formats.bundle import is_bundle, unbundled
from solvers.formats.entries import entry_of
from solvers.formats.gathering import files_in_upload
from solvers.formats.loading import FORMATS, draft_from
from solvers.formats.shelves import Given
from solvers.formats.text import cleaned
from solvers.system.model import Model

_NAMELESS = "model"


class Upload(NamedTuple):
    text: str  # after a fault, the files read so far, which the user can mend or add to
    entry: str
    draft: Model | None = None
    problem: str = ""


def read_upload(
    uploads: Iterable[tuple[str, bytes]], title: str, entry: str = "", begun: str = ""
) -> Upload:
    """`begun` is the text of a model to which these files are added."""
    gathered = files_in_upload(uploads)
    if begun.strip():
        begun = cleaned(begun)
        own = unbundled(begun) if is_bundle(begun) else {entry or _NAMELESS: begun}
        entry, texts = next(iter(own)), gathered.texts | own
    else:
        entry, texts = entry_of(gathered, FORMATS, entry), gathered.texts
    if is_bundle(text := cleaned(texts[entry])):
        return read_upload([], title, begun=text)
    shelf = Given(texts)
    try:
        draft = draft_from(shelf, entry, text, title, seed=1)
    except InputError as error:
        return Upload(shelf.text(), entry, problem=str(error))
    return Upload(draft.origin.text, entry, draft)
