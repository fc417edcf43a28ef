"""From a file's text to its logical lines, each of which knows where it stands."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass

from solvers.core.checks import InputError, quoted

# One character for one, so that columns stay true.
_LOOKALIKES = {
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}",
    "*": "×·⋅∗",
    "'": "’′",
    '"': "“”",
    " ": "\t\f\v\x1a\xa0\u2002\u2003\u2009\u200a\u200b\u202f\u3000\ufeff",
}
_PLAIN = {ord(odd): usual for usual, odds in _LOOKALIKES.items() for odd in odds}


class FaultError(InputError):
    """Something that XPPAUT would not accept either, unlike a limit or a feature that we lack."""


@dataclass(frozen=True)
class Line:
    """A statement, with its continuation lines joined to it."""

    text: str
    number: int
    offsets: tuple[int, ...]  # where each of the file's lines begins in the text as it was written
    file: str = ""  # if it is an included one
    # After each index that was filled in: a position in `text`, and the same one as it was written.
    anchors: tuple[tuple[int, int], ...] = ()

    def place(self, position: int | None = None) -> str:
        file = f" of {quoted(self.file)}" * bool(self.file)
        if position is None:
            return f"Line {self.number}{file}"
        here, written = max((a for a in self.anchors if a[0] <= position), default=(0, 0))
        position += written - here
        part = bisect.bisect(self.offsets, position) - 1
        return f"Line {self.number + part}{file}, column {position - self.offsets[part] + 1}"

    def error(self, position: int, message: str) -> InputError:
        return FaultError(f"{self.place(position)}: {message}", "source")

    def refusal(self, position: int, message: str) -> InputError:
        return InputError(f"{self.place(position)}: {message}", "source")


class Notices:
    """What was read where the text may not mean what its author expects."""

    def __init__(self) -> None:
        self._texts: dict[tuple[bool, str, int, str], str] = {}

    def add(self, line: Line, text: str, position: int | None = None, minor: bool = False) -> None:
        """The elements of an array share a notice."""
        key = (minor, line.file, line.number, "" if line.anchors else text)
        self._texts.setdefault(key, f"{line.place(position)}: {text}")

    def first(self, most: int) -> tuple[str, ...]:
        """Those that may change a result come before the minor ones."""
        keys = sorted(self._texts)
        texts = [self._texts[key] for key in keys[:most]]
        if rest := keys[most:]:
            numbers = list(dict.fromkeys(str(key[2]) for key in rest))
            more = ", ".join(numbers[1:20]) + ", …" * (len(numbers) > 20)
            texts.append(f"Line {numbers[0]}{f' (and {more})' * bool(more)}: more such notices.")
        return tuple(texts)


def logical_lines(text: str, is_exact: bool, file: str = "") -> Iterator[Line]:
    parts: list[str] = []
    offsets, is_comment = [0], False
    text = text if is_exact else text.translate(_PLAIN)
    for number, part in enumerate([*text.split("\n"), ""], start=1):
        is_comment = is_comment if parts else part.lstrip().startswith(("#", '"', "%"))
        parts.append(part.rstrip().removesuffix("\\") if "\\" in part else part)
        # XPPAUT joins the next line on wherever a backslash stands, which only a comment survives.
        if part.rstrip().endswith("\\") or (is_exact and is_comment and "\\" in part):
            offsets.append(offsets[-1] + len(parts[-1]))
        else:
            if joined := "".join(parts).rstrip():
                yield Line(joined, number - len(parts) + 1, tuple(offsets), file)
            parts, offsets = [], [0]
