"""What to say when a line does not follow the grammar.

Each function takes the position at which reading failed, and finds the likely cause.
"""

import re
from typing import NamedTuple

from solvers.core.checks import quoted

_WORD = re.compile(r"[\w.]+|.")
_NUMBER_THEN_NAME = re.compile(r"(?P<number>[\d.]+)(?P<name>[A-Za-z_]\w*)")
_MAX_WORD_LENGTH = 80  # of a word that a message repeats
_IF = re.compile(r"\bif\b", re.I)
_FIXES = {
    "%": "Write mod(a,b) for a remainder, and # for a comment.",
    "=": "Write == to compare, and give each equation a line of its own.",
    ",": "A decimal needs a point, and each equation a line of its own.",
    ";": "Remove it, and give each equation a line of its own.",
    "'": "A derivative can stand only on the left of an equation.",
}


class Fault(NamedTuple):
    position: int
    message: str


def list_fault(text: str, position: int) -> Fault:
    """Explain a fault in a list of name=number."""
    word = _word_at(text, position)
    if not word.isascii():
        return _foreign_character(word, position)
    if word[:1].isdigit() and re.fullmatch(r"\d,", text[:position].rstrip()[-2:]):
        return Fault(position, f"{_unexpected(word)} A decimal needs a point, not a comma.")
    problem = _unexpected(word) if word else "The value is missing."
    return Fault(
        position,
        f"{problem} Write name=number, with a plain number. To compute a value, give it a line "
        "of its own: !name=formula.",
    )


def left_side_fault(text: str, position: int) -> Fault:
    """Explain a fault before the = of an equation."""
    word = _word_at(text, position)
    if not word.isascii():
        return _foreign_character(word, position)
    problem = _unexpected(word) if word else "An = is missing."
    return Fault(
        position,
        f"{problem} Write an equation as x'=formula or dx/dt=formula, and begin a comment with #.",
    )


def formula_fault(text: str, position: int) -> Fault:
    word = _word_at(text, position)
    before = text[:position].rstrip()
    if not word.isascii():
        return _foreign_character(word, position)
    if word:
        return Fault(position, f"{_unexpected(word)} {_fix(word, before)}")
    opening = _unclosed_bracket(text)
    if opening is not None:
        return Fault(opening, "This ( is never closed. Add the missing ).")
    if _IF.search(text) and before.endswith(")"):
        return Fault(position, "The formula ends too soon. Write if(…)then(…)else(…).")
    return Fault(position, "The formula ends too soon. Finish it, or continue it with \\.")


def _fix(word: str, before: str) -> str:
    """Return what to do about an unexpected word in a formula."""
    if glued := _NUMBER_THEN_NAME.fullmatch(word[:_MAX_WORD_LENGTH]):
        return f"Did you mean {glued['number']}*{glued['name']}?"
    if word == ")":
        is_extra = _unclosed_bracket(before) is None
        return "Remove it." if is_extra else "A value is missing before it."
    if word in _FIXES:
        return _FIXES[word]
    if _IF.search(before) and before.endswith((")", "if", "then", "else")):
        return "Write if(…)then(…)else(…), or put an operator before it."
    if re.match(r"[\w)][\w(]", before[-1:] + word):
        return "Is a * missing before it?"
    return "Remove it, or put a value before it."


def _word_at(text: str, position: int) -> str:
    """Return the name, number or single character at a position, or "" at the end."""
    match = _WORD.match(text, position)
    return match[0] if match else ""


def _unexpected(word: str) -> str:
    return f"{quoted(word)} is not expected here."


def _foreign_character(word: str, position: int) -> Fault:
    return Fault(position, f"{quoted(word)} cannot be read. Use plain letters, and ^ for a power.")


def _unclosed_bracket(text: str) -> int | None:
    """Return the position of the last ( that is never closed, if there is one."""
    opened = []
    for position, character in enumerate(text):
        if character == "(":
            opened.append(position)
        elif character == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None
