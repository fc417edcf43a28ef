"""The files that a text seems to name, found at a glance.

Only a reader knows for sure, but it stops at the first file that is missing. This serves to name
the others too, and to tell a model from its parts.
"""

import posixpath
import re
from collections.abc import Sequence

from solvers.core import deadline
from solvers.formats.paths import plain
from solvers.formats.source import MissingFilesError, Source

# NeuroML's own definitions, which every simulator has built in.
_STANDARD = re.compile(
    r"(Cells|Channels|Inputs|Networks|PyNN|Simulation|Synapses|NeuroML2?Core\w+)\.xml"
)
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_IN_XML = re.compile(
    r"""<(?:\w{1,20}:)?(?:include|import)\s[^<>]{0,500}?\b(?:href|file)\s{0,9}=\s{0,9}["']"""
    r"""([^"'<>]{1,500})["']""",
    re.IGNORECASE,
)
_IN_ODE = re.compile(
    r"""^[ \t]*(?:#include|tab\w*[ \t]+\w+)[ \t]+"?([^\s%@"][^\s"]{0,499})"?[ \t]*$""",
    re.IGNORECASE | re.MULTILINE,
)


def mentions(text: str) -> list[str]:
    if text.lstrip().startswith("<"):
        return _IN_XML.findall(_XML_COMMENT.sub("", text))
    return _IN_ODE.findall(text)


def missing_from(entry: Source, known: Sequence[str]) -> list[str]:
    """The known ones, and whatever else is named and absent. Each file's name comes once."""
    missing = {_last_part(name): name for name in known}
    waiting, seen = [entry], {entry.path}
    for source in waiting:
        for name in dict.fromkeys(mentions(source.text)):
            deadline.check()
            if _STANDARD.fullmatch(_last_part(name)):
                continue
            try:
                if (other := source.file(name)).path not in seen:
                    seen.add(other.path)
                    waiting.append(other)
            except MissingFilesError:
                missing.setdefault(_last_part(name), name)
    return list(missing.values())


def _last_part(name: str) -> str:
    return posixpath.basename(plain(name))
