"""Tell from its tags, without parsing it, whether a text is NeuroML and what it holds."""

import re
from collections.abc import Iterator

_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<(?P<tag>[A-Za-z_][\w.:-]*)", re.DOTALL)
_CELL_TAG = re.compile(r"cell|.*Cell.*|E?IF_.*|HH_cond_exp")


def recognises(text: str) -> bool:
    return text.lstrip().startswith("<") and next(_tags(text), "") in ("neuroml", "Lems")


def entry_rank(text: str) -> int:
    """Return 3 for a simulation, 2 for a network, 1 for a cell, and 0 for anything else.

    Of several files, the one with the highest rank is opened, and never one of rank 0.
    """
    tags = set(_tags(text))
    if tags & {"Target", "Simulation"}:
        return 3
    if tags & {"network", "networkWithTemperature"}:
        return 2
    if any(map(_CELL_TAG.fullmatch, tags)):
        return 1
    return 0


def _tags(text: str) -> Iterator[str]:
    """Yield each opening tag outside comments, without its namespace."""
    for match in _COMMENT_OR_TAG.finditer(text):
        if match["tag"]:
            yield match["tag"].rpartition(":")[2]
