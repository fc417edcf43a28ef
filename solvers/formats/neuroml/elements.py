"""From XML text to elements that know their file and line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from solvers.core.checks import InputError, quoted

MOST_ELEMENTS = 50_000  # in one file
DEEPEST = 40
_REMARKS = ("notes", "annotation")
_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|<([A-Za-z_][\w.:-]*)", re.S)
_PROSE = re.compile(r"<!--.*?(?:-->|\Z)|<notes>.*?(?:</notes>|\Z)", re.S)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w{1,40};)")
_POINT_CELL = re.compile(r"cell|.*Cell.*|E?IF_.*|HH_cond_exp")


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
        """<gate type="gateHHrates"> and <gateHHrates> are the same thing."""
        return self.get("type") or self.tag

    def get(self, name: str, default: str = "") -> str:
        return self.attributes.get(name, default).strip()

    def need(self, name: str) -> str:
        if not (value := self.get(name)):
            raise self.error(f"{self} has no {quoted(name)}. Add that attribute.")
        return value

    def all(self, *tags: str) -> list["Element"]:
        return [child for child in self.children if child.tag in tags]

    def one(self, *tags: str) -> "Element":
        if len(found := self.all(*tags)) != 1:
            raise self.error(f"{self} needs one <{tags[0]}>, and has {len(found)}.")
        return found[0]

    def allow(self, *tags: str) -> None:
        for child in self.children:
            if child.tag not in (*tags, "property"):
                raise child.refusal()

    def error(self, message: str) -> InputError:
        place = f"{self.file}, line" if self.file else "Line"
        return InputError(f"{place} {self.line}: {message}", "source")

    def refusal(self) -> InputError:
        return self.error(
            f"{self} is not supported here, and leaving it out could change the dynamics."
        )

    def __str__(self) -> str:
        named = (key for key in ("id", "name", "type") if self.get(key))
        return f"<{self.tag[:60]}{''.join(f' {key}={quoted(self.get(key))}' for key in named)}>"


def recognises(text: str) -> bool:
    return text.lstrip().startswith("<") and next(_tags(text), "") in ("neuroml", "Lems")


def entry_rank(text: str) -> int:
    """Of several files, the one to open: a simulation, a network, a cell, and never the rest."""
    tags = set(_tags(text))
    if tags & {"Target", "Simulation"}:
        return 3
    if tags & {"network", "networkWithTemperature"}:
        return 2
    return int(any(map(_POINT_CELL.fullmatch, tags)))


def _tags(text: str) -> Iterator[str]:
    return (m[1].rpartition(":")[2] for m in _COMMENT_OR_TAG.finditer(text) if m[1])


def _without_prose(text: str) -> str:
    """Published files hold a bare & in a note, or -- in a comment, which jNeuroML lets pass."""

    def blank(match: re.Match[str]) -> str:
        is_closed = match[0].endswith(("-->", "</notes>"))
        return "\n" * match[0].count("\n") if is_closed else match[0]

    return _BARE_AMPERSAND.sub("&amp;", _PROSE.sub(blank, text))


def parsed(text: str, file: str) -> Element:
    """The root, without notes and annotations."""
    text = _without_prose(text)
    parser, body = expat.ParserCreate(), text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    open_ones, count = [Element("", {}, file, 1)], 0

    def here(tag: str, attributes: dict[str, str]) -> Element:
        return Element(tag.rpartition(":")[2], attributes, file, skipped + parser.CurrentLineNumber)

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        element, count = here(tag, attributes), count + 1
        if count > MOST_ELEMENTS:
            raise element.error(f"The file passes the limit of {MOST_ELEMENTS:,} elements.")
        if len(open_ones) > DEEPEST:
            raise element.error(f"Elements are nested beyond the limit of {DEEPEST} levels.")
        if element.tag not in _REMARKS:
            open_ones[-1].children.append(element)
        open_ones.append(element)

    def doctype(*_: object) -> None:
        raise here("", {}).error(
            "A DOCTYPE may define XML entities, which are refused. Remove the <!DOCTYPE>."
        )

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = lambda tag: open_ones.pop()
    try:
        parser.Parse(body.encode("utf-8", "replace").decode(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise here("", {}).error(f"This is not well-formed XML: {cause}.") from None
    return open_ones[0].children[0]
