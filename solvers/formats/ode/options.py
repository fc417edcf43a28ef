"""Lines of options, which begin with @. Those not read here concern XPPAUT's windows and solvers."""

import re

from solvers.core.checks import quoted
from solvers.formats.ode.digits import NUMBER, leading_number, read_as, shortened
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statements
from solvers.system.problem import LARGEST_VALUE

_TIMES = ("total", "dt", "t0")
_AXES = ("xp", "yp")
_USUAL_OPTION = re.compile(r"\b(?P<name>total|dt|t0|xp|yp|autoeval) *= *(?P<value>[^ ,;]*)", re.I)
# XPPAUT drops the line's first word whole, and takes a longer name for the one that it begins with.
_EXACT_OPTION = re.compile(
    r"(?<=[ ,])(?P<name>total|dt(?!min|max)|t0|xp(?![0-9])|yp(?![0-9])|autoeval)"
    r"[^ ,=]{0,20}=(?P<value>[^ ,]+)",
    re.I,
)


def read_options(line: Line, found: Statements) -> None:
    options = list(_USUAL_OPTION.finditer(line.text.partition("#")[0]))
    if found.is_exact:
        options = _exact_options(line, options, found)
    for option in options:
        name = option["name"].lower()
        if name in _AXES:
            found.axes[name] = option["value"].lower().strip()
        elif name == "autoeval":
            found.tables_follow = leading_number(line, option.start("value"), option["value"]) != 0
        else:
            found.times[name] = _time(line, option, found)


def _exact_options(
    line: Line, meant: list[re.Match[str]], found: Statements
) -> list[re.Match[str]]:
    """Return the options that XPPAUT sees, and note each time that was meant but is skipped."""
    options = list(_EXACT_OPTION.finditer(line.text)) if line.text.startswith("@") else []
    seen = {option.start() for option in options}
    for option in meant:
        if option.start() not in seen and option["name"].lower() in _TIMES:
            found.notices.add(
                line,
                f"XPPAUT skips `{shortened(option[0])}`. Begin the line with @ and a space, "
                "and put no spaces round an =.",
            )
    return options


def _time(line: Line, option: re.Match[str], found: Statements) -> float:
    """Return the checked value of total, dt or t0."""
    name = option["name"].lower()
    text = option["value"].strip()
    value = leading_number(line, option.start("value"), text)
    is_plain = bool(NUMBER.fullmatch(text))
    low = -LARGEST_VALUE if name == "t0" else 1 / LARGEST_VALUE
    if not low <= value <= LARGEST_VALUE or not (is_plain or found.is_exact):
        message = f"{name} must be a number from {low:g} to {LARGEST_VALUE:g}, not {quoted(text)}."
        raise line.refusal(option.start("value"), message)
    if not is_plain:
        found.notices.add(line, read_as(option[0], f"{value:g}"))
    if name == "t0" and value:
        found.notices.add(line, f"results count their time from t0 = {value:g}.")
    return value
