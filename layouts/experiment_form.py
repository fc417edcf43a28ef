"""The controls that describe an experiment."""

from collections.abc import Iterable
from itertools import groupby

from dash import html
from dash.development.base_component import Component

from layouts import controls, figures, latex
from layouts.elements import formula
from layouts.subjects import Subject
from solvers.families import Method
from solvers.methods import METHODS, PAPER_METHODS
from solvers.models import MODELS
from solvers.stimuli import STIMULI, PulseTrain


def model_choice(subject: Subject) -> Component:
    options = {name: model.title for name, model in MODELS.items()}
    kin = {name: f"{model.step} {model.usual_current}" for name, model in MODELS.items()}
    return controls.select("model", "Model", options, kin)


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


def more(subject: Subject, *extras: Component) -> Component:
    model, knob = subject.model, subject.drive_knob()
    parameters = [
        controls.number(f"par.{p.name}", formula(latex.name(p.name)), p.unit, p.value)
        for p in model.parameters
        if not knob or knob.field != f"par.{p.name}"
    ]
    starts = [
        controls.number(
            f"init.{variable.name}",
            f"gate {variable.name}" if variable.gate else formula(latex.name(variable.name)),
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
    return [controls.group("Stimulus", fields)]
