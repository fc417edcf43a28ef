"""Checks on arguments, with messages that name the cause and the way out."""

import difflib
import math
import re
from collections.abc import Iterable
from numbers import Real

_MAY_MARK_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_LONGEST_QUOTE = 40


class InputError(ValueError):
    """A bad argument. `field` names it, so that a form can show the message beside its control."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


def quoted(value: object) -> str:
    """A value for a message, cut short since it may be anything a user sent."""
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "…"


def number(value: object, what: str, field: str = "") -> float:
    """A finite float, from a number or from text with a decimal point or comma."""
    if isinstance(value, str):
        value = value.strip().replace("\N{MINUS SIGN}", "-")
    if value is None or (isinstance(value, str) and not value):
        raise InputError(f"{what} is empty. Enter a number.", field)
    if isinstance(value, str) and _MAY_MARK_THOUSANDS.fullmatch(value):
        raise InputError(
            f"{what} is ambiguous: write {value.replace(',', '')}, or "
            f"{float(value.replace(',', '.')):g}.",
            field,
        )
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    try:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise ValueError
        result = float(value.replace(",", ".") if isinstance(value, str) else value)
    except OverflowError:
        result = math.inf
    except ValueError:
        raise InputError(
            f"{what} must be a number, such as 0.5, not {quoted(value)}.", field
        ) from None
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {result}.", field)
    return result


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
    """A sentence that offers the nearest choice, with a leading space; or nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(name[: 2 * _LONGEST_QUOTE].lower(), by_lower, n=1)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def unknown(kind: str, name: object, choices: Iterable[str], field: str = "") -> InputError:
    names = list(choices)
    hint = suggestion(name, names) if isinstance(name, str) else ""
    listed = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {kind} {quoted(name)}.{hint} {listed}", field)
