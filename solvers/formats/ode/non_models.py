"""Texts that are in no format that we read, and so come to XPPAUT's reader, which takes any."""

import re

from solvers.core.checks import InputError, quoted

_XML = re.compile(r"\s*<(?:[?!]|[A-Za-z_][\w.:-]*(?:/?>|\s+[\w.:-]+\s*=\s*[\"']|\s+/?>))")
_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?P<tag>[A-Za-z_][\w.:-]*)", re.S)
_WAY_OUT = "Give an XPPAUT .ode file, a NeuroML cell, a CellML file or a Myokit .mmt file."


def refuse_non_model(text: str) -> None:
    """Refuse an empty text, or XML, of which a message about XPPAUT's syntax would make no sense."""
    if not text.strip():
        raise InputError(f"The text is empty. {_WAY_OUT}", "source")
    if _XML.match(text):
        raise InputError(f"{_xml_fault(text)} {_WAY_OUT}", "source")


def _xml_fault(text: str) -> str:
    root = next((match["tag"] for match in _COMMENT_OR_TAG.finditer(text) if match["tag"]), "")
    if not root:
        return "This XML has no elements."
    if root.lower() == "html":
        return "This is a web page, and not the model's own file, which the page may link to."
    if root == "model":
        return "This XML is a <model>, but its xmlns does not name CellML."
    return f"This XML begins with the element {quoted(root)}, so it is neither NeuroML nor CellML."
