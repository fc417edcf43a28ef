"""From XML text to elements that know their file and line."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from solvers.core.checks import InputError, quoted

MAX_ELEMENTS = 50_000  # in one file; bounds the time and memory that an upload can take
MAX_NESTING = 40  # levels of elements; keeps walks of the tree within Python's stack
_MAX_QUOTED_TAG = 60  # characters, so that a message stays short
_REMARKS = ("notes", "annotation")
_PROSE = re.compile(r"<!--.*?(?:-->|\Z)|<notes>.*?(?:</notes>|\Z)", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,40};)")


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.get("id")

    @property
    def type(self) -> str:
        """The name of its type: <gate type="gateHHrates"> and <gateHHrates> are the same thing."""
        return self.get("type") or self.tag

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default).strip()

    def need(self, name: str) -> str:
        """Return an attribute, and raise if it is missing or empty."""
        value = self.get(name)
        if not value:
            raise self.error(f"{self} has no {quoted(name)}. Add that attribute.")
        return value

    def all(self, *tags: str) -> list["Element"]:
        """Return the children that have one of these tags."""
        return [child for child in self.children if child.tag in tags]

    def one(self, *tags: str) -> "Element":
        """Return the child that has one of these tags, and raise unless there is exactly one."""
        found = self.all(*tags)
        if len(found) != 1:
            raise self.error(f"{self} needs one <{tags[0]}>, and has {len(found)}.")
        return found[0]

    def allow_only(self, *tags: str) -> None:
        """Raise if a child has any other tag. A <property> is a mere remark, and always allowed."""
        for child in self.children:
            if child.tag not in (*tags, "property"):
                raise child.unsupported()

    def error(self, message: str) -> InputError:
        """Return an error whose message begins with this element's file and line."""
        place = f"{self.file}, line" if self.file else "Line"
        return InputError(f"{place} {self.line}: {message}", "source")

    def unsupported(self) -> InputError:
        return self.error(
            f"{self} is not supported here, and leaving it out could change the dynamics."
        )

    def __str__(self) -> str:
        words = [self.tag[:_MAX_QUOTED_TAG]]
        for key in ("id", "name", "type"):
            if self.get(key):
                words.append(f"{key}={quoted(self.get(key))}")
        return f"<{' '.join(words)}>"


def parse_xml(text: str, file: str) -> Element:
    """Return the root element, without notes and annotations."""
    return _TreeBuilder(file).parse(_without_prose(text))


def _without_prose(text: str) -> str:
    """Return the text with its comments and notes blanked, and each bare & escaped.

    Published files hold a bare & in a note, or -- in a comment, which jNeuroML lets pass.
    """

    def blank(match: re.Match[str]) -> str:
        is_closed = match[0].endswith(("-->", "</notes>"))
        return "\n" * match[0].count("\n") if is_closed else match[0]

    return _BARE_AMPERSAND.sub("&amp;", _PROSE.sub(blank, text))


class _TreeBuilder:
    """Builds elements as Expat reports their tags."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._document = Element("", {}, file, 1)  # holds the root
        self._open = [self._document]
        self._count = 0
        self._skipped_lines = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = lambda tag: self._open.pop()
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype

    def parse(self, text: str) -> Element:
        body = text.lstrip()  # Expat allows nothing before <?xml
        self._skipped_lines = text.count("\n", 0, len(text) - len(body))
        body = body.encode("utf-8", "replace").decode()  # nor a lone surrogate
        try:
            self._parser.Parse(body, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise self._error(f"This is not well-formed XML: {cause}.") from None
        return self._document.children[0]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._count += 1
        if self._count > MAX_ELEMENTS:
            raise self._error(f"The file passes the limit of {MAX_ELEMENTS:,} elements.")
        if len(self._open) > MAX_NESTING:
            raise self._error(f"Elements are nested beyond the limit of {MAX_NESTING} levels.")
        bare_tag = tag.rpartition(":")[2]
        element = Element(bare_tag, attributes, self._file, self._line())
        if element.tag not in _REMARKS:
            self._open[-1].children.append(element)
        self._open.append(element)

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error(
            "A DOCTYPE may define XML entities, which are refused. Remove the <!DOCTYPE>."
        )

    def _line(self) -> int:
        return self._skipped_lines + self._parser.CurrentLineNumber

    def _error(self, message: str) -> InputError:
        return Element("", {}, self._file, self._line()).error(message)
