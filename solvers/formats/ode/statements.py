"""What a file states, sorted by kind; and the refusal of all that we do not simulate."""

import math
import re
from dataclasses import dataclass, field

from lark import Token

from solvers.core.checks import quoted
from solvers.formats.ode.grammar import Node, parsed
from solvers.formats.ode.lines import Line, logical_lines
from solvers.symbolic.functions import BUILT_IN
from solvers.system.problem import LARGEST_VALUE

LONGEST_NAME = 64
_RESERVED = {*BUILT_IN, "t", "pi", "if", "then", "else", "not"}
# XPPAUT knows a keyword by its first letters.
_KEYWORDS = {
    "p": "par",
    "n": "number",
    "i": "init",
    "a": "aux",
    "se": "set",
    "b": "bdry",
    "on": "only",
}
_KEYWORDS |= {"g": "global", "w": "wiener", "m": "markov", "t": "table", "v": "volterra"}
_KEYWORDS |= {"so": "solve", "sp": "special", "e": "export", "op": "options"}
_REFUSED_KEYWORDS = {
    "global": "events that reset the state",
    "wiener": "noise",
    "markov": "random switching",
    "table": "look-up tables",
    "volterra": "integral equations",
    "solve": "algebraic equations",
    "special": "sums over arrays",
    "export": "external code",
    "options": "other files",
}
_REFUSED_FORMS = [
    (re.compile(pattern, re.I), what)
    for pattern, what in {
        r"\b(delay|del_shft) *\(": "delay equations",
        r"\b(ran|normal|poisson) *\(": "random numbers",
        r"\b(int) *[\[{]": "integral equations",
        r"\b(sum|shift|ishift) *\(": "sums over arrays",
        r"\b(hom_bcs) *\(": "boundary-value problems",
        r"(\[[^][]{0,20}\.\.[^][]{0,20}\])": "arrays",
        r"^ *(0 *=)": "algebraic equations",
        r"^ *(\w+ *\( *t *\+ *1 *\)) *=": "difference equations",
    }.items()
]
_REFUSED_OPTIONS = [
    (re.compile(pattern, re.I), what)
    for pattern, what in {
        r"\b(meth\w* *= *d\w*)": "difference equations",
        r"\b(fold) *=": "variables that wrap round",
        r"\b(dll_\w+) *=": "external code",
        r"\b((?:dt|total) *= *-)": "time that runs backwards",
    }.items()
]


@dataclass(frozen=True)
class Statement:
    kind: str  # equation, fixed, derived, function, par, number, start or auxiliary
    name: Token
    line: Line
    body: Node | float
    arguments: tuple[str, ...] = ()

    def error(self, message: str, token: Token | None = None) -> Exception:
        return self.line.error((token or self.name).start_pos or 0, message)


@dataclass
class Statements:
    """Keys are in lower case."""

    named: dict[str, Statement] = field(default_factory=dict)
    starts: dict[str, Statement] = field(default_factory=dict)
    outputs: dict[str, Statement] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)  # total, dt and t0
    axes: dict[str, str] = field(default_factory=dict)  # xp and yp
    notes: list[str] = field(default_factory=list)

    def of(self, kind: str) -> list[Statement]:
        return [statement for statement in self.named.values() if statement.kind == kind]

    def add(self, statement: Statement) -> None:
        name, key = statement.name, statement.name.lower()
        if max(map(len, (name, *statement.arguments))) > LONGEST_NAME:
            raise statement.error(f"A name may have at most {LONGEST_NAME} characters. Shorten it.")
        if statement.kind == "start":
            self.starts[key] = statement  # the last one counts, as in XPPAUT
            return
        if key in _RESERVED:
            raise statement.error(f"'{name}' is a reserved word. Choose another name.")
        table = self.outputs if statement.kind == "auxiliary" else self.named
        if first := table.get(key):
            case = " Names ignore case." * (first.name != str(name))
            raise statement.error(
                f"'{name}' is already defined on line {first.line.number}.{case} Rename or remove one."
            )
        table[key] = statement


def statements_of(text: str) -> Statements:
    found, lines = Statements(), []
    for line in logical_lines(text):
        code = line.text.strip()
        if re.fullmatch(r"(d|do|don|done|done +[^ ='(].*)", code.partition("#")[0].strip(), re.I):
            break
        if re.match(r"#include\s+\S+$", code):
            raise _refusal(line, line.text.index("#"), "#include", "other files")
        if code.startswith(("#", '"', "'", "%")) and not re.match(r"% *\[\d+\.\.", code):
            if len(line.offsets) > 1 and line.text[line.offsets[1] :].strip()[:1] not in '#"%':
                found.notes.append(
                    f"Line {line.number + 1} is part of the comment before it, which ends in \\."
                )
        elif code:
            _refuse_unsupported(line)  # in all the file, before a typo can hide the main trouble
            lines.append(line)
    for line in lines:
        _read(line, found)
    return found


def _keyword(line: Line) -> tuple[str, int]:
    """The keyword that the line begins with, if any, and where its first word ends."""
    if not (word := re.match(r" *([a-z]+) +(?=[^ ='(/])", line.text, re.I | re.A)):
        return "", 0
    keyword = _KEYWORDS.get(word[1][:1].lower()) or _KEYWORDS.get(word[1][:2].lower(), "")
    # Beyond XPPAUT's rule, a line of prose should be an error, and not be skipped or misnamed.
    return (
        (keyword, word.end())
        if keyword.startswith(word[1][:3].lower()) or word[1].lower() == "bndry"
        else ("", 0)
    )


def _refusal(line: Line, position: int, name: str, what: str) -> Exception:
    return line.error(
        position,
        f"{quoted(name)} is not supported: Spikestep solves ordinary differential equations, "
        f"without {what}. Remove it, or write that part as an ODE.",
    )


def _refuse_unsupported(line: Line) -> None:
    keyword, _ = _keyword(line)
    if keyword in _REFUSED_KEYWORDS:
        indent = len(line.text) - len(line.text.lstrip())
        raise _refusal(line, indent, keyword, _REFUSED_KEYWORDS[keyword])
    if keyword in ("set", "bdry", "only"):
        return
    code = line.text.partition("#")[0]
    if keyword in ("par", "number", "init"):
        code = code.partition("%")[0]
    for pattern, what in _REFUSED_OPTIONS if code.lstrip()[0] == "@" else _REFUSED_FORMS:
        if match := pattern.search(code):
            raise _refusal(line, match.start(1), match[1], what)


def _read(line: Line, found: Statements) -> None:
    (keyword, begin), code = _keyword(line), line.text.partition("#")[0]
    if code.lstrip().startswith("@"):
        _read_options(line, code, found)
    elif keyword in ("set", "bdry", "only"):
        if keyword != "only":
            found.notes.append(f"Line {line.number}: {keyword} plays no part in a run.")
    elif keyword == "aux":
        name, body = parsed(line, "auxiliary", begin, len(code)).children
        found.add(Statement("auxiliary", name, line, body))  # type: ignore[arg-type]
    elif keyword:
        for item in parsed(line, "listing", begin, len(code.partition("%")[0])).children:
            name, *digits = item.children  # type: ignore[union-attr]
            value = finite(line, digits[-1]) * (-1 if digits[0] == "-" else 1) if digits else 0.0  # type: ignore[arg-type]
            found.add(Statement("start" if keyword == "init" else keyword, name, line, value))  # type: ignore[arg-type]
    else:
        found.add(_assignment(line, parsed(line, "assignment", 0, len(code))))


def _assignment(line: Line, tree: Node) -> Statement:
    name, *others = (child for child in tree.children if isinstance(child, Token))
    kind, body = str(tree.data), tree.children[-1]
    assert not isinstance(body, Token)
    if kind == "leibniz":
        if not re.fullmatch(r"d[a-z_]\w*/dt", f"{name}/{others[0]}", re.I):
            raise line.error(name.start_pos or 0, "Write a derivative as dx/dt or as x'.")
        return Statement("equation", name.update(value=name[1:]), line, body)
    if kind == "start" and float(others[0]):
        raise line.error(others[0].start_pos or 0, f"Only the start can be set. Write {name}(0).")
    arguments = tuple(other.lower() for other in others) if kind == "function" else ()
    if len(set(arguments)) < len(arguments):
        raise line.error(name.start_pos or 0, "Two arguments have the same name. Rename one.")
    return Statement(kind, name, line, body, arguments)


def finite(line: Line, digits: Token) -> float:
    if not math.isfinite(value := float(digits)):
        raise line.error(
            digits.start_pos or 0, f"{quoted(str(digits))} is too large. Use other units."
        )
    return value


def _read_options(line: Line, code: str, found: Statements) -> None:
    """The others concern XPPAUT's windows and solvers."""
    for option in re.finditer(r"\b(total|dt|t0|xp|yp) *= *([^ ,;]*)", code, re.I):
        name, text = option[1].lower(), option[2]
        if name in ("xp", "yp"):
            found.axes[name] = text.lower()
            continue
        low = -LARGEST_VALUE if name == "t0" else 1 / LARGEST_VALUE
        try:
            found.times[name] = value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= LARGEST_VALUE:
            message = (
                f"{name} must be a number from {low:g} to {LARGEST_VALUE:g}, not {quoted(text)}."
            )
            raise line.error(option.start(2), message)
        if name == "t0" and value:
            found.notes.append(f"Line {line.number}: results count their time from t0 = {value:g}.")
