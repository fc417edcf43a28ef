"""From a file's text to its logical lines, each of which knows where it stands."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from solvers.core.checks import InputError, quoted

# One character for one, so that columns stay true.
_LOOKALIKES = {
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}",
    "*": "×·⋅∗",
    "'": "’′",
    '"': "“”",
    " ": "\t\f\v\x1a\xa0\u2002\u2003\u2009\u200a\u200b\u202f\u3000\ufeff",
}
_TO_ASCII = {ord(odd): usual for usual, odds in _LOOKALIKES.items() for odd in odds}
_MAX_LISTED_LINES = 20  # in the notice that stands for all further ones


class FaultError(InputError):
    """Something that XPPAUT would not accept either, unlike a limit or a feature that we lack."""


class Anchor(NamedTuple):
    """The position just after an array's index, once that is filled in and as it was written."""

    filled: int
    written: int


@dataclass(frozen=True)
class Line:
    """A statement, with its continuation lines joined to it."""

    text: str
    number: int
    offsets: tuple[int, ...]  # where each of the file's lines begins in the text as it was written
    file: str = ""  # if it is an included one
    anchors: tuple[Anchor, ...] = ()

    def place(self, position: int | None = None) -> str:
        """Return where a position in `text` is in the file, such as "Line 3, column 7"."""
        file = f" of {quoted(self.file)}" if self.file else ""
        if position is None:
            return f"Line {self.number}{file}"
        passed = [anchor for anchor in self.anchors if anchor.filled <= position]
        if passed:
            position += passed[-1].written - passed[-1].filled
        row = bisect.bisect(self.offsets, position) - 1
        return f"Line {self.number + row}{file}, column {position - self.offsets[row] + 1}"

    def error(self, position: int, message: str) -> InputError:
        """Return a fault that XPPAUT rejects too, after which the lenient reading is tried."""
        return FaultError(f"{self.place(position)}: {message}", "source")

    def refusal(self, position: int, message: str) -> InputError:
        """Return an error that ends the reading, such as a limit or a feature that we lack."""
        return InputError(f"{self.place(position)}: {message}", "source")


class _NoticeKey(NamedTuple):
    """Tells notices apart, and sorts those that may change a result before the minor ones."""

    is_minor: bool
    file: str
    line_number: int
    text: str


class Notices:
    """What was read where the text may not mean what its author expects."""

    def __init__(self) -> None:
        self._texts: dict[_NoticeKey, str] = {}

    def add(self, line: Line, text: str, position: int | None = None, minor: bool = False) -> None:
        # The elements of an array share one notice, though their texts differ.
        key = _NoticeKey(minor, line.file, line.number, "" if line.anchors else text)
        self._texts.setdefault(key, f"{line.place(position)}: {text}")

    def first(self, count: int) -> tuple[str, ...]:
        """Return the most important notices, and then one that lists the lines of the rest."""
        keys = sorted(self._texts)
        texts = [self._texts[key] for key in keys[:count]]
        if len(keys) > count:
            texts.append(_more_notices(keys[count:]))
        return tuple(texts)


def _more_notices(keys: list[_NoticeKey]) -> str:
    numbers = list(dict.fromkeys(str(key.line_number) for key in keys))
    if len(numbers) > _MAX_LISTED_LINES:
        numbers = [*numbers[:_MAX_LISTED_LINES], "…"]
    first, *others = numbers
    also = f" (and {', '.join(others)})" if others else ""
    return f"Line {first}{also}: more such notices."


def logical_lines(text: str, is_exact: bool, file: str = "") -> Iterator[Line]:
    """Yield the lines that are not blank, each joined with those that continue it."""
    if not is_exact:
        text = text.translate(_TO_ASCII)
    parts: list[str] = []
    offsets = [0]
    is_comment = False
    rows = [*text.split("\n"), ""]  # the empty one ends a last line that is continued
    for number, row in enumerate(rows, start=1):
        if not parts:
            is_comment = row.lstrip().startswith(("#", '"', "%"))
        parts.append(row.rstrip().removesuffix("\\") if "\\" in row else row)
        # XPPAUT joins the next line on wherever a backslash stands, which only a comment survives.
        if row.rstrip().endswith("\\") or (is_exact and is_comment and "\\" in row):
            offsets.append(offsets[-1] + len(parts[-1]))
            continue
        if joined := "".join(parts).rstrip():
            yield Line(joined, number - len(parts) + 1, tuple(offsets), file)
        parts = []
        offsets = [0]
