"""The names by which a model's files call one another."""

import posixpath
import re
import unicodedata
from collections.abc import Sequence

from solvers.core.checks import InputError, quoted

LONGEST_PATH = 500

_MOST_LISTED = 20
_LONGEST_SHOWN = 100
_ROOTED = re.compile(r"/|[A-Za-z][A-Za-z0-9+.-]*:")  # also a drive or a web address


def plain(path: str) -> str:
    """Windows writes backslashes, and macOS takes accented letters apart."""
    return posixpath.normpath(unicodedata.normalize("NFC", path).replace("\\", "/"))


def resolved(name: str, beside: str) -> str:
    """A place on the author's disk or on the web stands for a file of that name beside this one."""
    path = plain(name)
    if _ROOTED.match(path):
        path = posixpath.basename(path)
    return posixpath.normpath(posixpath.join(posixpath.dirname(beside), path))


def member_path(name: str) -> str:
    """The path of a file that was given, which must lie within what was given."""
    path = plain(name)
    if _ROOTED.match(path) or path.partition("/")[0] == "..":
        raise InputError(
            f"The file {shown(name)} lies outside the folder that was given. Put the model's files "
            "in one folder, and give that.",
            "source",
        )
    if path == "." or len(path) > LONGEST_PATH or path.splitlines() != [path] or "\0" in path:
        raise InputError(
            f"{quoted(name)} cannot be a file's name. Use one line of 1 to {LONGEST_PATH} "
            "characters.",
            "source",
        )
    return path.encode("utf-8", "replace").decode()


def shown(path: str) -> str:
    """For a message. The end of a long path is what tells the file."""
    return repr(path if len(path) <= _LONGEST_SHOWN else "…" + path[-_LONGEST_SHOWN:])


def listed(paths: Sequence[str]) -> str:
    names = [shown(path) for path in paths[:_MOST_LISTED]]
    if len(paths) > _MOST_LISTED:
        names.append(f"{len(paths) - _MOST_LISTED:,} more")
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
