"""Whether a model has a use for a seed."""

import re
from functools import lru_cache

from solvers.system.model import Model

_DRAW = re.compile(r"^[^#\n]*?\b(?:ran|normal)[ \t]*\(", re.IGNORECASE | re.MULTILINE)


def is_random(model: Model) -> bool:
    return bool(model.equations.noises) or (model.origin.ignores_case and _draws(model.origin.text))


@lru_cache(maxsize=16)
def _draws(text: str) -> bool:
    """Only XPPAUT's format has random numbers. Once drawn, they look like any other number."""
    return bool(_DRAW.search(text))
