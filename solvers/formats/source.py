"""A model's file, and the means to read the others that it names."""

import posixpath
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from solvers.core.checks import InputError
from solvers.formats.paths import listed, resolved


class MissingFilesError(InputError):
    def __init__(self, names: Sequence[str]) -> None:
        if len(names) == 1:
            message = f"The file {listed(names)} is missing. Give it together with the model."
        else:
            message = f"The files {listed(names)} are missing. Give them together with the model."
        super().__init__(message, "source")
        self.names = tuple(names)

    def __reduce__(self) -> tuple[type, tuple[Sequence[str]]]:
        return type(self), (self.names,)


def _no_file(path: str) -> str | None:
    return None


@dataclass(frozen=True)
class Source:
    text: str
    title: str = "Your model"
    path: str = ""  # among the files that were given, with / between folders
    seed: int = 1  # for whatever is drawn at random as the file is read
    find: Callable[[str], str | None] = _no_file  # the text at such a path
    locate: Callable[[str], str] = posixpath.normpath  # one path for a file, however it is named
    cell: str = ""  # the one to open, where the file holds several

    def file(self, name: str) -> "Source":
        """Return the file that this one calls `name`. Readers reach no file in any other way."""
        path = self.locate(resolved(name, self.path))
        text = self.find(path)
        if text is None:
            raise MissingFilesError([name])
        return replace(self, text=text, path=path)
