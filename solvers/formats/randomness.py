"""Whether a model has a use for a seed."""

import re
from functools import lru_cache

from solvers.system.model import Model

_DRAW = re.compile(r"^[^#\n]*?\b(?:ran|normal)[ \t]*\(", re.IGNORECASE | re.MULTILINE)


def is_random(model: Model) -> bool:
    """Return whether the model has noise, or drew random numbers as its file was read."""
    if model.equations.noises:
        return True
    is_xppaut = model.origin.ignores_case  # the only format that can draw numbers
    return is_xppaut and _draws_numbers(model.origin.text)


@lru_cache(maxsize=16)
def _draws_numbers(text: str) -> bool:
    """Search the text, because in the equations a drawn number looks like any other."""
    return bool(_DRAW.search(text))
