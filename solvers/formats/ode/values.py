"""Lines that give numbers: lists of parameters and starts, and options."""

import re

from solvers.core.checks import quoted
from solvers.formats.ode.digits import NUMBER, leading_number, read_as, shortened
from solvers.formats.ode.faults import explained
from solvers.formats.ode.keywords import Keyword
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement, Statements
from solvers.system.problem import LARGEST_VALUE

NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_ITEM = re.compile(rf"({NAME})(?: *= *([-+]?) *({NUMBER.pattern})(?![\w.]))?")
_GAP = re.compile(r"[ ,;]*")
# XPPAUT's scanner gives up, with 0, on a start unless one of these ends its digits.
_START = re.compile(r"[0-9]*+\.?[0-9]*+(?:e[-+]?[0-9]*+)?(?=[-+*^/,)|<>&=]|$)", re.I)
_OPTIONS = ("total", "dt", "t0", "xp", "yp", "autoeval")


def read_list(line: Line, keyword: Keyword, found: Statements) -> None:
    kind = "start" if keyword.name == "init" else keyword.name
    if found.is_exact:
        _read_words(line, keyword, kind, found)
        return
    code, position = re.split("[#%]", line.text)[0].rstrip(), keyword.end
    while (position := _GAP.match(code, position).end()) < len(code):  # type: ignore[union-attr]
        if not (item := _ITEM.match(code, position)):
            position = len(code) - len(code[position:].removeprefix("=").lstrip())
            raise line.error(*explained(code, position, is_listing=True))
        value = leading_number(line, item.start(3), item[2] + item[3]) if item[3] else 0.0
        found.add(Statement(kind, item[1], line, position, value=value))
        position = item.end()


def _read_words(line: Line, keyword: Keyword, kind: str, found: Statements) -> None:
    """XPPAUT splits at spaces and commas, and takes any word for a name, even in a comment."""
    in_prose = not keyword.is_meant
    if in_prose:
        found.notices.add(line, read_as(line.text, f"a list after `{keyword.name}`"), minor=True)
    for word in re.compile(r"[^ ,]+").finditer(line.text, keyword.end):
        if not word[0].strip():
            continue
        name, equals, text = word[0].partition("=")
        name, value = "".join(name.split()), leading_number(line, word.start(), text)
        in_prose = in_prose or name.startswith(("#", "%"))
        is_odd = not re.fullmatch(r"\w*[A-Za-z_]\w*", name)
        if equals and not NUMBER.fullmatch(text.strip().removesuffix(";")) and not in_prose:
            found.notices.add(line, read_as(word[0], f"{value:g}"))
        elif is_odd and not in_prose:
            found.notices.add(line, read_as(word[0], f"a new constant named `{shortened(name)}`"))
        is_stray = is_odd or (in_prose and (keyword.is_meant or not equals))
        found.add(Statement(kind, name, line, word.start(), value=value, is_stray=is_stray))


def exact_start(line: Line, begin: int, found: Statements) -> float:
    """Of x(0)=…, where XPPAUT works out no formula."""
    text = line.text[begin:]
    digits = match[0] if (match := _START.match("".join(text.split()))) else ""
    value = leading_number(line, begin, text if re.match(r"-[0-9.]", text) else digits)
    if not NUMBER.fullmatch(text.strip()) or value != float(text):
        fix = " Write a plain number straight after the =."
        found.notices.add(line, read_as(line.text, f"{value:g}") + fix)
    return value


def read_options(line: Line, found: Statements) -> None:
    """The others concern XPPAUT's windows and solvers."""
    pattern = rf"\b({'|'.join(_OPTIONS)}) *= *([^ ,;]*)"
    meant = list(re.finditer(pattern, line.text.partition("#")[0], re.I))
    options = meant
    if found.is_exact:
        # The first word is dropped whole, and any longer name stands for the one that it begins.
        pattern = r"(?<=[ ,])(total|dt(?!min|max)|t0|xp(?![0-9])|yp(?![0-9])|autoeval)[^ ,=]{0,20}=([^ ,]+)"
        options = list(re.finditer(pattern, line.text, re.I)) * line.text.startswith("@")
        seen = {option.start() for option in options}
        for option in meant:
            if option.start() not in seen and option[1].lower() in ("total", "dt", "t0"):
                found.notices.add(
                    line,
                    f"XPPAUT skips `{shortened(option[0])}`. Begin the line with @ and a space, "
                    "and put no spaces round an =.",
                )
    for option in options:
        name, text = option[1].lower(), option[2]
        if name in ("xp", "yp"):
            found.axes[name] = text.lower().strip()
        elif name == "autoeval":
            found.tables_follow = leading_number(line, option.start(2), text) != 0
        else:
            found.times[name] = _time(line, option, found)


def _time(line: Line, option: re.Match[str], found: Statements) -> float:
    name, text = option[1].lower(), option[2].strip()
    low = -LARGEST_VALUE if name == "t0" else 1 / LARGEST_VALUE
    value, is_plain = leading_number(line, option.start(2), text), NUMBER.fullmatch(text)
    if not low <= value <= LARGEST_VALUE or not (is_plain or found.is_exact):
        message = f"{name} must be a number from {low:g} to {LARGEST_VALUE:g}, not {quoted(text)}."
        raise line.refusal(option.start(2), message)
    if not is_plain:
        found.notices.add(line, read_as(option[0], f"{value:g}"))
    if name == "t0" and value:
        found.notices.add(line, f"results count their time from t0 = {value:g}.")
    return value
