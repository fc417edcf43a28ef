"""The dialog in which a model is typed or dropped. `assets/js/editor.mjs` works it."""

import json

from dash.development.base_component import Component

from layouts.components.elements import Native, Tree, tag
from solvers.formats import JUNK_ENDINGS, JUNK_FOLDERS, MOST_BYTES, MOST_FILES, MOST_SENT_BYTES

_INVITATION = (
    "Type equations, or drop files, a folder or a zip: XPPAUT (.ode), NeuroML 2, CellML or "
    "Myokit (.mmt)."
)
# Those of the text's own format are shown: see `kindsOf` in assets/js/source.mjs.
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
    "mostFiles": MOST_FILES,
    "mostBytes": MOST_SENT_BYTES,
}


def editor() -> Component:
    text = {"aria-label": "Equations", "aria-describedby": "editor-problem", "wrap": "off"}
    text |= {"spellCheck": "false", "autoCapitalize": "off", "autoCorrect": "off"}
    rules = {"data-most-bytes": MOST_BYTES, "data-files": json.dumps(_FILE_RULES)}
    return Native(
        tag(
            "dialog",
            {"id": "editor", "aria-labelledby": "editor-title", **rules},
            tag("h2", {"id": "editor-title"}, "Your model"),
            tag("p", {}, _INVITATION),
            *(_hint(kind, *parts) for kind, parts in _HINTS.items()),
            tag(
                "fieldset",
                {"className": "entries", "hidden": True},
                tag("legend", {}, "There are several models here. Choose one:"),
                tag("div"),
            ),
            tag(
                "div",
                {"className": "code"},
                tag("pre", {"aria-hidden": "true"}),
                tag("textarea", text),
            ),
            tag("p", {"id": "editor-problem", "role": "alert"}),
            tag(
                "label",
                {"className": "loading", "hidden": True},
                tag("progress"),
                tag("span", {"role": "status"}),
            ),
            tag(
                "div",
                {"className": "buttons"},
                _button("Run this model", "run"),
                *_picker("Add the missing files…", "add", hidden=True),
                *_picker("Open files…", "browse"),
                *_picker("Open a folder…", "folder"),
                _button("Undo my edits", "revert"),
                _button("Close", "close"),
            ),
        )
    )


def _hint(kind: str, lead: str, *examples: str) -> Tree:
    shown = {"className": "syntax", "data-kind": kind, "hidden": kind != "ode"}
    return tag("p", shown, tag("span", {}, lead), *(tag("code", {}, one) for one in examples))


def _button(label: str, name: str, hidden: bool = False) -> Tree:
    return tag("button", {"type": "button", "className": name, "hidden": hidden}, label)


def _picker(label: str, name: str, hidden: bool = False) -> tuple[Tree, Tree]:
    picker = {"type": "file", "multiple": True, "hidden": True, "data-for": name}
    return _button(label, name, hidden), tag("input", picker)
