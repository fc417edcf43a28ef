"""The controls that describe an experiment."""

from collections.abc import Iterable
from itertools import groupby

from dash import html
from dash.development.base_component import Component

from layouts import controls, figures, latex
from layouts.elements import Tree, formula
from layouts.settings import usual_methods
from layouts.subjects import Subject
from solvers.families import Method
from solvers.methods import METHODS, PAPER_METHODS
from solvers.model import Model
from solvers.models import MODELS
from solvers.ode.loading import NAME as CUSTOM
from solvers.ode.writing import ode_text
from solvers.stimuli import STIMULI, PulseTrain


def model_choice(subject: Subject) -> list[Component]:
    model = subject.model
    options = {name: other.title for name, other in MODELS.items()} | {CUSTOM: "Your model (.ode)"}
    kin = {name: f"{other.step} {other.usual_current}" for name, other in MODELS.items()}
    edit = {"data-action": "edit", "data-ode": ode_text(model), "aria-label": "Edit the equations"}
    edit["data-usual-methods"] = ",".join(usual_methods(model))
    choice = [controls.select("model", "Model", options, kin), controls.button("Edit", edit)]
    return [html.Div(choice, className="model"), *([_roles(model)] if model.ode else [])]


def _roles(model: Model) -> Component:
    """What a file leaves open."""
    variables = {name: name for name in model.names}
    parameters = {"": "none"} | {parameter.name: parameter.name for parameter in model.parameters}
    choices = [
        controls.select("watch", "Watch", variables, reopens=True),
        controls.select("input", "Input", parameters, reopens=True),
    ]
    if len(variables) > 1:
        choices += [controls.select(axis, f"Portrait {axis}", variables) for axis in "xy"]
    return html.Div(choices, className="roles")


def play_button() -> Component:
    attributes = {"data-action": "play", "aria-label": "Play: sweep h from small to large"}
    return controls.button("", attributes | {"className": "play", "aria-pressed": "false"})


def drive_slider(subject: Subject) -> list[Component]:
    knob = subject.drive_knob()
    presets = [controls.setter(label, fields) for label, fields in subject.presets]
    return [controls.slider(knob, *presets)] if knob else []


def method_choice(offered: Iterable[Method] = METHODS.values()) -> Component:
    def box(method: Method) -> Component:
        shade = figures.colour(method)
        return controls.checkbox("methods", method.title, method.name, shade, method.about)

    methods = list(offered)
    families = groupby(
        (method for method in methods if method.name in PAPER_METHODS),
        key=lambda method: (
            "Splitting and composition" if method.needs_linearity else "Euler-type and midpoint"
        ),
    )
    groups = [controls.group(title, map(box, members)) for title, members in families]
    if others := [box(method) for method in methods if method.name not in PAPER_METHODS]:
        groups.append(controls.disclosure("Other methods", others, "other-methods"))
    return html.Div([*groups, controls.problem("methods")], className="methods")


def time_zoom(unit: str) -> Component:
    ends = [
        controls.number("from", "From", unit, "start"),
        controls.number("to", "To", unit, "end"),
    ]
    return controls.group("Zoom in time", ends)


def more(subject: Subject, *extras: Component) -> Component:
    model, knob = subject.model, subject.drive_knob()

    def label(name: str) -> Tree | str:
        """A file's names stay as they were typed."""
        return name if model.ode else formula(latex.name(name))

    parameters = [
        controls.number(f"par.{p.name}", label(p.name), p.unit, p.value)
        for p in model.parameters
        if not knob or knob.field != f"par.{p.name}"
    ]
    starts = [
        controls.number(
            f"init.{variable.name}",
            f"gate {variable.name}" if variable.gate else label(variable.name),
            variable.unit,
            "at rest" if model.starts_at_rest else variable.start,
        )
        for variable in model.variables
    ]
    children = [
        controls.number("duration", "Duration", model.time_unit, model.duration),
        controls.number("threshold", "Spike threshold", subject.watched.unit, model.threshold),
        *_stimulus(subject),
        *([controls.group("Parameters", parameters)] if parameters else []),
        controls.group("Start", starts),
        *extras,
        controls.action("Reset to the defaults", "reset"),
    ]
    return controls.disclosure("More", children, "more")


def _stimulus(subject: Subject) -> list[Component]:
    usual, unit = subject.model.stimulus, subject.model.time_unit
    if not usual:
        return []
    shapes = {kind: stimulus.title for kind, stimulus in STIMULI.items()}
    fields = [
        controls.select("stimulus", "Shape", shapes),
        controls.number("start", "On at", unit, usual.start),
        controls.number("stop", "Off at", unit, usual.stop),
        controls.number("period", "Period", unit, PulseTrain.period, when="stimulus=train,sine"),
        controls.number("width", "Pulse width", unit, PulseTrain.width, when="stimulus=train"),
    ]
    if (current := subject.model.input) in subject.model.parameters and current:
        fields.insert(0, controls.number("amplitude", "Amplitude", default=usual.amplitude))
        return [controls.group(f"Stimulus, added to {current.name}", fields)]
    return [controls.group("Stimulus", fields)]
