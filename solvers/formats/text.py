"""From a file's bytes to its text, however it was saved."""

import codecs
import re

from solvers.core.checks import InputError

MAX_CHARACTERS = 2_000_000  # of a model's files together; bounds the size of a link
MAX_BYTES = 4 * MAX_CHARACTERS + 4  # that many characters in UTF-32, with a byte-order mark

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARATION = re.compile(
    r"""(?P<before>\s*<\?xml\s[^<>]{0,99}?encoding\s*=\s*["'])(?P<encoding>[\w.:-]{1,40})""", re.A
)
_DECLARATION_BYTES = 400  # room for an XML declaration, and for blank lines before it
_USUAL_CODE_PAGE = "cp1252"  # of Windows in the West
_MIN_UTF16_ZEROS = 0.25  # as a share of the bytes: Latin text has half in UTF-16, none in UTF-8
# Python also has codecs that are not for text, and some are very slow.
_CODE_PAGE = re.compile("iso-?8859|latin|windows|cp|mac|koi8|shift.jis|euc|gb|big5", re.IGNORECASE)


def decoded(data: bytes) -> str:
    """Return a file's text, in the encoding that its bytes suggest.

    An XML declaration counts last, since editors that save a file anew leave it as it was.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data.count(0) > _MIN_UTF16_ZEROS * len(data):
        zeros_come_second = data[1::2].count(0) > data[::2].count(0)
        return data.decode("utf-16-le" if zeros_come_second else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode(_code_page(data), "replace")


def _code_page(data: bytes) -> str:
    """Return the code page that an XML declaration names, or else the most usual one."""
    declaration = _DECLARATION.match(data[:_DECLARATION_BYTES].decode("latin-1"))
    if not declaration or not _CODE_PAGE.match(declaration["encoding"]):
        return _USUAL_CODE_PAGE
    try:
        return codecs.lookup(declaration["encoding"]).name
    except LookupError:
        return _USUAL_CODE_PAGE


def is_text(first_bytes: bytes) -> bool:
    return "\0" not in decoded(first_bytes).rstrip("\0")


def check_length(characters: int) -> None:
    if characters > MAX_CHARACTERS:
        raise InputError(
            f"This model is longer than the limit of {MAX_CHARACTERS:,} characters. Leave out "
            "comments or equations.",
            "source",
        )


def cleaned(text: str) -> str:
    """Return the text tidied, or refuse it if it is too long or binary."""
    check_length(len(text))
    if "\0" in text.rstrip("\0"):
        raise InputError(
            "This is not a text file. Give a model's file, such as cell.ode.", "source"
        )
    return tidied(text)


def tidied(text: str) -> str:
    """Return the text as valid UTF-8, without a byte-order mark, and with one kind of line end."""
    text = text.rstrip("\0").removeprefix("\ufeff").encode("utf-8", "replace").decode()
    declaration = _DECLARATION.match(text)
    if declaration and declaration["encoding"].upper() != "UTF-8":
        # Links and scripts will carry the text in UTF-8.
        text = declaration["before"] + "UTF-8" + text[declaration.end() :]
    return re.sub("\r{0,2}\n|[\r\u2028]", "\n", text)
