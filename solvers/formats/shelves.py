"""Where a model's files are looked up: among those that were given, or beside it on the disk."""

import os
import posixpath
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from itertools import takewhile
from pathlib import Path

from solvers.core.checks import InputError
from solvers.formats.bundle import bundled
from solvers.formats.paths import listed, member_path, shown
from solvers.formats.source import Source
from solvers.formats.text import MOST_BYTES, check_length, cleaned, decoded

MOST_FILES_READ = 200


class Shelf(ABC):
    """Remembers which files were read, since only those go into a link."""

    def __init__(self) -> None:
        self._read: dict[str, str] = {}

    @abstractmethod
    def locate(self, path: str) -> str:
        """The one path of the file that is meant."""

    @abstractmethod
    def _text_at(self, path: str) -> str | None: ...

    def find(self, path: str) -> str | None:
        if path not in self._read and (text := self._text_at(path)) is not None:
            self._keep(path, text)
        return self._read.get(path)

    def source(self, path: str, text: str, title: str, seed: int) -> Source:
        self._keep(path, text)
        return Source(self._read[path], title, path, seed, self.find, self.locate)

    def text(self) -> str:
        """All that was read, as one text."""
        if len(self._read) == 1:
            return bundled(self._read)
        paths = [self._in_full(path) for path in self._read]
        common = posixpath.commonpath([posixpath.dirname(path) for path in paths])
        names = [member_path(path[len(common) :].lstrip("/")) for path in paths]
        text = bundled(dict(zip(names, self._read.values(), strict=True)))
        check_length(len(text))
        return text

    def _in_full(self, path: str) -> str:
        return path

    def _keep(self, path: str, text: str) -> None:
        if len(self._read) >= MOST_FILES_READ:
            raise InputError(
                f"This model is made of more than the limit of {MOST_FILES_READ} files. Join some "
                "of them.",
                "source",
            )
        text = cleaned(text)
        check_length(len(text) + sum(map(len, self._read.values())))
        self._read[path] = text


class Given(Shelf):
    """Never touches the disk."""

    def __init__(self, files: Mapping[str, str]) -> None:
        super().__init__()
        self._files = files
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for path in files:
            self._by_name[posixpath.basename(path).casefold()].append(path)

    def locate(self, path: str) -> str:
        """Loose files have lost their folders, and some systems do not tell upper from lower case.

        So the file of that name is taken whose path ends most like the one asked for.
        """
        if path in self._files:
            return path
        namesakes = self._by_name.get(posixpath.basename(path).casefold(), [])
        likeness = {other: _common_ending(path, other) for other in namesakes}
        most = max(likeness.values(), default=0)
        best = [other for other in namesakes if likeness[other] == most]
        if len({self._files[other] for other in best}) > 1:
            raise InputError(
                f"The model names {shown(path)}, which could be any of {listed(best)}. Give the "
                "files in the folders that the model names, or leave out all but one.",
                "source",
            )
        return best[0] if best else path

    def _text_at(self, path: str) -> str | None:
        return self._files.get(path)


class Neighbours(Shelf):
    """For a path that the caller chose on their own computer."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = os.path.abspath(folder)

    def locate(self, path: str) -> str:
        return Path(os.path.relpath(os.path.join(self._folder, path), self._folder)).as_posix()

    def _in_full(self, path: str) -> str:
        return Path(os.path.normpath(os.path.join(self._folder, path))).as_posix()

    def _text_at(self, path: str) -> str | None:
        place = self._in_full(path)
        # A pipe or a device might never end.
        return decoded(bytes_of(place, MOST_BYTES)) if os.path.isfile(place) else None


def bytes_of(path: str | os.PathLike[str], most: int) -> bytes:
    """One byte more than `most` at the most, which shows that the file is too long."""
    try:
        with open(path, "rb") as file:
            return file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The file {shown(os.fspath(path))} cannot be read: "
            f"{getattr(error, 'strerror', error)}. Check the path; for a model's text, use "
            "model_from_text."
        ) from error


def _common_ending(one: str, other: str) -> int:
    """How many folders and names the two paths share, from the end."""
    backwards = (reversed(path.casefold().split("/")) for path in (one, other))
    return sum(takewhile(bool, map(str.__eq__, *backwards)))
