"""Arrays. XPPAUT has none: it repeats a line, and writes a number in place of each index."""

import re
from dataclasses import replace

from solvers.formats.ode.digits import leading_integer, read_as
from solvers.formats.ode.lines import Anchor, Line, Notices

_BRACKETS = re.compile(r"\[([^][]{0,40})\]")
_USUAL_RANGE = re.compile(r" *-?[0-9]+ *\.\.+ *-?[0-9]+ *")  # XPPAUT lets further dots pass
_USUAL_INDEX = re.compile(r" *-?[0-9]+ *|j *([-+*] *[0-9]+ *)?")


def range_of(line: Line) -> re.Match[str] | None:
    """Return the line's range, such as [1..10]. Where it has several, the last one counts."""
    if ".." not in line.text:
        return None
    ranges = [match for match in _BRACKETS.finditer(line.text) if ".." in match[1]]
    return ranges[-1] if ranges else None


def indices(line: Line, written: re.Match[str], is_exact: bool, notices: Notices) -> range:
    """Return the values of j in a range, which includes both ends and may run backwards."""
    first, last = map(leading_integer, written[1].rsplit("..", 1))
    if not _USUAL_RANGE.fullmatch(written[1]):
        if not is_exact:
            raise line.error(written.start(), "Write a range with whole numbers, as in [1..10].")
        notices.add(line, read_as(written[0], f"[{first}..{last}]"))
    step = 1 if last >= first else -1
    return range(first, last + step, step)


def filled(line: Line, j: int | None, is_exact: bool, notices: Notices) -> Line:
    """Return the line with digits in place of its range and of each index in square brackets."""
    if "[" not in line.text:
        return line
    own_range = range_of(line)
    text = ""
    anchors = []
    end = 0
    for match in _BRACKETS.finditer(line.text):
        before = line.text[end : match.start()]
        if not is_exact and "#" in before:
            break
        index = "j" if own_range and own_range.span() == match.span() else match[1]
        if index.startswith("j") and j is None:
            raise line.error(match.start(), "[j] needs a range on its line, as in x[1..10]'=.")
        value = _index_value(index, j or 0)
        if not _USUAL_INDEX.fullmatch(index):
            if not is_exact:
                message = "Write an index as [3], [j], [j+1], [j-1] or [j*2], and group with ( )."
                raise line.error(match.start(), message)
            meaning = str(value) if j is None else f"{value} when j is {j}"
            notices.add(line, read_as(match[0], meaning))
        text += f"{before}{value}"
        end = match.end()
        anchors.append(Anchor(filled=len(text), written=end))
    return replace(line, text=text + line.text[end:], anchors=tuple(anchors))


def _index_value(index: str, j: int) -> int:
    if not index.startswith("j"):
        return leading_integer(index)
    # The digits run together whatever stands between them, and only the last sign counts.
    number = leading_integer(re.sub(r"[-+*]", "", index[1:]))
    if "*" in index:
        return j * number
    return j - number if index.rfind("-") > index.rfind("+") else j + number
