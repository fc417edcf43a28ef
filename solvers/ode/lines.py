"""From a file's bytes to its logical lines, each of which knows where it stands."""

import bisect
import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass

from solvers.checks import InputError

MOST_CHARACTERS = 100_000
MOST_BYTES = 4 * MOST_CHARACTERS + 4

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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


def decoded(data: bytes) -> str:
    """Code pages differ only in what comments hold, so any one of them will do."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data.count(0) > len(data) / 4:
        return data.decode(
            "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be", "replace"
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def cleaned(text: str) -> str:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"This model is longer than the limit of {MOST_CHARACTERS:,} characters. Leave out "
            "comments or equations.",
            "source",
        )
    if "\0" in text.rstrip("\0"):
        raise InputError("This is not a text file. Give an XPPAUT .ode file.", "source")
    text = text.rstrip("\0").removeprefix("\ufeff").encode("utf-8", "replace").decode()
    return re.sub("\r{0,2}\n|[\r\u2028]", "\n", text)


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
