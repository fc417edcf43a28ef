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

# A short file can ask for an array of any size, or include itself. These bound the work of reading.
_MAX_LINES = 20_000  # with arrays written out
_MAX_CHARACTERS = 600_000  # in those lines
_MAX_INCLUDES = 50

_INCLUDE = re.compile(r"#include +(?P<file>\S*\.\S+)")
_BLOCK_OPENING = re.compile(r" *% *\[")
_DONE = re.compile(r"d|do|don|done|done\s+[^ ='(].*", re.I)


class CodeLine(NamedTuple):
    line: Line
    source: Source  # the file that holds it
    is_array_start: bool = False  # from x[1..9](0)=formula, the only start that XPPAUT works out


def code_lines(source: Source, is_exact: bool, notices: Notices) -> list[CodeLine]:
    script = _Script(is_exact, notices)
    # All of the file is seen first, so that a typo cannot hide a feature that we lack.
    written = list(script.written_lines(source, ""))
    return list(script.with_arrays_expanded(iter(written)))


class _Script:
    """The two passes over a file, and their counts against the limits."""

    def __init__(self, is_exact: bool, notices: Notices) -> None:
        self._is_exact = is_exact
        self._notices = notices
        self._lines = 0
        self._characters = 0
        self._includes = 0

    def written_lines(self, source: Source, file: str) -> Iterator[CodeLine]:
        """Yield the lines up to `done`, with those of included files and without comments."""
        for line in logical_lines(source.text, self._is_exact, file):
            deadline.check()
            if self._is_end(line):
                return
            if include := _INCLUDE.fullmatch(line.text):
                self._count_include(line)
                yield from self.written_lines(source.file(include["file"]), include["file"])
            elif line.text.lstrip().startswith(("#", '"', "'")):
                self._note_swallowed_line(line)
            else:
                if not _begins_with_percent(line):
                    refuse_unsupported(line, self._is_exact)
                yield CodeLine(line, source)

    def _is_end(self, line: Line) -> bool:
        code = line.text.partition("#")[0].strip()
        if _DONE.fullmatch(code) or (line.file and line.text.startswith("#done")):
            return True
        if self._is_exact and keyword_of(line, is_exact=True).name == "done":
            self._notices.add(line, read_as(code, "`done`, and stops reading there"))
            return True
        return False

    def _note_swallowed_line(self, comment: Line) -> None:
        """Note code that a backslash has joined to the comment above it."""
        if len(comment.offsets) == 1:
            return
        continuation = comment.text[comment.offsets[1] :].strip()
        if continuation and not continuation.startswith(("#", '"', "%")):
            following = Line("", comment.number + 1, (0,), comment.file)
            self._notices.add(following, "this is part of the comment above, which has a \\.")

    def with_arrays_expanded(self, codes: Iterator[CodeLine]) -> Iterator[CodeLine]:
        """Yield the lines, repeating each one with a range and each block from %[1..9] to %."""
        for code in codes:
            if _begins_with_percent(code.line):
                yield from self._expanded_block(code, codes)
            else:
                yield from self._expanded_line(code)

    def _expanded_line(self, code: CodeLine) -> Iterator[CodeLine]:
        line = code.line
        written_range = arrays.range_of(line)
        is_start = "](0)" in line.text
        if written_range:
            indices = self._indices(line, written_range, [line])
            if is_start and self._is_exact and indices.step < 0:
                self._note_skipped_start(line)
                return
            for j in indices:
                yield CodeLine(self._filled(line, j), code.source, is_start)
        elif is_start and self._is_exact:
            self._note_skipped_start(line)
        else:
            self._count_lines(line, [line], 1)
            yield CodeLine(self._filled(line, None), code.source)

    def _expanded_block(self, opening: CodeLine, rest: Iterator[CodeLine]) -> Iterator[CodeLine]:
        written_range = arrays.range_of(opening.line)
        if not written_range or not (self._is_exact or _BLOCK_OPENING.match(opening.line.text)):
            return  # it is a comment
        lines = _block_lines(opening.line, rest)
        for j in self._indices(opening.line, written_range, lines):
            for line in lines:
                yield CodeLine(self._filled(line, j), opening.source)

    def _indices(self, line: Line, written_range: re.Match[str], repeated: list[Line]) -> range:
        """Return the values of j in a range, if that many repeats are within the limits."""
        indices = arrays.indices(line, written_range, self._is_exact, self._notices)
        self._count_lines(line, repeated, len(indices))
        return indices

    def _filled(self, line: Line, j: int | None) -> Line:
        return arrays.filled(line, j, self._is_exact, self._notices)

    def _note_skipped_start(self, line: Line) -> None:
        text = f"XPPAUT skips `{shortened(line.text)}`. Use init to set that start."
        self._notices.add(line, text)

    def _count_include(self, line: Line) -> None:
        self._includes += 1
        if self._includes > _MAX_INCLUDES:
            message = f"This passes the limit of {_MAX_INCLUDES} includes. Join the files."
            raise line.refusal(0, message)

    def _count_lines(self, place: Line, lines: list[Line], repeats: int) -> None:
        self._lines += repeats * max(len(lines), 1)
        self._characters += repeats * sum(len(line.text) for line in lines)
        if self._lines > _MAX_LINES or self._characters > _MAX_CHARACTERS:
            raise place.refusal(
                0,
                f"With its arrays written out, the model passes the limit of {_MAX_LINES:,} lines "
                f"or {_MAX_CHARACTERS:,} characters here. Make it smaller.",
            )


def _begins_with_percent(line: Line) -> bool:
    """Return whether the line is either end of a block, or a comment that looks like one."""
    return line.text.lstrip().startswith("%")


def _block_lines(opening: Line, rest: Iterator[CodeLine]) -> list[Line]:
    """Take a block's lines from `rest`, and its closing % with them."""
    lines: list[Line] = []
    for code in rest:
        if _begins_with_percent(code.line):
            return lines
        if inner := arrays.range_of(code.line):
            raise code.line.refusal(inner.start(), "A block cannot hold a range. Use [j] here.")
        lines.append(code.line)
    raise opening.refusal(0, "This block is never closed. End it with a line that holds %.")
