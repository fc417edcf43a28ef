"""Lines that give numbers: lists of parameters and starts."""

import re

from solvers.formats.ode.digits import NUMBER, leading_number, read_as, shortened
from solvers.formats.ode.faults import list_fault
from solvers.formats.ode.keywords import Keyword
from solvers.formats.ode.lines import Line
from solvers.formats.ode.statements import Statement, Statements

NAME = r"[A-Za-z_][A-Za-z0-9_]*+"
_ITEM = re.compile(
    rf"(?P<name>{NAME})(?: *= *(?P<sign>[-+]?) *(?P<number>{NUMBER.pattern})(?![\w.]))?"
)
_WORD = re.compile(r"[^ ,]+")
_NEXT_ITEM = re.compile(r"[^ ,;]")
_USUAL_NAME = re.compile(r"\w*[A-Za-z_]\w*")
# XPPAUT's scanner gives up, with 0, on a start unless one of these ends its digits.
_START = re.compile(r"[0-9]*+\.?[0-9]*+(?:e[-+]?[0-9]*+)?(?=[-+*^/,)|<>&=]|$)", re.I)


def read_list(line: Line, keyword: Keyword, found: Statements) -> None:
    """Add the statements of a line such as `par a=1, b=2`."""
    kind = "start" if keyword.name == "init" else keyword.name
    if found.is_exact:
        _read_exact_list(line, keyword, kind, found)
    else:
        _read_lenient_list(line, keyword, kind, found)


def _read_lenient_list(line: Line, keyword: Keyword, kind: str, found: Statements) -> None:
    code = re.split("[#%]", line.text)[0].rstrip()
    end = keyword.end
    while start := _NEXT_ITEM.search(code, end):
        position = start.start()
        item = _ITEM.match(code, position)
        if not item:
            rest = code[position:].removeprefix("=").lstrip()  # after an =, the value is at fault
            raise line.error(*list_fault(code, len(code) - len(rest)))
        value = 0.0
        if item["number"]:
            value = leading_number(line, item.start("number"), item["sign"] + item["number"])
        found.add(Statement(kind, item["name"], line, position, value=value))
        end = item.end()


def _read_exact_list(line: Line, keyword: Keyword, kind: str, found: Statements) -> None:
    """Split at spaces and commas, as XPPAUT does, and take any word for a name, even in a comment."""
    in_prose = not keyword.is_meant
    if in_prose:
        found.notices.add(line, read_as(line.text, f"a list after `{keyword.name}`"), minor=True)
    for word in _WORD.finditer(line.text, keyword.end):
        if not word[0].strip():
            continue
        name, equals, text = word[0].partition("=")
        name = "".join(name.split())
        value = leading_number(line, word.start(), text)
        if name.startswith(("#", "%")):
            in_prose = True
        is_odd = not _USUAL_NAME.fullmatch(name)
        if in_prose:
            # A comment's words are all strays. In a line of prose, a name=value may be meant.
            is_stray = is_odd or keyword.is_meant or not equals
        else:
            is_stray = is_odd
            if equals and not NUMBER.fullmatch(text.strip().removesuffix(";")):
                found.notices.add(line, read_as(word[0], f"{value:g}"))
            elif is_odd:
                meaning = f"a new constant named `{shortened(name)}`"
                found.notices.add(line, read_as(word[0], meaning))
        found.add(Statement(kind, name, line, word.start(), value=value, is_stray=is_stray))


def exact_start(line: Line, begin: int, found: Statements) -> float:
    """Return the number that XPPAUT reads after x(0)=, where it works out no formula."""
    text = line.text[begin:]
    if re.match(r"-[0-9.]", text):
        digits = text
    else:
        match = _START.match("".join(text.split()))
        digits = match[0] if match else ""
    value = leading_number(line, begin, digits)
    if not NUMBER.fullmatch(text.strip()) or value != float(text):
        fix = " Write a plain number straight after the =."
        found.notices.add(line, read_as(line.text, f"{value:g}") + fix)
    return value
