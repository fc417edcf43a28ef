"""From a file's bytes to its text, however it was saved."""

import codecs
import re

from solvers.core.checks import InputError

MOST_CHARACTERS = 2_000_000
MOST_BYTES = 4 * MOST_CHARACTERS + 4

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def is_text(start: bytes) -> bool:
    """By the first bytes of a file."""
    return "\0" not in decoded(start).rstrip("\0") and bool(start.strip(b"\0") or not start)


def check_length(characters: int) -> None:
    if characters > MOST_CHARACTERS:
        raise InputError(
            f"This model is longer than the limit of {MOST_CHARACTERS:,} characters. Leave out "
            "comments or equations.",
            "source",
        )


def cleaned(text: str) -> str:
    check_length(len(text))
    if "\0" in text.rstrip("\0"):
        raise InputError(
            "This is not a text file. Give a model's file, such as cell.ode.", "source"
        )
    return tidied(text)


def tidied(text: str) -> str:
    """Without a byte-order mark, and with one kind of line end."""
    text = text.rstrip("\0").removeprefix("\ufeff").encode("utf-8", "replace").decode()
    return re.sub("\r{0,2}\n|[\r\u2028]", "\n", text)
