"""A CellML file as a tree of XML elements, with nothing fetched or expanded."""

import re
from typing import Any, TypeAlias

from solvers.core.checks import InputError
from solvers.formats.cardiac.library import sentence

Element: TypeAlias = Any  # lxml's

MATHML = "{http://www.w3.org/1998/Math/MathML}"
_VERSIONS = {f"http://www.cellml.org/cellml/{v}#": v for v in ("1.0", "1.1", "2.0")}
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.S)
_FIRST_TAG = re.compile(r"<(?:[\w.-]{1,40}:)?([A-Za-z_][\w.-]{0,40})")


def is_cellml(text: str) -> bool:
    """Return whether the text names CellML and its root is a model. Other formats may name it too."""
    if not text.lstrip().startswith("<") or "cellml.org/cellml/" not in text:
        return False
    first = _FIRST_TAG.search(_COMMENT.sub("", text))
    return bool(first and first[1] == "model") or "<!DOCTYPE model" in text


def root_of(text: str) -> Element:
    """Return the model element of a CellML text. Entities are refused, as they can swell or fetch."""
    from lxml import etree

    if "<!ENTITY" in text:
        raise InputError("XML entities are not accepted. Write out what each <!ENTITY> stands for.")
    parser = etree.XMLParser(
        encoding="utf-8",  # whatever the file was once saved in
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        root = etree.fromstring(text.lstrip().encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"This CellML file is not valid XML: {sentence(error.msg)}") from None
    if next(root.iter(etree.Entity), None) is not None:
        raise InputError("XML entities are not accepted. Write out what each &name; stands for.")
    if namespace(root) not in _VERSIONS or not root.tag.endswith("}model"):
        raise InputError("This is not a model in CellML 1.0, 1.1 or 2.0. Check its first element.")
    return root


def namespace(element: Element) -> str:
    return element.tag[1:].partition("}")[0]


def is_version_2(root: Element) -> bool:
    return _VERSIONS[namespace(root)] == "2.0"


def children(element: Element, name: str) -> list[Element]:
    return element.findall(f"{{{namespace(element)}}}{name}")
