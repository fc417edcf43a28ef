"""Arrays. XPPAUT has none: it repeats a line, and writes a number in place of each index."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from solvers.formats.ode.digits import leading_integer, read_as
from solvers.formats.ode.lines import Line, Notices

_BRACKETS = re.compile(r"\[([^][]{0,40})\]")
_USUAL_INDEX = re.compile(r" *-?[0-9]+ *|j *([-+*] *[0-9]+ *)?")


def range_of(line: Line) -> re.Match[str] | None:
    """Where a line has several, the last one counts."""
    if ".." not in line.text:
        return None
    return next((m for m in reversed(list(_BRACKETS.finditer(line.text))) if ".." in m[1]), None)


def indices(line: Line, written: re.Match[str], is_exact: bool, notices: Notices) -> range:
    first, last = map(leading_integer, written[1].split("..", 1))
    if not re.fullmatch(r" *-?[0-9]+ *\.\. *-?[0-9]+ *", written[1]):
        if not is_exact:
            raise line.error(written.start(), "Write a range with whole numbers, as in [1..10].")
        notices.add(line, read_as(written[0], f"[{first}..{last}]"))
    step = 1 if last >= first else -1
    return range(first, last + step, step)


def repeated(
    lines: Sequence[Line], values: range, is_exact: bool, notices: Notices
) -> Iterator[Line]:
    return (filled(line, j, is_exact, notices) for j in values for line in lines)


def filled(line: Line, j: int | None, is_exact: bool, notices: Notices) -> Line:
    """With digits for whatever stands in square brackets."""
    if "[" not in line.text:
        return line
    own = range_of(line)
    text, anchors, end = "", [], 0
    for match in _BRACKETS.finditer(line.text):
        if not is_exact and "#" in line.text[end : match.start()]:
            break
        index = "j" if own and own.span() == match.span() else match[1]
        if index.startswith("j") and j is None:
            raise line.error(match.start(), "[j] needs a range on its line, as in x[1..10]'=.")
        value = _value(index, j or 0)
        if not _USUAL_INDEX.fullmatch(index):
            if not is_exact:
                message = "Write an index as [3], [j], [j+1], [j-1] or [j*2], and group with ( )."
                raise line.error(match.start(), message)
            notices.add(line, read_as(match[0], f"{value}" + f" when j is {j}" * (j is not None)))
        text += f"{line.text[end : match.start()]}{value}"
        anchors.append((len(text), end := match.end()))
    return replace(line, text=text + line.text[end:], anchors=tuple(anchors))


def _value(index: str, j: int) -> int:
    if not index.startswith("j"):
        return leading_integer(index)
    # The digits run together whatever stands between them, and only the last sign counts.
    number = leading_integer(re.sub(r"[-+*]", "", index[1:]))
    if "*" in index:
        return j * number
    return j - number if index.rfind("-") > index.rfind("+") else j + number
