"""The files that a model may read: those that came with it, or its neighbours on the disk."""

import os
import posixpath
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from solvers.core.checks import InputError
from solvers.formats.bundle import bundled
from solvers.formats.paths import listed, member_path, shown
from solvers.formats.source import Source
from solvers.formats.text import MAX_BYTES, check_length, cleaned, decoded

_MAX_FILES_READ = 200  # trades the most finely divided model against the work of opening one


class FileSet(ABC):
    """The files that a model may read. It records those that were read, which go into a link."""

    def __init__(self) -> None:
        self._read: dict[str, str] = {}

    @abstractmethod
    def locate(self, path: str) -> str:
        """Return the path of the file that is meant, which is the same however it was named."""

    @abstractmethod
    def _load(self, path: str) -> str | None:
        """Return the raw text at a located path, or None if there is no such file."""

    def find(self, path: str) -> str | None:
        """Return the cleaned text at a located path, or None if there is no such file."""
        if path not in self._read:
            text = self._load(path)
            if text is None:
                return None
            self._record(path, text)
        return self._read[path]

    def open(self, path: str, text: str, title: str, seed: int) -> Source:
        """Return the model's main file, through which a reader reaches the others."""
        self._record(path, text)
        return Source(self._read[path], title, path, seed, self.find, self.locate)

    @property
    def texts_read(self) -> Mapping[str, str]:
        """The cleaned text of each file that was read, by its path."""
        return self._read

    def bundle(self) -> str:
        """Return all that was read as one text, with paths from the files' common folder."""
        if len(self._read) == 1:
            return bundled(self._read)
        paths = [self._full_path(path) for path in self._read]
        common = posixpath.commonpath([posixpath.dirname(path) for path in paths])
        names = [member_path(path[len(common) :].lstrip("/")) for path in paths]
        text = bundled(dict(zip(names, self._read.values(), strict=True)))
        check_length(len(text))
        return text

    def _full_path(self, path: str) -> str:
        return path

    def _record(self, path: str, text: str) -> None:
        if len(self._read) >= _MAX_FILES_READ:
            raise InputError(
                f"This model is made of more than the limit of {_MAX_FILES_READ} files. Join some "
                "of them.",
                "source",
            )
        text = cleaned(text)
        check_length(len(text) + sum(map(len, self._read.values())))
        self._read[path] = text


class FilesInMemory(FileSet):
    """The files of an upload, a folder, a zip or a bundle. The disk is never touched."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        super().__init__()
        self._texts = texts
        self._paths_by_name: dict[str, list[str]] = defaultdict(list)
        for path in texts:
            self._paths_by_name[posixpath.basename(path).casefold()].append(path)

    def locate(self, path: str) -> str:
        """Return the file of that name whose path ends most like the one asked for.

        Loose files have lost their folders, and some systems do not tell upper from lower case.
        """
        if path in self._texts:
            return path
        namesakes = self._paths_by_name.get(posixpath.basename(path).casefold())
        if not namesakes:
            return path
        likeness = {other: _common_ending(path, other) for other in namesakes}
        highest = max(likeness.values())
        best = [other for other in namesakes if likeness[other] == highest]
        if len({self._texts[other] for other in best}) > 1:
            raise InputError(
                f"The model names {shown(path)}, which could be any of {listed(best)}. Give the "
                "files in the folders that the model names, or leave out all but one.",
                "source",
            )
        return best[0]

    def _load(self, path: str) -> str | None:
        return self._texts.get(path)


class FilesOnDisk(FileSet):
    """The files around one that the caller chose on their own computer."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = os.path.abspath(folder)

    def locate(self, path: str) -> str:
        return Path(os.path.relpath(os.path.join(self._folder, path), self._folder)).as_posix()

    def _full_path(self, path: str) -> str:
        return Path(os.path.normpath(os.path.join(self._folder, path))).as_posix()

    def _load(self, path: str) -> str | None:
        full_path = self._full_path(path)
        if not os.path.isfile(full_path):  # a pipe or a device might never end
            return None
        return decoded(read_bytes(full_path, MAX_BYTES))


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """Return up to `limit` + 1 bytes of a file. The extra one shows that the file is too long."""
    try:
        with open(path, "rb") as file:
            return file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"The file {shown(os.fspath(path))} cannot be read: "
            f"{getattr(error, 'strerror', error)}. Check the path; for a model's text, use "
            "model_from_text."
        ) from error


def _common_ending(one: str, other: str) -> int:
    """Return how many parts the two paths share, counted from the end."""
    parts = one.casefold().split("/")
    other_parts = other.casefold().split("/")
    count = 0
    for part, other_part in zip(reversed(parts), reversed(other_parts), strict=False):
        if part != other_part:
            break
        count += 1
    return count
