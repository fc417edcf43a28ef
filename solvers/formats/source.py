"""A model's file, and the means to read the others that it names."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass, replace

from solvers.core.checks import InputError, quoted


def _nothing_else(path: str) -> str | None:
    return None


@dataclass(frozen=True)
class Source:
    text: str
    title: str = "Your model"
    path: str = ""  # among the files that were given, with / between folders
    seed: int = 1  # for whatever is drawn at random as the file is read
    find: Callable[[str], str | None] = _nothing_else  # the text at such a path

    def file(self, name: str) -> "Source":
        """The file that this one calls by that name. Readers reach no file in any other way."""
        path = posixpath.normpath(posixpath.join(posixpath.dirname(self.path), name))
        if (text := self.find(path)) is None:
            raise InputError(
                f"The file {quoted(name)} is missing. Give it together with the model.", "source"
            )
        return replace(self, text=text, path=path)
