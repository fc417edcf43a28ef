"""From each line to the statements that it makes."""

import re

from solvers.core import deadline
from solvers.formats.ode import values
from solvers.formats.ode.assignments import read_assignment
from solvers.formats.ode.digits import leading_integer, shortened
from solvers.formats.ode.keywords import keyword_of
from solvers.formats.ode.lines import Line
from solvers.formats.ode.old_layout import has_old_layout, in_new_layout
from solvers.formats.ode.options import read_options
from solvers.formats.ode.script import CodeLine, code_lines
from solvers.formats.ode.specials import special_of
from solvers.formats.ode.statements import Global, Statement, Statements
from solvers.formats.ode.tables import table_of
from solvers.formats.source import Source

_GLOBAL = re.compile(
    r"(?P<direction>\S++) ++(?:\{(?P<braced>[^{}]*+)\}|(?P<bare>[^{}]++)) *+"
    r"\{(?P<jumps>[^{}]*+)(?P<closing>\}?)"
)
_GLOBAL_USAGE = (
    "Write global 1 condition {x=formula; y=formula}, with 1, -1 or 0 for the direction."
)
_JUMP = re.compile(r"[^;]+")


def statements_of(source: Source, is_exact: bool) -> Statements:
    found = Statements(is_exact)
    if has_old_layout(source.text):
        codes = in_new_layout(source)
    else:
        codes = code_lines(source, is_exact, found.notices)
    for code in codes:
        deadline.check()
        _read_line(code, found)
    return found


def _read_line(code: CodeLine, found: Statements) -> None:
    line = code.line
    keyword = keyword_of(line, found.is_exact)
    # XPPAUT knows no comments at the end of a line.
    end = len(line.text if found.is_exact else line.text.partition("#")[0].rstrip())
    if line.text.lstrip().startswith("@"):
        read_options(line, found)
    elif not keyword.name:
        read_assignment(code, end, found)
    elif code.is_array_start:
        found.notices.add(line, "XPPAUT skips this line. Write x[1..9](0)=value, with no keyword.")
    elif keyword.name in ("par", "number", "init", "wiener"):
        values.read_list(line, keyword, found)
    elif keyword.name == "aux":
        found.add(_auxiliary(line, keyword.end, end))
    elif keyword.name == "table":
        found.add(table_of(line, keyword.end, end, code.source, found))
    elif keyword.name == "special":
        found.add(special_of(line, keyword.end, end))
    elif keyword.name == "global":
        found.globals.append(_global(line, keyword.end, end, found))
    elif keyword.name in ("set", "bdry") and keyword.is_meant:
        found.notices.add(line, f"{keyword.name} plays no part in a run.", minor=True)
    elif keyword.name != "only" and re.search(r"\w", line.text) and line.text.lower() != "end":
        text = f"XPPAUT skips `{shortened(line.text)}`."
        found.notices.add(line, text, minor="=" not in line.text)


def _auxiliary(line: Line, begin: int, end: int) -> Statement:
    name, equals, _ = line.text[begin:end].partition("=")
    if not equals:
        raise line.error(end, "An = is missing. Write aux name=formula.")
    formula_span = (begin + len(name) + 1, end)
    return Statement("auxiliary", "".join(name.split()), line, begin, formula_span)


def _global(line: Line, begin: int, end: int, found: Statements) -> Global:
    """Return the event on a line such as `global 1 v-30 {v=c; u=u+d}`."""
    parts = _GLOBAL.match(line.text, begin, end)
    if not parts:
        raise line.error(begin, _GLOBAL_USAGE)
    is_usual = parts["closing"] and parts["direction"] in ("1", "+1", "-1", "0")
    if not is_usual and not found.is_exact:
        raise line.error(begin, _GLOBAL_USAGE)

    items = list(_JUMP.finditer(line.text, *parts.span("jumps")))
    if items and not parts["closing"] and not parts["jumps"].endswith(";"):
        skipped = items.pop()
        found.notices.add(line, f"without a }}, XPPAUT skips `{shortened(skipped[0])}`.")
    jumps = [_jump(line, item) for item in items if item[0].strip()]
    if not jumps:
        raise line.error(begin, _GLOBAL_USAGE)

    start, stop = parts.span("bare" if parts["braced"] is None else "braced")
    condition = Statement("condition", "global", line, start, (start, stop))
    return Global(leading_integer(parts["direction"]), condition, jumps)


def _jump(line: Line, item: re.Match[str]) -> Statement:
    name, equals, _ = item[0].partition("=")
    if not equals:
        raise line.error(item.start(), _GLOBAL_USAGE)
    formula_span = (item.start() + len(name) + 1, item.end())
    return Statement("jump", name.strip(), line, item.start(), formula_span)
