"""Turn any text into an identifier, and keep identifiers apart.

The names that a reader gives to a model's variables and parameters are stored in users' links. So
each reader keeps the suffix that it has.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable


def identifier(text: str, max_length: int) -> str:
    """Return the text's ASCII words joined by _, after an x unless they begin with a letter."""
    name = "_".join(re.findall(r"[A-Za-z0-9_]+", text))[:max_length]
    return name if name[:1].isalpha() else f"x{name}"


def numbered(clashes: int) -> str:
    """Return the suffix that makes the series g, g_2, g_3."""
    return f"_{clashes + 1}"


class Namespace:
    """Gives out names that differ from one another, and from those that are taken or reserved.

    `suffix` says what to append to a name after it has clashed once, twice, and so on.
    """

    def __init__(
        self,
        taken: Iterable[str] = (),
        *,
        is_reserved: Callable[[str], bool] = lambda name: False,
        suffix: Callable[[int], str] = numbered,
    ) -> None:
        self._taken = set(taken)
        self._is_reserved = is_reserved
        self._suffix = suffix
        self._clashes = Counter[str]()  # kept, so that no suffix is tried twice

    def is_free(self, name: str) -> bool:
        return name not in self._taken and not self._is_reserved(name)

    def claim(self, stem: str) -> str:
        """Take and return the stem itself, or else the stem with the first suffix that is free."""
        name = stem
        while not self.is_free(name):
            self._clashes[stem] += 1
            name = stem + self._suffix(self._clashes[stem])
        self._taken.add(name)
        return name
