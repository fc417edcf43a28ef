"""Checks on arguments, with messages that name the cause and the way out.

Each returns the value that it has checked. `what` begins its message, as in "The step size", and
`field` is passed on to the InputError.
"""

import difflib
import math
import re
from collections.abc import Iterable
from numbers import Real

_MAY_MARK_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_MAX_QUOTE_LENGTH = 40  # characters, so that a message stays about one line long
_MAX_MATCHED_LENGTH = 80  # characters of an unknown name: matching a huge one would be slow


class InputError(ValueError):
    """A bad argument. `field` names it, so that a form can show the message beside its control."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


def quoted(value: object) -> str:
    """Return a value as text for a message, cut short since it may be anything a user sent."""
    text = repr(value)
    if len(text) <= _MAX_QUOTE_LENGTH:
        return text
    return text[: _MAX_QUOTE_LENGTH - 3] + "…"


def number(value: object, what: str, field: str = "") -> float:
    """Return a finite float, from a number or from text with a decimal point or comma."""
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
    if value is None or (isinstance(value, str) and not value):
        raise InputError(f"{what} is empty. Enter a number.", field)
    if isinstance(value, str) and _MAY_MARK_THOUSANDS.fullmatch(value):
        as_thousands = value.replace(",", "")
        as_decimal = float(value.replace(",", "."))
        raise InputError(f"{what} is ambiguous: write {as_thousands}, or {as_decimal:g}.", field)
    if getattr(value, "shape", None) == ():  # a NumPy scalar, or an array with no axes
        value = value.item()  # type: ignore[attr-defined]
    result = _as_float(value)
    if result is None:
        raise InputError(f"{what} must be a number, such as 0.5, not {quoted(value)}.", field)
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {result}.", field)
    return result


def _as_float(value: object) -> float | None:
    """Return the value as a float, or None if it is no number. True and False are not."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    if isinstance(value, str):
        value = value.replace(",", ".")
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except ValueError:
        return None


def positive(value: object, what: str, field: str = "") -> float:
    result = number(value, what, field)
    if result <= 0:
        raise InputError(f"{what} must be greater than 0, not {result:g}.", field)
    return result


def between(value: object, low: float, high: float, what: str, field: str = "") -> float:
    result = number(value, what, field)
    if not low <= result <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{what} must be {allowed}, not {result:g}.", field)
    return result


def whole(value: object, low: int, high: int, what: str, field: str = "") -> int:
    result = number(value, what, field)
    if not result.is_integer() or not low <= result <= high:
        raise InputError(
            f"{what} must be a whole number from {low:,} to {high:,}, not {result:.12g}.", field
        )
    return int(result)


def suggestion(name: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, after a space, or nothing if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(name[:_MAX_MATCHED_LENGTH].lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def unknown(kind: str, name: object, choices: Iterable[str], field: str = "") -> InputError:
    """Return the error for a name that is not among the choices, which it lists."""
    names = list(choices)
    hint = suggestion(name, names) if isinstance(name, str) else ""
    listed = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {quoted(name)}.{hint} {listed}", field)
