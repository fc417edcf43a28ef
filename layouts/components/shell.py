"""What surrounds every page."""

import json
from collections.abc import Mapping, Sequence

from dash import dcc, html
from dash.development.base_component import Component

from layouts.components import controls
from layouts.components.editor import editor
from layouts.components.elements import Native, tag
from solvers.system import Model

PAGE, REQUEST = "page", "request"  # the ids that Dash's callback joins

_LOST = "Part of this link could not be used, and defaults stand in for it:"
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
    """The HTML around Dash. Whatever the first picture needs is asked for at once."""
    links = [
        f'<link rel="icon" type="image/svg+xml" href="{prefix}assets/icon.svg">',
        f'<link rel="preload" as="font" crossorigin href="{prefix}assets/fonts/text.woff2">',
        f'<meta name="plotly" content="{prefix}{plotly}">',
        *(f'<link rel="modulepreload" href="{prefix}assets/js/{name}">' for name in modules),
    ]
    return _INDEX.replace("LINKS", "\n    ".join(links))


def shell(addresses: Mapping[str, str], with_editor: bool) -> Component:
    """`addresses` maps each page's title to its path."""
    pages = [
        tag("a", {"href": path, "data-page": title.lower()}, title)
        for title, path in addresses.items()
    ]
    exports = [controls.button(label, {"data-export": kind}) for kind, label in EXPORTS.items()]
    tools = [
        controls.action("Copy link", "copy"),
        controls.disclosure(
            "Export", [html.Div([*exports, controls.action("Copy embed code", "embed")])], "menu"
        ),
        controls.action("QR code", "students"),
        controls.button("Present", {"data-action": "present", "aria-pressed": "false"}),
        controls.button(
            "",
            {"data-action": "theme", "className": "theme", "aria-label": "Switch light and dark"},
        ),
    ]
    header = [
        html.H1("Spikestep"),
        Native(tag("nav", {"aria-label": "Pages"}, *pages)),
        html.Div(tools, className="tools"),
    ]
    return html.Div(
        [
            html.Header(header),
            html.Main(id=PAGE, disable_n_clicks=True),
            Native(tag("div", {"id": "toast", "role": "status"})),
            *([editor()] if with_editor else []),
            dcc.Store(id=REQUEST),
        ]
    )


def model_notes(model: Model, opening_duration: str) -> list[Component]:
    notes = list(model.origin.notes)
    if float(opening_duration) < model.duration:
        notes.append(
            f"Its true solution is slow to find, so runs last {opening_duration} and not the "
            f"file's {model.duration:g}, unless you set a duration under More."
        )
    return [notices(notes, "About this model's text:")] if notes else []


def notices(messages: Sequence[str], heading: str = _LOST) -> Component:
    return html.Div(
        [
            html.P(heading),
            html.Ul([html.Li(message) for message in messages]),
            controls.action("Dismiss", "dismiss"),
        ],
        className="notices",
        role="alert",
    )


def workbench(form: Sequence[Component], content: Sequence[Component]) -> list[Component]:
    return [
        html.Section(list(form), className="controls", **{"aria-label": "Settings"}),  # type: ignore[arg-type]
        html.Div(list(content), className="content"),
    ]


def dock(knobs: Sequence[Component], also: Mapping[str, str] | None = None) -> Component:
    """The controls that stay within reach: under the thumb on a phone, and in a bar in Present.

    Using any of them `also` sets these fields.
    """
    return html.Div(list(knobs), className="dock", **{"data-also": json.dumps(also or {})})  # type: ignore[arg-type]


def results() -> Component:
    """`assets/js/board.mjs` paints frames in here."""
    return Native(tag("section", {"id": "results", "aria-label": "Results"}))
