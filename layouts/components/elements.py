"""Plain HTML and MathML inside Dash. `assets/components.js` is the other half.

Dash's own inputs send each movement through its renderer, and its slider has no accessible name.
Native elements have neither fault.
"""

import html
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from dash.development.base_component import Component
from latex2mathml.converter import convert_to_element

Tree = list[Any]  # [tag, React attributes, *children], where a child is a Tree or text


class _Custom(Component):
    _namespace = "spikestep"

    def __init__(self, **properties: Any) -> None:
        self._prop_names = self.available_properties = ["children", *properties]
        self._valid_wildcard_attributes = self.available_wildcard_properties = list[str]()
        super().__init__(**properties)  # type: ignore[no-untyped-call]


class Native(_Custom):
    _type = "Native"
    tree: Tree

    def __init__(self, tree: Tree) -> None:
        super().__init__(tree=tree)


class PageRoot(_Custom):
    """The root of a page. It tells the scripts when it is on screen, and with which fields."""

    _type = "Page"

    def __init__(self, children: list[Component], **facts: Any) -> None:
        super().__init__(children=children, **facts)


def tag(name: str, attributes: dict[str, Any] | None = None, *children: Tree | str) -> Tree:
    return [name, attributes or {}, *children]


def formula(latex: str, display: bool = False) -> Tree:
    """LaTeX as MathML, which browsers set themselves."""
    return tag("math", {"displaystyle": "true"} if display else {}, *_mathml(latex))


def prose(text: str) -> list[Tree | str]:
    """Our own text, with LaTeX between dollar signs."""
    return [formula(part) if i % 2 else part for i, part in enumerate(text.split("$"))]


@lru_cache(maxsize=512)
def _mathml(latex: str) -> Tree:
    return _tree(convert_to_element(latex))[2:]


def _tree(element: Element) -> Tree:
    text = [html.unescape(element.text)] if element.text else []
    upright = {"mathvariant": "normal"} if text == ["Δ"] else {}
    tight = {"lspace": "0", "rspace": "0"} if text == ["/"] else {}
    return tag(element.tag, element.attrib | upright | tight, *text, *map(_tree, element))
