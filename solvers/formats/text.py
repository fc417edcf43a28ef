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
_DECLARATION = re.compile(r"""(\s*<\?xml\s[^<>]{0,99}?encoding\s*=\s*["'])([\w.:-]{1,40})""", re.A)
_DECLARATION_BYTES = 400
# Python also has codecs that are not for text, and some are very slow.
_CODE_PAGE = re.compile("iso-?8859|latin|windows|cp|mac|koi8|shift.jis|euc|gb|big5", re.IGNORECASE)


def decoded(data: bytes) -> str:
    """A declaration counts last, since editors that save a file anew leave it as it was."""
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
        return data.decode(_declared(data), "replace")


def _declared(data: bytes) -> str:
    """The code page that an XML declaration names, or else the most usual one."""
    named = _DECLARATION.match(data[:_DECLARATION_BYTES].decode("latin-1"))
    try:
        return codecs.lookup(named[2]).name if named and _CODE_PAGE.match(named[2]) else "cp1252"
    except LookupError:
        return "cp1252"


def is_text(start: bytes) -> bool:
    """By the first bytes of a file."""
    return "\0" not in decoded(start).rstrip("\0")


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
    if (named := _DECLARATION.match(text)) and named[2].upper() != "UTF-8":
        text = f"{named[1]}UTF-8{text[named.end() :]}"  # as links and scripts will carry it
    return re.sub("\r{0,2}\n|[\r\u2028]", "\n", text)
