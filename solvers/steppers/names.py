"""A model's names as identifiers. No other text of a model reaches a program unchecked."""

import re
import unicodedata
from collections.abc import Callable, Iterable

from solvers.core.names import Namespace, identifier

# C99 tells names apart by their first 63 characters, and a suffix may still be added.
_MAX_NAME_LENGTH = 48
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9-]{0,39}")
_PLAIN_UNIT = re.compile(r"[A-Za-z]{1,4}(/[A-Za-z]{1,4}(\^2)?)?")
_GREEK_LETTER = re.compile(r"GREEK (?P<case>\w+) LETTER (?P<name>\w+)")


class Identifiers:
    """Gives out identifiers that differ from one another, and from the reserved ones."""

    def __init__(self, is_reserved: Callable[[str], bool]) -> None:
        self._namespace = Namespace(is_reserved=is_reserved, suffix=_suffix)

    def claim(self, wish: str) -> str:
        """Return a new identifier that is as like the wish as it can be."""
        return self._namespace.claim(_ascii_identifier(wish))

    def claim_all(self, wishes: Iterable[str]) -> dict[str, str]:
        """Return an identifier for each wish. Those that can stay as they are choose first."""
        return {wish: self.claim(wish) for wish in sorted(wishes, key=self._must_change)}

    def inner(self) -> "Identifiers":
        """Return the names for one function's locals, which are free again in the next."""
        return Identifiers(lambda name: not self._namespace.is_free(name))

    def _must_change(self, wish: str) -> bool:
        return wish != _ascii_identifier(wish) or not self._namespace.is_free(wish)


def label(name: str) -> str:
    """Return the name of a model or a method for a comment, or "" if it is not a plain one."""
    return name if _PLAIN_LABEL.fullmatch(name) and name != "custom" else ""


def unit(text: str) -> str:
    """Return a unit in ASCII for a comment, or "" if it is not a plain one."""
    text = text.replace("µ", "u").replace("²", "^2")
    return text if _PLAIN_UNIT.fullmatch(text) else ""


def _suffix(clashes: int) -> str:
    """Return the suffix that makes the series lambda, lambda_, lambda_2."""
    return "_" if clashes == 1 else f"_{clashes}"


def _ascii_identifier(name: str) -> str:
    characters = unicodedata.normalize("NFKD", name)  # which parts accents from their letters
    return identifier("".join(map(_spelled_out, characters)), _MAX_NAME_LENGTH)


def _spelled_out(character: str) -> str:
    """Return tau for τ, _inf for ∞, nothing for an accent, and any other character as it is."""
    if greek := _GREEK_LETTER.fullmatch(unicodedata.name(character, "")):
        return greek["name"].lower() if greek["case"] == "SMALL" else greek["name"].title()
    if unicodedata.combining(character):
        return ""
    return "_inf" if character == "∞" else character
