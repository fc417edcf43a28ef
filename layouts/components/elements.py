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
    """A Dash component that takes any properties."""

    _namespace = "spikestep"

    def __init__(self, **properties: Any) -> None:
        self.available_properties = ["children", *properties]
        self.available_wildcard_properties: list[str] = []
        self._prop_names = self.available_properties
        self._valid_wildcard_attributes = self.available_wildcard_properties
        super().__init__(**properties)  # type: ignore[no-untyped-call]


class Native(_Custom):
    """A tree of plain elements, which Dash treats as one component."""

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
    """Return LaTeX as MathML, which browsers typeset themselves."""
    return tag("math", {"displaystyle": "true"} if display else {}, *_mathml(latex))


def prose(text: str) -> list[Tree | str]:
    """Return text and formulas in turn, from our own text with LaTeX between dollar signs."""
    return [formula(part) if i % 2 == 1 else part for i, part in enumerate(text.split("$"))]


@lru_cache(maxsize=512)
def _mathml(latex: str) -> list[Tree]:
    """Return the children of the formula's <math> element."""
    _name, _attributes, *children = _tree(convert_to_element(latex))
    return children


def _tree(element: Element) -> Tree:
    attributes = dict(element.attrib)
    text = html.unescape(element.text or "")
    if text == "Δ":  # upright, as in print
        attributes["mathvariant"] = "normal"
    if text == "/":  # without the space that MathML puts around an operator
        attributes.update(lspace="0", rspace="0")
    children: list[Tree | str] = [text] if element.text else []
    children += map(_tree, element)
    return tag(element.tag, attributes, *children)
