"""Several models as one text, so that a link can offer them all."""

from collections.abc import Mapping, Sequence

from solvers.core.checks import InputError
from solvers.formats.bundle import bundled
from solvers.formats.filesets import FilesInMemory
from solvers.formats.mentions import missing_files

# Of all the models together. Every request from the page carries them, and needs only one.
MAX_COLLECTED_CHARACTERS = 500_000


def collected(texts: Mapping[str, str], models: Sequence[str], opened: FilesInMemory) -> str:
    """Return a bundle of the open model's files, and then the others', or "" if it is too long."""
    files = FilesInMemory(texts)
    try:
        for path in models:
            missing_files(files.open(path, texts[path], "", seed=1), [])  # reads all that it names
    except InputError:  # too many or too long, or one of them is not clearly named
        return ""
    text = bundled({**opened.texts_read, **files.texts_read})
    return text if len(text) <= MAX_COLLECTED_CHARACTERS else ""


def with_first(texts: Mapping[str, str], path: str) -> str:
    """Return a bundle of the files, in which this one comes first."""
    return bundled({path: texts[path], **texts})
