"""What surrounds every page."""

import json
from collections.abc import Mapping, Sequence

from dash import dcc, html
from dash.development.base_component import Component

from layouts.components import controls
from layouts.components.editor import editor
from layouts.components.elements import Native, tag
from solvers.system import Model

# The ids of the output and the input of Dash's one callback, which opens a page.
PAGE = "page"
REQUEST = "request"

_BAD_LINK = "Part of this link could not be used, and defaults stand in for it:"
_INDEX = """<!DOCTYPE html>
<html lang="en">
  <head>
    {%metas%}
    <title>{%title%}</title>
    LINKS
    {%css%}
  </head>
  <body>
    <noscript>Spikestep needs JavaScript.</noscript>
    {%app_entry%}
    {%config%}
    {%scripts%}
    {%renderer%}
  </body>
</html>"""

EXPORTS = {
    "svg": "Figure as SVG",
    "png": "Figure as PNG",
    "plain": "Plain figure for a paper…",
    "traces": "Traces at every step, as CSV",
    "table": "Table as CSV",
    "spikes": "Spikes as CSV",
    "script": "Python script",
    "python": "The last method alone, in Python",
    "c": "The last method alone, in C",
}


def index(prefix: str, plotly: str, modules: Sequence[str]) -> str:
    """Return the HTML around Dash, which asks at once for all that the first picture needs."""
    links = [
        f'<link rel="icon" type="image/svg+xml" href="{prefix}assets/icon.svg">',
        f'<link rel="preload" as="font" crossorigin href="{prefix}assets/fonts/text.woff2">',
        f'<meta name="plotly" content="{prefix}{plotly}">',
        *(f'<link rel="modulepreload" href="{prefix}assets/js/{name}">' for name in modules),
    ]
    return _INDEX.replace("LINKS", "\n    ".join(links))


def shell(addresses: Mapping[str, str], with_editor: bool) -> Component:
    """Return the header and an empty page. `addresses` maps each page's title to its path."""
    links = [
        tag("a", {"href": path, "data-page": title.lower()}, title)
        for title, path in addresses.items()
    ]
    header = [html.H1("Spikestep"), Native(tag("nav", {"aria-label": "Pages"}, *links)), _tools()]
    children = [
        html.Header(header),
        html.Main(id=PAGE, disable_n_clicks=True),
        Native(tag("div", {"id": "toast", "role": "status"})),
    ]
    if with_editor:
        children.append(editor())
    return html.Div([*children, dcc.Store(id=REQUEST)])


def _tools() -> Component:
    exports = [controls.button(label, {"data-export": kind}) for kind, label in EXPORTS.items()]
    exports.append(controls.action("Copy embed code", "embed"))
    theme = {"data-action": "theme", "className": "theme", "aria-label": "Switch light and dark"}
    tools = [
        controls.action("Copy link", "copy"),
        controls.disclosure("Export", [html.Div(exports)], "menu"),
        controls.action("QR code", "students"),
        controls.button("Present", {"data-action": "present", "aria-pressed": "false"}),
        controls.button("", theme),
    ]
    return html.Div(tools, className="tools")


def model_notes(model: Model, opening_duration: str) -> list[Component]:
    """Return a box with the notes from reading the model's file, if there are any."""
    notes = list(model.origin.notes)
    if float(opening_duration) < model.duration:
        notes.append(
            f"Its true solution is slow to find, so runs last {opening_duration} and not the "
            f"file's {model.duration:g}, unless you set a duration under More."
        )
    return [notices(notes, "About this model's text:")] if notes else []


def notices(messages: Sequence[str], heading: str = _BAD_LINK) -> Component:
    return html.Div(
        [
            html.P(heading),
            html.Ul([html.Li(message) for message in messages]),
            controls.action("Dismiss", "dismiss"),
        ],
        className="notices",
        role="alert",
    )


def remark(message: str) -> Component:
    """Return a quiet line above a page, on something that is no fault."""
    children = [html.P(message), controls.action("Dismiss", "dismiss")]
    return html.Div(children, className="notices remark", role="status")


def workbench(form: Sequence[Component], content: Sequence[Component]) -> list[Component]:
    """Return a page's two parts: the controls at the side, and the content."""
    return [
        html.Section(list(form), className="controls", **{"aria-label": "Settings"}),  # type: ignore[arg-type]
        html.Div(list(content), className="content"),
    ]


def dock(knobs: Sequence[Component], also: Mapping[str, str] | None = None) -> Component:
    """Return controls that stay within reach: under the thumb on a phone, and in a bar in Present.

    Using any of them `also` sets these fields.
    """
    return html.Div(list(knobs), className="dock", **{"data-also": json.dumps(also or {})})  # type: ignore[arg-type]


def results() -> Component:
    """Return the section in which `assets/js/board.mjs` paints frames."""
    return Native(tag("section", {"id": "results", "aria-label": "Results"}))
