"""Form controls. Each one's `name` is its field in the link; `assets/js/form.mjs` binds them."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dash import html
from dash.development.base_component import Component

from layouts import text
from layouts.elements import Native, Tree, tag
from layouts.settings import exact

# About 40 steps to the decade, each of two digits.
_MANTISSAS = [*range(10, 30), *range(30, 60, 2), *range(60, 100, 5)]


@dataclass(frozen=True)
class Knob:
    """A slider with a box for an exact value."""

    field: str
    label: str
    unit: str
    stops: Sequence[float]
    default: float
    marks: Sequence[float] = ()  # values that one click sets
    marks_label: str = "Paper"


def log_stops(low: float, high: float) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (float(f"{m}e{decade - 1}") for decade in decades for m in _MANTISSAS)
    return [value for value in values if low * 0.999 <= value <= high * 1.001]


def even_stops(low: float, high: float) -> list[float]:
    """A few hundred round values."""
    low, high = (math.copysign(min(max(abs(end), 1e-100), 1e100), end) for end in (low, high))
    spacing = 10.0 ** math.floor(math.log10((high - low) / 100))
    counts = range(math.ceil(low / spacing - 1e-9), math.floor(high / spacing + 1e-9) + 1)
    return [float(f"{count * spacing:.12g}") for count in counts]


def _described(field: str) -> dict[str, str]:
    return {"id": f"field-{field}", "name": field, "aria-describedby": f"problem-{field}"}


def _box(field: str, **attributes: str) -> Tree:
    plain = {"type": "text", "autoComplete": "off", "spellCheck": "false"}
    return tag("input", plain | _described(field) | attributes)


def problem(field: str) -> Component:
    """Where a message about this field appears."""
    return Native(tag("p", {"id": f"problem-{field}", "className": "problem", "role": "alert"}))


def slider(knob: Knob, *extras: Component) -> Component:
    name = text.labelled(knob.label, knob.unit)
    track = {
        "type": "range",
        "min": 0,
        "max": len(knob.stops) - 1,
        "aria-label": name,
        "data-slides": knob.field,
        "data-stops": ",".join(map(exact, knob.stops)),
        "data-unit": knob.unit,
    }
    box = _box(
        knob.field, **{"aria-label": f"{name}, exact value", "data-default": exact(knob.default)}
    )
    marks = [
        setter(text.quantity(value), {knob.field: exact(value)}, f"Set {knob.label} to {value:g}")
        for value in knob.marks
    ]
    heading = [
        html.Label(knob.label, htmlFor=f"field-{knob.field}"),
        Native(box),
        html.Span(knob.unit, className="unit"),
    ]
    return html.Div(
        [
            html.Div(heading, className="knob-heading"),
            Native(tag("input", track)),
            html.Div(
                [html.Span(knob.marks_label if marks else ""), *marks, *extras], className="marks"
            ),
            problem(knob.field),
        ],
        className="knob" + " knob-h" * (knob.field == "h"),
    )


def button(label: str, attributes: Mapping[str, str]) -> Component:
    return Native(tag("button", {"type": "button", **attributes}, label))


def setter(label: str, fields: Mapping[str, str], name: str = "") -> Component:
    """A button that sets some fields at once."""
    return button(label, {"data-set": json.dumps(fields)} | ({"aria-label": name} if name else {}))


def action(label: str, name: str) -> Component:
    """A button that runs the script's action of this name."""
    return button(label, {"data-action": name})


def number(
    field: str, label: Tree | str, unit: str = "", default: float | str = "", when: str = ""
) -> Component:
    """With a number as its default the box starts on it; with text it may stay empty."""
    start = (
        {"placeholder": default} if isinstance(default, str) else {"data-default": exact(default)}
    )
    if not isinstance(label, str):  # mathematics gives a box no accessible name
        kind, _, name = field.partition(".")
        start["aria-label"] = f"Start of {name}" if kind == "init" else name
    children = [
        Native(tag("label", {"htmlFor": f"field-{field}"}, label)),
        Native(_box(field, **start)),
        html.Span(unit, className="unit"),
        problem(field),
    ]
    return shown_when(when, children, "number")


def shown_when(condition: str, children: Sequence[Component], class_name: str = "") -> Component:
    """A group that shows only while 'field=a,b' holds, or always if the condition is empty."""
    return html.Div(list(children), className=class_name, **{"data-when": condition})  # type: ignore[arg-type]


def select(
    field: str,
    label: str,
    options: Mapping[str, str],
    kin: Mapping[str, str] | None = None,
    reopens: bool = False,
) -> Component:
    """`reopens` is for a choice that changes which other controls there are.

    So does one with `kin`, whose options each have settings of their own. Options of the same
    kin keep their step and stimulus in common.
    """
    choices = [
        tag("option", {"value": value, "data-kin": (kin or {}).get(value)}, title)
        for value, title in options.items()
    ]
    attributes = _described(field) | ({"data-reopens": "1"} if reopens or kin else {})
    return html.Div(
        [
            html.Label(label, htmlFor=f"field-{field}"),
            Native(tag("select", attributes, *choices)),
            problem(field),
        ],
        className=f"choice choice-{field}",
    )


def checkbox(
    field: str, label: str, value: str = "1", colour: str = "", hint: str = ""
) -> Component:
    """Boxes that share a field make a comma-separated list of their values."""
    box = tag("input", {"type": "checkbox", "name": field, "value": value})
    style = {"--accent": f"var({colour})"} if colour else {}
    return Native(tag("label", {"className": "check", "style": style, "title": hint}, box, label))


def tabs(field: str, label: str, options: Mapping[str, str]) -> Component:
    choices = [
        tag("label", {}, tag("input", {"type": "radio", "name": field, "value": value}), title)
        for value, title in options.items()
    ]
    return Native(
        tag("div", {"className": "tabs", "role": "radiogroup", "aria-label": label}, *choices)
    )


def group(legend: str, children: Iterable[Component], class_name: str = "") -> Component:
    return html.Fieldset([html.Legend(legend), *children], className=class_name)


def disclosure(summary: str, children: Sequence[Component], class_name: str = "") -> Component:
    return html.Details([html.Summary(summary), *children], className=class_name)
