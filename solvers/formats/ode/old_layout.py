"""XPPAUT's older layout, whose lines are rewritten in the newer one.

The first line counts the variables and aux quantities. Each later line is known by its first letter.
Formulas have no names: they go, in order, to the variables, the fixed quantities and the aux:

    2
    variables v=-70, w=0        init v=-70, w=0
    ode -v-w                    v'=-v-w
    ode -w                      w'=-w
"""

import re
from dataclasses import replace

from solvers.formats.ode.digits import leading_integer
from solvers.formats.ode.keywords import refuse_unsupported, unsupported
from solvers.formats.ode.lines import Anchor, Line, logical_lines
from solvers.formats.ode.script import CodeLine
from solvers.formats.source import Source

_COUNT = re.compile(r"[ \t]*0*[1-9][^=\n]*\n")
_VARIABLES_LINE = re.compile(r"^ *v\w*[ ,]+\w", re.I | re.M)
_COMMAND = re.compile(r"[ ,]*(?P<letter>[^ ,])[^ ,]*[ ,]*")
_LISTED_NAME = re.compile(r"(?<=[ ,])[A-Za-z_]\w*")
_FUNCTION = re.compile(r"(?P<name>\S+) +(?P<arity>[1-9]) +")

# By a line's first letter. XPPAUT passes over a line with any other, such as a comment.
_KEYWORDS = {"v": "init", "p": "par", "n": "number", "w": "wiener", "g": "global", "t": "table"}
_REFUSED = {
    "i": "integral equations",
    "k": "integral equations",
    "m": "random switching",
    "r": "random switching",
    "c": "files of options",
}


def has_old_layout(text: str) -> bool:
    return bool(_COUNT.match(text) and _VARIABLES_LINE.search(text))


def in_new_layout(source: Source) -> list[CodeLine]:
    """Return the lines that count, as the newer layout writes them."""
    first, *others = logical_lines(source.text, is_exact=False)
    lines = []
    formulas = []
    names: dict[str, list[str]] = {"v": [], "f": [], "a": []}  # variables, fixed quantities and aux
    for line in others:
        command = _COMMAND.match(line.text)
        if not command:
            continue
        letter = command["letter"].lower()
        if letter == "d":
            break
        if letter == "o":
            formulas.append((line, command.end()))
        if letter in names:
            names[letter] += _LISTED_NAME.findall(line.text.partition("#")[0], command.end())
        if rewritten := _rewritten(line, letter, command.end()):
            lines.append(rewritten)

    expected = leading_integer(first.text) + len(names["f"])
    if len(formulas) < expected or len(names["v"]) + len(names["f"]) > expected:
        raise first.refusal(
            0,
            "In XPPAUT's older layout this number counts the variables and the aux quantities. "
            "Correct it, or give each of them and each fixed quantity a line `ode formula`.",
        )
    left_sides = [f"{name}'=" for name in names["v"]]
    left_sides += [f"{name}=" for name in names["f"]]
    left_sides += [f"aux {name}=" for name in names["a"]]
    for number in range(len(names["a"]), expected):
        left_sides.append(f"aux aux{number + 1}=")
    for (line, begin), left_side in zip(formulas[:expected], left_sides, strict=False):
        lines.append(_with_opening(line, left_side, begin))
    for line in lines:
        refuse_unsupported(line, is_exact=False)
    return [CodeLine(line, source) for line in lines]


def _rewritten(line: Line, letter: str, begin: int) -> Line | None:
    """Return a line that needs no other to be understood, or None. Its first word ends at `begin`."""
    if letter in _REFUSED:
        raise unsupported(line, 0, line.text[:begin].strip(), _REFUSED[letter])
    if letter == "@":
        return line
    if letter in _KEYWORDS:
        return _with_opening(line, f"{_KEYWORDS[letter]} ", begin)
    if letter != "u":
        return None
    function = _FUNCTION.match(line.text, begin)
    if not function:
        raise line.refusal(begin, "In XPPAUT's older layout, write a function as user f 1 arg1^2.")
    arguments = ",".join(f"arg{k + 1}" for k in range(int(function["arity"])))
    return _with_opening(line, f"{function['name']}({arguments})=", function.end())


def _with_opening(line: Line, opening: str, begin: int) -> Line:
    """Return the line with this text in place of all that stands before `begin`."""
    anchor = Anchor(filled=len(opening), written=begin)
    return replace(line, text=opening + line.text[begin:], anchors=(anchor,))
