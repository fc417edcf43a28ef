"""A model's names as identifiers. No other text of a model reaches a program unchecked."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable

_LONGEST = 48  # C99 tells names apart by their first 63 characters
_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9-]{0,39}")
_UNIT = re.compile(r"[A-Za-z]{1,4}(/[A-Za-z]{1,4}(\^2)?)?")


class Names:
    """Gives out identifiers that differ from one another, and from the reserved ones."""

    def __init__(self, is_reserved: Callable[[str], bool], taken: Iterable[str] = ()) -> None:
        self._is_reserved, self._taken, self._tries = is_reserved, set(taken), Counter[str]()

    def fresh(self, wish: str) -> str:
        name = stem = _spelt(wish)
        while not self._is_free(name):
            self._tries[stem] += 1
            name = f"{stem}_{self._tries[stem] if self._tries[stem] > 1 else ''}"
        self._taken.add(name)
        return name

    def for_all(self, wishes: Iterable[str]) -> dict[str, str]:
        """A name that can stay as it is does so, wherever it comes in the list."""
        order = sorted(wishes, key=lambda wish: wish != _spelt(wish) or not self._is_free(wish))
        return {wish: self.fresh(wish) for wish in order}

    def inner(self) -> "Names":
        """For one function: what it gives out is free again in the next."""
        return Names(lambda name: not self._is_free(name))

    def _is_free(self, name: str) -> bool:
        return name not in self._taken and not self._is_reserved(name)


def _spelt(name: str) -> str:
    letters = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
    word = "_".join(re.findall(r"[A-Za-z0-9_]+", letters))[:_LONGEST]
    return word if word[:1].isalpha() else f"x{word}"


def _in_ascii(letter: str) -> str:
    if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(letter, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return "" if unicodedata.combining(letter) else letter.replace("∞", "_inf")


def label(name: str) -> str:
    """The name of a model or a method for a comment, or nothing if it is not a plain one."""
    return name if _LABEL.fullmatch(name) and name != "custom" else ""


def unit(text: str) -> str:
    text = text.replace("µ", "u").replace("²", "^2")
    return text if _UNIT.fullmatch(text) else ""
