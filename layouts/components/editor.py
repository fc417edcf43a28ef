"""The dialog in which a model is typed or dropped. `assets/js/editor.mjs` works it."""

from dash.development.base_component import Component

from layouts.components.elements import Native, Tree, tag
from solvers.formats import MOST_BYTES

_SYNTAX = (
    "v' = (i - g*(v - e))/c",
    "par g=0.3, e=-61",
    "init v=-65",
    "f(x) = 1/(1 + exp(-x))",
    "@ total=200",
)


def editor() -> Component:
    def button(label: str, name: str) -> Tree:
        return tag("button", {"type": "button", "className": name}, label)

    text = {"aria-label": "Equations", "aria-describedby": "editor-problem", "wrap": "off"}
    text |= {"spellCheck": "false", "autoCapitalize": "off", "autoCorrect": "off"}
    return Native(
        tag(
            "dialog",
            {"id": "editor", "aria-labelledby": "editor-title", "data-most-bytes": MOST_BYTES},
            tag("h2", {"id": "editor-title"}, "Your model"),
            tag("p", {}, "Type equations in XPPAUT's syntax, or drop an .ode file on the page."),
            tag("p", {"className": "syntax"}, *(tag("code", {}, line) for line in _SYNTAX)),
            tag(
                "div",
                {"className": "code"},
                tag("pre", {"aria-hidden": "true"}),
                tag("textarea", text),
            ),
            tag("p", {"id": "editor-problem", "role": "alert"}),
            tag(
                "div",
                {"className": "buttons"},
                button("Run this model", "run"),
                button("Open a file…", "browse"),
                button("Undo my edits", "revert"),
                tag("input", {"type": "file", "hidden": True}),
                tag("label", {"hidden": True}, "Compiling… ", tag("progress")),
                button("Close", "close"),
            ),
        )
    )
