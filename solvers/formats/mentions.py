"""The files that a text seems to name, found at a glance.

Only a reader knows for sure, but it stops at the first file that is missing. This serves to name
the others too, and to tell a model from its parts.
"""

import re
from collections.abc import Sequence

from solvers.core import deadline
from solvers.formats.paths import file_name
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


def mentioned_files(text: str) -> list[str]:
    if text.lstrip().startswith("<"):
        return _IN_XML.findall(_XML_COMMENT.sub("", text))
    return _IN_ODE.findall(text)


def missing_files(entry: Source, known: Sequence[str]) -> list[str]:
    """Return the files known to be missing, and all others that are named but absent, once each."""
    missing = {file_name(name): name for name in known}
    seen = {entry.path}
    waiting = [entry]
    while waiting:
        source = waiting.pop(0)
        for name in dict.fromkeys(mentioned_files(source.text)):
            deadline.check()
            if _STANDARD.fullmatch(file_name(name)):
                continue
            try:
                other = source.file(name)
            except MissingFilesError:
                missing.setdefault(file_name(name), name)
                continue
            if other.path not in seen:
                seen.add(other.path)
                waiting.append(other)
    return list(missing.values())
