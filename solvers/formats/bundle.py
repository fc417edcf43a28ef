"""Several files as one text, for links, the editor and scripts. Links store it, so it is versioned.

    spikestep-files 1
    ==== cell.ode
    the file that is opened
    ==== tables/weights.tab
    a file that it names

It holds no lengths or checksums, so that it can be edited. A line of a file that looks like a
heading gets a backslash in front.
"""

import re
from collections.abc import Mapping

from solvers.core.checks import InputError, quoted
from solvers.formats.paths import member_path, shown

_SIGNATURE = "spikestep-files"
_VERSION = "1"
_OPENING = re.compile(rf"\s*{_SIGNATURE}[ \t]+(\d\S*)")
_HEADING = re.compile(r"\n==== (.*)")
_LIKE_A_HEADING = re.compile(r"^(?=\\*==== )", re.MULTILINE)
_ESCAPE = re.compile(r"^\\(?=\\*==== )", re.MULTILINE)


def is_bundle(text: str) -> bool:
    return bool(_OPENING.match(text))


def bundled(files: Mapping[str, str]) -> str:
    """Return the files as one text, with the one to open first. A single file stays as it is."""
    if len(files) == 1:
        return next(iter(files.values()))
    parts = [f"{_SIGNATURE} {_VERSION}"]
    for path, text in files.items():
        escaped = _LIKE_A_HEADING.sub(r"\\", text)
        parts.append(f"==== {path}\n{escaped}")
    return "\n".join(parts)


def unbundled(text: str) -> dict[str, str]:
    """Return the text of each file in a bundle, by its path."""
    opening = _OPENING.match(text)
    assert opening
    version = opening[1]
    if version != _VERSION:
        raise InputError(
            f"These files are packed in version {quoted(version)}, and this Spikestep reads "
            f"version {_VERSION}. Update Spikestep.",
            "source",
        )
    before, *parts = _HEADING.split(text[opening.end() :])
    if before.strip() or not parts:
        raise InputError(
            f"After '{_SIGNATURE} {_VERSION}', each file must begin with a line such as "
            "'==== cell.ode'.",
            "source",
        )
    files: dict[str, str] = {}
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        path = member_path(name.strip())
        if path in files:
            raise InputError(f"There are two files called {shown(path)}. Remove one.", "source")
        files[path] = _ESCAPE.sub("", body.removeprefix("\n"))
    return files
