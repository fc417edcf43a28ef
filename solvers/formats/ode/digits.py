"""Numbers in a text, of which XPPAUT takes as much as makes sense and drops the rest."""

import math
import re

from solvers.core.checks import quoted
from solvers.formats.ode.lines import Line

UNSIGNED = r"(?>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
NUMBER = re.compile(rf"[-+]?{UNSIGNED}")
_WHOLE = re.compile(r"\s*([-+]?)0*([0-9]{1,12})")


def leading_number(line: Line, position: int, text: str) -> float:
    if re.match(r"\s*[-+]?(0x[0-9a-f]|inf|nan)", text, re.I):  # which C reads in its own way
        raise line.refusal(position, f"{quoted(text)} is not a plain number. Write one.")
    value = float(match[0]) if (match := NUMBER.match(text.lstrip())) else 0.0
    if not math.isfinite(value):
        raise line.refusal(position, f"{quoted(text)} is too large. Use other units.")
    return value


def leading_integer(text: str) -> int:
    return int(match[1] + match[2]) if (match := _WHOLE.match(text)) else 0


def read_as(written: str, meaning: str) -> str:
    return f"XPPAUT reads `{shortened(written)}` as {meaning}."


def shortened(text: str) -> str:
    text = text.strip()
    return text if len(text) <= 60 else f"{text[:59]}…"
