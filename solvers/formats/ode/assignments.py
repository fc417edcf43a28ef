"""Lines without a keyword: equations, named quantities, functions and starts."""

import re

from solvers.formats.ode.digits import read_as, shortened
from solvers.formats.ode.faults import Fault, left_side_fault
from solvers.formats.ode.script import CodeLine
from solvers.formats.ode.statements import Statement, Statements
from solvers.formats.ode.values import NAME, exact_start

# Each kind of statement, with a pattern for what stands before its formula.
_Forms = list[tuple[str, re.Pattern[str]]]


def _forms(*forms: tuple[str, str]) -> _Forms:
    return [(kind, re.compile(rf"\s*+{pattern}", re.I | re.A)) for kind, pattern in forms]


_ANY_NAME = r"(?P<name>[^ =/'(]++)"
_EXACT_FORMS = _forms(
    ("derived", rf"!{_ANY_NAME} *+="),
    ("fixed", rf"{_ANY_NAME} *+="),
    ("equation", rf"{_ANY_NAME}'[^=]*+="),
    ("equation", rf"d{_ANY_NAME}/[^=]*+="),
    ("start", rf"{_ANY_NAME}\( *+0 *+\) *+="),
    ("function", rf"{_ANY_NAME}\((?P<arguments>[^)]*+)\)[^=]*+="),
)
_USUAL_NAME = rf"(?P<name>{NAME}) *+"
_USUAL_FORMS = _forms(
    ("derived", rf"! *+{_USUAL_NAME}="),
    ("fixed", rf"{_USUAL_NAME}="),
    ("equation", rf"{_USUAL_NAME}' *+="),
    ("equation", rf"d{_USUAL_NAME}/ *+dt *+="),
    ("start", rf"{_USUAL_NAME}\( *+0++\.?0*+ *+\) *+="),
    ("function", rf"{_USUAL_NAME}\((?P<arguments> *+{NAME} *+(?:, *+{NAME} *+)*+)\) *+="),
)


def read_assignment(code: CodeLine, end: int, found: Statements) -> None:
    """Add the statement of a line whose code stops at `end`."""
    line = code.line
    for kind, form in _EXACT_FORMS if found.is_exact else _USUAL_FORMS:
        if left_side := form.match(line.text, 0, end):
            name = "".join(left_side["name"].split())
            statement = Statement(kind, name, line, left_side.start("name"), (left_side.end(), end))
            break
    else:
        raise line.error(*_fault(line.text[:end]))

    if statement.kind == "start" and code.is_array_start:
        found.array_starts[found.key(name)] = statement
        return
    if statement.kind == "start" and found.is_exact:
        statement.span = None
        statement.value = exact_start(line, left_side.end(), found)
    if statement.kind == "function":
        statement.arguments = _arguments(statement, left_side["arguments"], found)
    _note_unusual_form(statement, left_side, found)
    found.add(statement)


def _note_unusual_form(statement: Statement, left_side: re.Match[str], found: Statements) -> None:
    """Say what XPPAUT makes of a left side that only it would accept, such as dx/dy=."""
    text = statement.line.text.expandtabs(1)
    if any(kind == statement.kind and form.match(text) for kind, form in _USUAL_FORMS):
        return
    if not re.fullmatch(r"\w+", left_side["name"].strip()):
        meaning = f"a new quantity named `{shortened(statement.name)}`"
        found.notices.add(statement.line, read_as(left_side[0], meaning))
    elif statement.kind == "equation" and not statement.name[0].isdigit():
        found.notices.add(statement.line, read_as(left_side[0], f"`{statement.name}'=`"))


def _arguments(function: Statement, text: str, found: Statements) -> tuple[str, ...]:
    """Return the names of a function's arguments. XPPAUT keeps the spaces around them."""
    names = text.lower().split(",")
    if not found.is_exact:
        names = [name.strip() for name in names]
    spaced = [name for name in names if name != name.strip()]
    if spaced:
        # With its space the name matches nothing, so the formula finds the model's own quantity.
        found.notices.add(
            function.line,
            f"because of the space, XPPAUT ignores the argument `{shortened(spaced[0])}` and uses "
            "the model's quantity of that name.",
        )
    if len(set(names)) < len(names):
        if not found.is_exact:
            raise function.error("Two arguments have the same name. Rename one.")
        found.notices.add(function.line, "of two arguments with one name, XPPAUT uses the first.")
    return tuple(names)


def _fault(code: str) -> Fault:
    """Explain why a line has none of the forms."""
    indent = len(code) - len(code.lstrip())
    if re.match(rf" *{NAME} */", code):
        return Fault(indent, "Write a derivative as dx/dt or as x'.")
    if start := re.match(rf" *(?P<name>{NAME}) *\( *(?P<time>[0-9.]+) *\)", code):
        name = shortened(start["name"])
        return Fault(start.start("time"), f"Only the start can be set. Write {name}(0).")
    readable = re.match(rf" *!? *(?:{NAME} *'? *)?", code)
    assert readable  # every part of it is optional
    return left_side_fault(code, readable.end())
