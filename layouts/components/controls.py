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

# The stops of a logarithmic slider: about 40 to the decade, each of two digits.
_MANTISSAS = [*range(10, 30), *range(30, 60, 2), *range(60, 100, 5)]
_END_TOLERANCE = 0.001  # relative: an end that is nearly a stop still gets that stop
_MIN_EVEN_STOPS = 100  # the spacing is a power of ten, so there are up to ten times as many
_ROUNDING = 1e-9  # of the spacing, so that an end that is a stop is not lost
# The sizes of a range's ends are kept between these, so that its width is finite and above 0.
_MIN_END = 1e-100
_MAX_END = 1e100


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
    stops: Sequence[float] = ()  # the values of a slider
    marks: Sequence[float] = ()  # values that one click sets
    marks_label: str = ""
    presets: Sequence[tuple[str, Mapping[str, str]]] = ()  # buttons that set several fields
    options: Mapping[str, str] = dataclasses.field(default_factory=dict)
    # A choice that changes which other controls there are has one of these.
    similar: Mapping[str, str] | None = None  # for each option, a tag that similar ones share
    outdates: Sequence[str] = ()  # the fields that lose their meaning; par.* is all that begin so
    renews: Sequence[str] = ()  # those that take their new default, unless the user has set them


class Controls(dict[str, Control]):
    """A page's controls, by field."""

    def at(self, place: str) -> list[Component]:
        """Return the components of the controls that stand in this part of the page."""
        return [_component(control) for control in self.values() if control.place == place]


def _component(control: Control) -> Component:
    builders: dict[str, Callable[[Control], Component]] = {
        "box": _number,
        "slider": slider,
        "select": select,
        "tabs": _tabs,
        "switch": switch,
    }
    return builders[control.kind](control)


@lru_cache(maxsize=64)
def log_stops(low: float, high: float) -> list[float]:
    """Return round values from low to high, spread about evenly in their logarithm."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    values = (float(f"{mantissa}e{decade - 1}") for decade in decades for mantissa in _MANTISSAS)
    lowest = low * (1 - _END_TOLERANCE)
    highest = high * (1 + _END_TOLERANCE)
    return [value for value in values if lowest <= value <= highest]


@lru_cache(maxsize=64)
def even_stops(low: float, high: float) -> list[float]:
    """Return a few hundred round values from low to high, evenly spaced."""
    low = _moderate(low)
    high = _moderate(high)
    spacing = 10.0 ** math.floor(math.log10((high - low) / _MIN_EVEN_STOPS))
    first = math.ceil(low / spacing - _ROUNDING)
    last = math.floor(high / spacing + _ROUNDING)
    return [float(f"{count * spacing:.12g}") for count in range(first, last + 1)]


def _moderate(end: float) -> float:
    size = min(max(abs(end), _MIN_END), _MAX_END)
    return math.copysign(size, end)


def _input_attributes(field: str) -> dict[str, str]:
    """Return the attributes that tie an input to its field, its label and its message."""
    return {"id": f"field-{field}", "name": field, "aria-describedby": f"problem-{field}"}


def _text_box(field: str, attributes: dict[str, str]) -> Tree:
    plain = {"type": "text", "autoComplete": "off", "spellCheck": "false"}
    return tag("input", plain | _input_attributes(field) | attributes)


def problem(field: str) -> Component:
    """Return the place where a message about this field appears."""
    return Native(_problem(field))


def _problem(field: str) -> Tree:
    return tag("p", {"id": f"problem-{field}", "className": "problem", "role": "alert"})


def slider(knob: Control, *extras: Component) -> Component:
    """Return a slider with a box for the exact value, and under it its marks and the extras."""
    name = text.labelled(knob.label, knob.unit)
    label = formula(knob.latex) if knob.pin and knob.latex else knob.label
    box = _text_box(knob.name, {"aria-label": f"{name}, exact value", "data-default": knob.usual})
    heading = [
        Native(tag("label", {"htmlFor": f"field-{knob.name}"}, label)),
        Native(box),
        html.Span(knob.unit, className="unit"),
    ]
    track = {
        "type": "range",
        "min": 0,
        "max": len(knob.stops) - 1,
        "aria-label": name,
        "data-slides": knob.name,
        "data-stops": ",".join(map(text.exact, knob.stops)),
        "data-unit": knob.unit,
    }
    buttons = [
        html.Span(knob.marks_label if knob.marks else ""),
        *(_mark(knob, value) for value in knob.marks),
        *(button(title, {"data-set": json.dumps(fields)}) for title, fields in knob.presets),
        *extras,
    ]
    if knob.pin:
        buttons.append(Native(_pin(knob.pin)))
    children = [
        html.Div(heading, className="knob-heading"),
        Native(tag("input", track)),
        html.Div(buttons, className="marks"),
        problem(knob.name),
    ]
    return html.Div(children, className="knob knob-h" if knob.name == "h" else "knob")


def _mark(knob: Control, value: float) -> Component:
    """Return a button that sets the slider to this value."""
    attributes = {
        "data-set": json.dumps({knob.name: text.exact(value)}),
        "aria-label": f"Set {knob.label} to {value:g}",
    }
    return button(text.quantity(value), attributes)


def button(label: str, attributes: Mapping[str, str]) -> Component:
    return Native(tag("button", {"type": "button", **attributes}, label))


def action(label: str, name: str) -> Component:
    """Return a button that runs the script's action of this name."""
    return button(label, {"data-action": name})


def _number(box: Control) -> Component:
    attributes = {"data-default": box.usual}
    if box.placeholder:
        attributes = {"placeholder": box.placeholder}
    label: Tree | str = box.label
    if box.latex:
        label = formula(box.latex)
        attributes["aria-label"] = box.label  # a formula gives the box no accessible name
    children = [
        tag("label", {"htmlFor": f"field-{box.name}"}, label),
        _text_box(box.name, attributes),
        tag("span", {"className": "unit"}, box.unit),
    ]
    if box.pin:
        children.append(_pin(box.pin))
    children.append(_problem(box.name))
    # One component, since Dash renders each slowly and a model may have thousands of boxes.
    return Native(tag("div", {"className": "number", "data-when": box.when}, *children))


def _pin(name: str) -> Tree:
    """Return the checkbox that turns a parameter's box into a slider."""
    attributes = {
        "type": "checkbox",
        "name": "pin",
        "value": name,
        "id": f"pin-{name}",
        "className": "pin",
        "data-reopens": "nothing",
        "title": "Pin as a slider",
        "aria-label": f"Pin {name}",
    }
    return tag("input", attributes)


def shown_when(condition: str, children: Sequence[Component], class_name: str = "") -> Component:
    """Return a group that shows only while the condition holds, or always if it is empty.

    "field=a,b" holds if the field is a or b. & joins conditions, and | gives alternatives.
    """
    return html.Div(list(children), className=class_name, **{"data-when": condition})  # type: ignore[arg-type]


def select(choice: Control) -> Component:
    similar = choice.similar or {}
    options = [
        tag("option", {"value": value, "data-similar": similar.get(value)}, title)
        for value, title in choice.options.items()
    ]
    attributes = _input_attributes(choice.name) | {"data-default": choice.usual}
    if choice.similar or choice.outdates:
        attributes["data-reopens"] = ",".join(choice.outdates) or "all"
    if choice.renews:
        attributes["data-renews"] = ",".join(choice.renews)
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
    """Return a checkbox. Those that share a field make a comma-separated list of their values."""
    box = tag("input", {"type": "checkbox", "name": field, "value": value})
    style = {"--accent": f"var({colour})"} if colour else {}
    return Native(tag("label", {"className": "check", "style": style, "title": hint}, box, label))


def _tabs(choice: Control) -> Component:
    tabs = []
    for value, title in choice.options.items():
        radio = tag("input", {"type": "radio", "name": choice.name, "value": value})
        tabs.append(tag("label", {}, radio, title))
    attributes = {"className": "tabs", "role": "radiogroup", "aria-label": choice.label}
    return Native(tag("div", attributes, *tabs))


def group(legend: str, children: Iterable[Component], class_name: str = "") -> Component:
    """Return a fieldset. If all its members are native it is one component, which renders faster."""
    members = list(children)
    trees = [member.tree for member in members if isinstance(member, Native)]
    if len(trees) == len(members):
        return Native(tag("fieldset", {"className": class_name}, tag("legend", {}, legend), *trees))
    return html.Fieldset([html.Legend(legend), *members], className=class_name)


def disclosure(summary: str, children: Sequence[Component], class_name: str = "") -> Component:
    return html.Details([html.Summary(summary), *children], className=class_name)
