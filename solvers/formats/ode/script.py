"""The lines that count: up to `done`, without comments, and with includes and arrays filled in."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from solvers.core import deadline
from solvers.formats.ode import arrays
from solvers.formats.ode.digits import read_as, shortened
from solvers.formats.ode.keywords import keyword_of, refuse_unsupported
from solvers.formats.ode.lines import Line, Notices, logical_lines
from solvers.formats.source import Source

MOST_LINES = 20_000  # with arrays written out
MOST_CODE = 600_000  # characters in those lines
MOST_INCLUDES = 50
_DONE = re.compile(r"d|do|don|done|done\s+[^ ='(].*", re.I)


class Entry(NamedTuple):
    line: Line
    source: Source  # the file that holds it
    is_array_start: bool = False  # from x[1..9](0)=formula, the only start that XPPAUT works out


class Script:
    def __init__(self, source: Source, is_exact: bool, notices: Notices) -> None:
        self._is_exact, self._notices = is_exact, notices
        self._lines = self._characters = self._includes = 0
        # All of the file is seen first, before a typo can hide the main trouble.
        written = list(self._written(source, ""))
        self.entries = list(self._expanded(iter(written)))

    def _written(self, source: Source, name: str) -> Iterator[Entry]:
        for line in logical_lines(source.text, self._is_exact, name):
            deadline.check()
            if self._is_end(line):
                return
            if included := re.fullmatch(r"#include +(\S*\.\S+)", line.text):
                if (count := self._includes + 1) > MOST_INCLUDES:
                    message = f"This passes the limit of {MOST_INCLUDES} includes. Join the files."
                    raise line.refusal(0, message)
                self._includes = count
                yield from self._written(source.file(included[1]), included[1])
            elif not (code := line.text.lstrip()).startswith(("#", '"', "'", "%")):
                refuse_unsupported(line, self._is_exact)
                yield Entry(line, source)
            elif code.startswith("%"):  # a comment, or either end of a block
                yield Entry(line, source)
            elif len(line.offsets) > 1 and line.text[line.offsets[1] :].strip()[:1] not in '#"%':
                following = Line("", line.number + 1, (0,), name)
                self._notices.add(following, "this is part of the comment above, which has a \\.")

    def _is_end(self, line: Line) -> bool:
        code = line.text.partition("#")[0].strip()
        if _DONE.fullmatch(code) or (line.file and line.text.startswith("#done")):
            return True
        if is_end := self._is_exact and keyword_of(line, True).name == "done":
            self._notices.add(line, read_as(code, "`done`, and stops reading there"))
        return is_end

    def _expanded(self, entries: Iterator[Entry]) -> Iterator[Entry]:
        for line, source, _ in entries:
            written, is_start = arrays.range_of(line), "](0)" in line.text
            lines = [line]
            if line.text.lstrip().startswith("%"):
                if not written or not (self._is_exact or re.match(r" *% *\[", line.text)):
                    continue
                lines, is_start = self._block(line, entries), False
            if written:
                values = arrays.indices(line, written, self._is_exact, self._notices)
                self._count(line, lines, len(values))
                if is_start and values.step < 0 and self._is_exact:
                    self._skip(line)
                    continue
                for each in arrays.repeated(lines, values, self._is_exact, self._notices):
                    yield Entry(each, source, is_start)
            elif is_start and self._is_exact:
                self._skip(line)
            else:
                self._count(line, lines, 1)
                yield Entry(arrays.filled(line, None, self._is_exact, self._notices), source)

    def _block(self, opening: Line, entries: Iterator[Entry]) -> list[Line]:
        lines: list[Line] = []
        for line, *_ in entries:
            if line.text.lstrip().startswith("%"):
                return lines
            if inner := arrays.range_of(line):
                raise line.refusal(inner.start(), "A block cannot hold a range. Use [j] here.")
            lines.append(line)
        raise opening.refusal(0, "This block is never closed. End it with a line that holds %.")

    def _skip(self, line: Line) -> None:
        text = f"XPPAUT skips `{shortened(line.text)}`. Use init to set that start."
        self._notices.add(line, text)

    def _count(self, place: Line, lines: list[Line], times: int) -> None:
        self._lines += times * max(len(lines), 1)
        self._characters += times * sum(len(line.text) for line in lines)
        if self._lines > MOST_LINES or self._characters > MOST_CODE:
            raise place.refusal(
                0,
                f"With its arrays written out, the model passes the limit of {MOST_LINES:,} lines "
                f"or {MOST_CODE:,} characters here. Make it smaller.",
            )
