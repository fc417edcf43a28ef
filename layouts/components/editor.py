"""The dialog in which a model is typed or dropped. `assets/js/editor.mjs` works it."""

import json

from dash.development.base_component import Component

from layouts.components.elements import Native, Tree, tag
from solvers.formats import JUNK_ENDINGS, JUNK_FOLDERS, MAX_BYTES, MAX_FILES, MAX_SENT_BYTES

_INVITATION = (
    "Type equations, or drop files, a folder or a zip: XPPAUT (.ode), NeuroML 2, CellML or "
    "Myokit (.mmt)."
)
# A lead and some examples for each format. Only those of the text's own format are shown:
# see `kindsOf` in assets/js/source.mjs.
_HINTS = {
    "ode": (
        "XPPAUT:",
        "v' = (i - g*(v - e))/c",
        "par g=0.3, e=-61",
        "init v=-65",
        "f(x) = 1/(1 + exp(-x))",
        "@ total=200",
    ),
    "mmt": ("Myokit:", "[membrane]", "dot(V) = -i_ion / C", "g = 0.3 [mS/uF]", "[[protocol]]"),
    "neuroml": (
        "NeuroML:",
        'condDensity="120 mS_per_cm2"',
        'erev="50mV"',
        '<include href="na.channel.nml"/>',
    ),
    "cellml": ("CellML:", '<variable name="V" units="millivolt" initial_value="-84"/>'),
    "files": ("The first file is the one that is opened. Each begins with", "==== its name"),
}
_FILE_RULES = {
    "folders": JUNK_FOLDERS,
    "endings": JUNK_ENDINGS,
    "mostFiles": MAX_FILES,
    "mostBytes": MAX_SENT_BYTES,
}


def editor() -> Component:
    attributes = {
        "id": "editor",
        "aria-labelledby": "editor-title",
        "data-most-bytes": MAX_BYTES,
        "data-files": json.dumps(_FILE_RULES),
    }
    children = [
        tag("h2", {"id": "editor-title"}, "Your model"),
        tag("p", {}, _INVITATION),
        *(_hint(kind, *parts) for kind, parts in _HINTS.items()),
        _choice_of_model(),
        _text_area(),
        tag("p", {"id": "editor-problem", "role": "alert"}),
        _progress(),
        _buttons(),
    ]
    return Native(tag("dialog", attributes, *children))


def _hint(kind: str, lead: str, *examples: str) -> Tree:
    attributes = {"className": "syntax", "data-kind": kind, "hidden": kind != "ode"}
    return tag("p", attributes, tag("span", {}, lead), *(tag("code", {}, one) for one in examples))


def _choice_of_model() -> Tree:
    legend = tag("legend", {}, "There are several models here. Choose one:")
    return tag("fieldset", {"className": "entries", "hidden": True}, legend, tag("div"))


def _text_area() -> Tree:
    attributes = {
        "aria-label": "Equations",
        "aria-describedby": "editor-problem",
        "wrap": "off",
        "spellCheck": "false",
        "autoCapitalize": "off",
        "autoCorrect": "off",
    }
    gutter = tag("pre", {"aria-hidden": "true"})
    return tag("div", {"className": "code"}, gutter, tag("textarea", attributes))


def _progress() -> Tree:
    status = tag("span", {"role": "status"})
    return tag("label", {"className": "loading", "hidden": True}, tag("progress"), status)


def _buttons() -> Tree:
    return tag(
        "div",
        {"className": "buttons"},
        _button("Run this model", "run"),
        *_picker("Add the missing files…", "add", hidden=True),
        *_picker("Open files…", "browse"),
        *_picker("Open a folder…", "folder"),
        _button("Undo my edits", "revert"),
        _button("Close", "close"),
    )


def _button(label: str, name: str, hidden: bool = False) -> Tree:
    return tag("button", {"type": "button", "className": name, "hidden": hidden}, label)


def _picker(label: str, name: str, hidden: bool = False) -> tuple[Tree, Tree]:
    """Return a button, and the hidden file input that it opens."""
    picker = {"type": "file", "multiple": True, "hidden": True, "data-for": name}
    return _button(label, name, hidden), tag("input", picker)
