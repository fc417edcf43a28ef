"""Form controls. Each one's `name` is its field in the link; `assets/js/form.mjs` binds them."""

import dataclasses
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from dash import html
from dash.development.base_component import Component

from layouts.components import text
from layouts.components.elements import Native, Tree, formula, tag

# About 40 steps to the decade, each of two digits.
_MANTISSAS = [*range(10, 30), *range(30, 60, 2), *range(60, 100, 5)]


@dataclass(frozen=True, kw_only=True)
class Control:
    """What a page must know of a setting to show it."""

    name: str
    label: str
    kind: Literal["box", "slider", "select", "tabs", "switch"]
    place: str = ""  # the part of the page in which it stands
    unit: str = ""
    usual: str = ""  # the text that a box starts with
    placeholder: str = ""  # for a box that may stay empty
    latex: str = ""  # the label, typeset
    hint: str = ""
    pin: str = ""  # its name in the field `pin`, if it can be made a slider
    when: str = ""  # see `shown_when`
    stops: Sequence[float] = ()
    marks: Sequence[float] = ()  # values that one click sets
    marks_label: str = ""
    presets: Sequence[tuple[str, Mapping[str, str]]] = ()  # buttons that set several fields
    options: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # A choice that changes which other controls there are has one of these.
    similar: Mapping[str, str] | None = None  # for each option, a tag that similar ones share
    outdates: Sequence[str] = ()  # the fields that lose their meaning


class Controls(dict[str, Control]):
    def at(self, place: str) -> list[Component]:
        return [show(control) for control in self.values() if control.place == place]


def show(control: Control) -> Component:
    kinds: dict[str, Callable[[Control], Component]] = {"box": number, "slider": slider}
    return (kinds | {"select": select, "tabs": tabs, "switch": switch})[control.kind](control)


@lru_cache(maxsize=64)
def log_stops(low: float, high: float) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (float(f"{m}e{decade - 1}") for decade in decades for m in _MANTISSAS)
    return [value for value in values if low * 0.999 <= value <= high * 1.001]


@lru_cache(maxsize=64)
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
    return Native(_problem(field))


def _problem(field: str) -> Tree:
    return tag("p", {"id": f"problem-{field}", "className": "problem", "role": "alert"})


def slider(knob: Control, *extras: Component) -> Component:
    name = text.labelled(knob.label, knob.unit)
    track = {
        "type": "range",
        "min": 0,
        "max": len(knob.stops) - 1,
        "aria-label": name,
        "data-slides": knob.name,
        "data-stops": ",".join(map(text.exact, knob.stops)),
        "data-unit": knob.unit,
    }
    box = _box(knob.name, **{"aria-label": f"{name}, exact value", "data-default": knob.usual})
    marks = [
        setter(
            text.quantity(value), {knob.name: text.exact(value)}, f"Set {knob.label} to {value:g}"
        )
        for value in knob.marks
    ]
    presets = [setter(label, fields) for label, fields in knob.presets]
    heading = [
        Native(
            tag(
                "label",
                {"htmlFor": f"field-{knob.name}"},
                formula(knob.latex) if knob.pin and knob.latex else knob.label,
            )
        ),
        Native(box),
        html.Span(knob.unit, className="unit"),
    ]
    return html.Div(
        [
            html.Div(heading, className="knob-heading"),
            Native(tag("input", track)),
            html.Div(
                [
                    html.Span(knob.marks_label if marks else ""),
                    *marks,
                    *presets,
                    *extras,
                    *map(Native, _pin(knob)),
                ],
                className="marks",
            ),
            problem(knob.name),
        ],
        className="knob" + " knob-h" * (knob.name == "h"),
    )


def button(label: str, attributes: Mapping[str, str]) -> Component:
    return Native(tag("button", {"type": "button", **attributes}, label))


def setter(label: str, fields: Mapping[str, str], name: str = "") -> Component:
    """A button that sets some fields at once."""
    return button(label, {"data-set": json.dumps(fields)} | ({"aria-label": name} if name else {}))


def action(label: str, name: str) -> Component:
    """A button that runs the script's action of this name."""
    return button(label, {"data-action": name})


def number(box: Control) -> Component:
    start = {"placeholder": box.placeholder} if box.placeholder else {"data-default": box.usual}
    label = formula(box.latex) if box.latex else box.label
    start |= {"aria-label": box.label} if box.latex else {}  # mathematics gives a box no name
    # One component, since Dash renders each slowly and a model may have thousands of boxes.
    return Native(
        tag(
            "div",
            {"className": "number", "data-when": box.when},
            tag("label", {"htmlFor": f"field-{box.name}"}, label),
            _box(box.name, **start),
            tag("span", {"className": "unit"}, box.unit),
            *_pin(box),
            _problem(box.name),
        )
    )


def _pin(control: Control) -> list[Tree]:
    box = {"type": "checkbox", "name": "pin", "value": control.pin, "id": f"pin-{control.pin}"}
    box |= {"className": "pin", "data-reopens": "nothing", "title": "Pin as a slider"}
    return [tag("input", box | {"aria-label": f"Pin {control.pin}"})] * bool(control.pin)


def shown_when(condition: str, children: Sequence[Component], class_name: str = "") -> Component:
    """A group that shows only while 'field=a,b' holds, or always if there is no condition.

    & joins conditions, and | gives alternatives.
    """
    return html.Div(list(children), className=class_name, **{"data-when": condition})  # type: ignore[arg-type]


def select(choice: Control) -> Component:
    options = [
        tag("option", {"value": value, "data-similar": (choice.similar or {}).get(value)}, title)
        for value, title in choice.options.items()
    ]
    attributes = _described(choice.name) | {"data-default": choice.usual}
    if choice.similar or choice.outdates:
        attributes["data-reopens"] = ",".join(choice.outdates) or "all"
    children = [
        html.Label(choice.label, htmlFor=f"field-{choice.name}"),
        Native(tag("select", attributes, *options)),
        problem(choice.name),
    ]
    return html.Div(children, className=f"choice choice-{choice.name}")


def switch(control: Control) -> Component:
    return checkbox(control.name, control.label, hint=control.hint)


def checkbox(
    field: str, label: str, value: str = "1", colour: str = "", hint: str = ""
) -> Component:
    """Boxes that share a field make a comma-separated list of their values."""
    box = tag("input", {"type": "checkbox", "name": field, "value": value})
    style = {"--accent": f"var({colour})"} if colour else {}
    return Native(tag("label", {"className": "check", "style": style, "title": hint}, box, label))


def tabs(choice: Control) -> Component:
    choices = [
        tag(
            "label", {}, tag("input", {"type": "radio", "name": choice.name, "value": value}), title
        )
        for value, title in choice.options.items()
    ]
    return Native(
        tag(
            "div", {"className": "tabs", "role": "radiogroup", "aria-label": choice.label}, *choices
        )
    )


def group(legend: str, children: Iterable[Component], class_name: str = "") -> Component:
    members = list(children)
    if len(trees := [one.tree for one in members if isinstance(one, Native)]) == len(members):
        return Native(tag("fieldset", {"className": class_name}, tag("legend", {}, legend), *trees))
    return html.Fieldset([html.Legend(legend), *members], className=class_name)


def disclosure(summary: str, children: Sequence[Component], class_name: str = "") -> Component:
    return html.Details([html.Summary(summary), *children], className=class_name)
