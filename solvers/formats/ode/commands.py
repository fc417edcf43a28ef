"""From each line to the statements that it makes."""

import re

from solvers.core import deadline
from solvers.formats.ode import values
from solvers.formats.ode.digits import leading_integer, read_as, shortened
from solvers.formats.ode.faults import explained
from solvers.formats.ode.keywords import keyword_of
from solvers.formats.ode.lines import Line
from solvers.formats.ode.script import Entry, Script
from solvers.formats.ode.specials import special_of
from solvers.formats.ode.statements import Global, Statement, Statements
from solvers.formats.ode.tables import table_of
from solvers.formats.ode.values import NAME
from solvers.formats.source import Source

# What may stand before a formula: as XPPAUT has it, and as it is usually meant.
_ANY = r"(?P<name>[^ =/'(]++)"
_EXACT_FORMS = [
    ("derived", rf"!{_ANY} *+="),
    ("fixed", rf"{_ANY} *+="),
    ("equation", rf"{_ANY}'[^=]*+="),
    ("equation", rf"d{_ANY}/[^=]*+="),
    ("start", rf"{_ANY}\( *+0 *+\) *+="),
    ("function", rf"{_ANY}\((?P<arguments>[^)]*+)\)[^=]*+="),
]
_PLAIN = rf"(?P<name>{NAME}) *+"
_USUAL_FORMS = [
    ("derived", rf"! *+{_PLAIN}="),
    ("fixed", rf"{_PLAIN}="),
    ("equation", rf"{_PLAIN}' *+="),
    ("equation", rf"d{_PLAIN}/ *+dt *+="),
    ("start", rf"{_PLAIN}\( *+0++\.?0*+ *+\) *+="),
    ("function", rf"{_PLAIN}\((?P<arguments> *+{NAME} *+(?:, *+{NAME} *+)*+)\) *+="),
]
_FORMS = {
    is_exact: [(kind, re.compile(rf"\s*+{pattern}", re.I | re.A)) for kind, pattern in forms]
    for is_exact, forms in ((True, _EXACT_FORMS), (False, _USUAL_FORMS))
}
_GLOBAL = re.compile(r"(\S++) ++(?:\{([^{}]*+)\}|([^{}]++)) *+\{([^{}]*+)(\}?)")


def statements_of(source: Source, is_exact: bool) -> Statements:
    found = Statements(is_exact)
    for entry in Script(source, is_exact, found.notices).entries:
        deadline.check()
        _read(entry, found)
    return found


def _read(entry: Entry, found: Statements) -> None:
    line = entry.line
    keyword = keyword_of(line, found.is_exact)
    end = len(line.text if found.is_exact else line.text.partition("#")[0].rstrip())
    if line.text.lstrip().startswith("@"):
        values.read_options(line, found)
    elif entry.is_array_start and keyword.name:
        found.notices.add(line, "XPPAUT skips this line. Write x[1..9](0)=value, with no keyword.")
    elif keyword.name in ("par", "number", "init", "wiener"):
        values.read_list(line, keyword, found)
    elif keyword.name == "aux":
        found.add(_auxiliary(line, keyword.end, end))
    elif keyword.name == "table":
        found.add(table_of(line, keyword.end, end, entry.source, found))
    elif keyword.name == "special":
        found.add(special_of(line, keyword.end, end))
    elif keyword.name == "global":
        found.globals.append(_global(line, keyword.end, end, found))
    elif keyword.name in ("set", "bdry") and keyword.is_meant:
        found.notices.add(line, f"{keyword.name} plays no part in a run.", minor=True)
    elif not keyword.name:
        _read_assignment(entry, end, found)
    elif keyword.name != "only" and re.search(r"\w", line.text) and line.text.lower() != "end":
        text = f"XPPAUT skips `{shortened(line.text)}`."
        found.notices.add(line, text, minor="=" not in line.text)


def _read_assignment(entry: Entry, end: int, found: Statements) -> None:
    line = entry.line
    forms = ((kind, form.match(line.text, 0, end)) for kind, form in _FORMS[found.is_exact])
    kind, head = next((form for form in forms if form[1]), ("", None))
    if head is None:
        raise line.error(*_unreadable(line.text[:end]))
    name = "".join(head["name"].split())
    statement = Statement(kind, name, line, head.start("name"), (head.end(), end))
    if kind == "function":
        statement.arguments = _arguments(statement, head["arguments"], found)
    if kind == "start" and entry.is_array_start:
        found.array_starts[found.key(name)] = statement
        return
    if kind == "start" and found.is_exact:
        statement.span, statement.value = None, values.exact_start(line, head.end(), found)
    is_usual = any(k == kind and form.match(line.text.expandtabs(1)) for k, form in _FORMS[False])
    if not is_usual and not re.fullmatch(r"\w+", head["name"].strip()):
        found.notices.add(line, read_as(head[0], f"a new quantity named `{shortened(name)}`"))
    elif not is_usual and kind == "equation" and not name[0].isdigit():
        found.notices.add(line, read_as(head[0], f"`{name}'=`"))
    found.add(statement)


def _arguments(function: Statement, text: str, found: Statements) -> tuple[str, ...]:
    names = text.lower().split(",")
    if not found.is_exact:
        names = [name.strip() for name in names]
    elif spaced := [name.strip() for name in names if name != name.strip()]:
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


def _unreadable(code: str) -> tuple[int, str]:
    indent = len(code) - len(code.lstrip())
    if re.match(rf" *{NAME} */", code):
        return indent, "Write a derivative as dx/dt or as x'."
    if start := re.match(rf" *({NAME}) *\( *([0-9.]+) *\)", code):
        return start.start(2), f"Only the start can be set. Write {shortened(start[1])}(0)."
    head = re.match(rf" *!? *(?:{NAME} *'? *)?", code)
    return explained(code, head.end() if head else indent)


def _auxiliary(line: Line, begin: int, end: int) -> Statement:
    name, equals, _ = line.text[begin:end].partition("=")
    if not equals:
        raise line.error(end, "An = is missing. Write aux name=formula.")
    return Statement("auxiliary", "".join(name.split()), line, begin, (begin + len(name) + 1, end))


def _global(line: Line, begin: int, end: int, found: Statements) -> Global:
    usage = "Write global 1 condition {x=formula; y=formula}, with 1, -1 or 0 for the direction."
    parts = _GLOBAL.match(line.text, begin, end)
    if not parts or not (found.is_exact or (parts[5] and parts[1] in ("1", "+1", "-1", "0"))):
        raise line.error(begin, usage)
    span = parts.span(2 if parts[2] is not None else 3)
    items = list(re.compile(r"[^;]+").finditer(line.text, *parts.span(4)))
    if not parts[5] and items and not parts[4].endswith(";"):
        found.notices.add(line, f"without a }}, XPPAUT skips `{shortened(items.pop()[0])}`.")
    jumps = []
    for item in (item for item in items if item[0].strip()):
        name, equals, _ = item[0].partition("=")
        if not equals:
            raise line.error(item.start(), usage)
        formula = (item.start() + len(name) + 1, item.end())
        jumps.append(Statement("jump", name.strip(), line, item.start(), formula))
    if not jumps:
        raise line.error(begin, usage)
    condition = Statement("condition", "global", line, span[0], span)
    return Global(leading_integer(parts[1]), condition, jumps)
