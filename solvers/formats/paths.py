"""The names by which a model's files call one another."""

import posixpath
import re
import unicodedata
from collections.abc import Sequence

from solvers.core.checks import InputError, quoted

_MAX_PATH_LENGTH = 500  # room for deep folders, while a link stays small
_MAX_LISTED_PATHS = 20  # keeps a message readable
_MAX_SHOWN_LENGTH = 100  # of one path, for the same reason
_ROOTED = re.compile(r"/|[A-Za-z][A-Za-z0-9+.-]*:")  # also a drive or a web address


def normalised(path: str) -> str:
    """Return the path with forward slashes (unlike Windows) and whole accents (unlike macOS)."""
    return posixpath.normpath(unicodedata.normalize("NFC", path).replace("\\", "/"))


def file_name(path: str) -> str:
    return posixpath.basename(normalised(path))


def resolved(name: str, beside: str) -> str:
    """Return the path of the file that the file at `beside` calls `name`.

    A place on the author's disk or on the web stands for a file of that name in the same folder.
    """
    path = normalised(name)
    if _ROOTED.match(path):
        path = posixpath.basename(path)
    return posixpath.normpath(posixpath.join(posixpath.dirname(beside), path))


def member_path(name: str) -> str:
    """Return the path of a file in a folder, a zip or a bundle. Refuse one that leads outside."""
    path = normalised(name)
    if _ROOTED.match(path) or path.partition("/")[0] == "..":
        raise InputError(
            f"The file {shown(name)} lies outside the folder that was given. Put the model's files "
            "in one folder, and give that.",
            "source",
        )
    is_one_line = path.splitlines() == [path] and "\0" not in path
    if path == "." or len(path) > _MAX_PATH_LENGTH or not is_one_line:
        raise InputError(
            f"{quoted(name)} cannot be a file's name. Use one line of 1 to {_MAX_PATH_LENGTH} "
            "characters.",
            "source",
        )
    return path.encode("utf-8", "replace").decode()


def shown(path: str) -> str:
    """Quote a path for a message. A long one keeps its end, which names the file."""
    if len(path) > _MAX_SHOWN_LENGTH:
        path = "…" + path[-_MAX_SHOWN_LENGTH:]
    return repr(path)


def listed(paths: Sequence[str]) -> str:
    """Quote paths for a message, as in "'a', 'b' and 'c'"."""
    names = [shown(path) for path in paths[:_MAX_LISTED_PATHS]]
    if len(paths) > _MAX_LISTED_PATHS:
        names.append(f"{len(paths) - _MAX_LISTED_PATHS:,} more")
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"
