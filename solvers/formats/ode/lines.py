"""From a file's text to its logical lines, each of which knows where it stands."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass

from solvers.core.checks import InputError

# One character for one, so that columns stay true.
_LOOKALIKES = {
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}",
    "*": "×·⋅∗",
    "'": "’′",
    '"': "“”",
    " ": "\t\f\v\x1a\xa0\u2002\u2003\u2009\u200a\u200b\u202f\u3000\ufeff",
}
_PLAIN = {ord(odd): usual for usual, odds in _LOOKALIKES.items() for odd in odds}


@dataclass(frozen=True)
class Line:
    """A statement, with its continuation lines joined to it."""

    text: str
    number: int
    offsets: tuple[int, ...]  # where each of the file's lines begins in `text`

    def place(self, position: int) -> str:
        part = bisect.bisect(self.offsets, position) - 1
        return f"Line {self.number + part}, column {position - self.offsets[part] + 1}"

    def error(self, position: int, message: str) -> InputError:
        return InputError(f"{self.place(position)}: {message}", "source")


def logical_lines(text: str) -> Iterator[Line]:
    parts: list[str] = []
    offsets = [0]
    for number, part in enumerate([*text.translate(_PLAIN).split("\n"), ""], start=1):
        parts.append(part.rstrip().removesuffix("\\"))
        if part.rstrip().endswith("\\"):
            offsets.append(offsets[-1] + len(parts[-1]))
        else:
            yield Line("".join(parts), number - len(parts) + 1, tuple(offsets))
            parts, offsets = [], [0]
