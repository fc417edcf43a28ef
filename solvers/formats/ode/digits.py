"""Numbers in a text, of which XPPAUT takes as much as makes sense and drops the rest."""

import math
import re

from solvers.core.checks import quoted
from solvers.formats.ode.lines import Line

UNSIGNED = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
NUMBER = re.compile(rf"[-+]?{UNSIGNED}")
_INTEGER = re.compile(r"\s*(?P<sign>[-+]?)0*(?P<digits>[0-9]{1,12})")
_ONLY_IN_C = re.compile(r"\s*[-+]?(0x[0-9a-f]|inf|nan)", re.I)  # XPPAUT would take these too
_MAX_QUOTED_LENGTH = 60  # keeps a notice to about one line


def leading_number(line: Line, position: int, text: str) -> float:
    """Return the number that the text begins with, or 0. A refusal points at `position`."""
    if _ONLY_IN_C.match(text):
        raise line.refusal(position, f"{quoted(text)} is not a plain number. Write one.")
    match = NUMBER.match(text.lstrip())
    value = float(match[0]) if match else 0.0
    if not math.isfinite(value):
        raise line.refusal(position, f"{quoted(text)} is too large. Use other units.")
    return value


def leading_integer(text: str) -> int:
    """Return the whole number that the text begins with, or 0."""
    match = _INTEGER.match(text)
    return int(match["sign"] + match["digits"]) if match else 0


def read_as(written: str, meaning: str) -> str:
    """Return the notice that XPPAUT gives some text a meaning that may surprise."""
    return f"XPPAUT reads `{shortened(written)}` as {meaning}."


def shortened(text: str) -> str:
    text = text.strip()
    if len(text) <= _MAX_QUOTED_LENGTH:
        return text
    return text[: _MAX_QUOTED_LENGTH - 1] + "…"
