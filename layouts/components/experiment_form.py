"""The controls that describe an experiment."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.components import controls
from layouts.components.controls import Controls
from layouts.frames import figures
from solvers.formats import choices_of
from solvers.methods import EXTRAPOLATED, METHODS, OWN, PAPER_METHODS, Method, is_reduced
from solvers.system import Model

_SHORTCUTS = {"Neuron": "hodgkin-huxley", "Oscillator": "van-der-pol"}  # the paper's two models


def model_choice(form: Controls, model: Model, equations: str) -> list[Component]:
    """Return the controls that choose the model, edit it, and give its names their roles."""
    edit = {
        "data-action": "edit",
        "data-ode": choices_of(model).collection or equations,
        "aria-label": "Edit the equations",
        "data-usual-methods": form["methods"].usual,
    }
    shortcuts = [_shortcut(title, name, model) for title, name in _SHORTCUTS.items()]
    choice = html.Div([*form.at("model"), controls.button("Edit", edit)], className="model")
    parts: list[Component] = [
        html.Div(
            [html.Div(shortcuts, className="systems"), choice, *form.at("choices")],
            className="models",
        )
    ]
    if roles := form.at("roles"):
        parts.append(html.Div(roles, className="roles"))
    return parts + form.at("resets")


def _shortcut(title: str, name: str, chosen: Model) -> Component:
    pressed = "true" if name == chosen.name else "false"
    return controls.button(title, {"data-model": name, "id": f"to-{name}", "aria-pressed": pressed})


def step_slider(form: Controls) -> Component:
    play = {
        "data-action": "play",
        "aria-label": "Play: sweep h from small to large",
        "className": "play",
        "aria-pressed": "false",
    }
    return controls.slider(form["h"], controls.button("", play))


def method_choice(form: Controls, model: Model | None = None) -> list[Component]:
    """Return the list of methods, and a button that opens it where it has no room to stay open."""
    euler_type = []
    splitting = []
    others = []
    for method in METHODS.values():
        if method.name == EXTRAPOLATED:
            continue
        if method.name not in PAPER_METHODS:
            others.append(_method_box(method))
        elif method.needs_linearity:
            splitting.append(_method_box(method))
        else:
            euler_type.append(_method_box(method))
    if model and not model.conditionally_linear:  # it then stands in for the paper's splittings
        splitting.append(_extrapolated_box(model))
    else:
        others.append(_extrapolated_box(model))
    if parts := form.at("own"):
        others.append(controls.checkbox("methods", "Your method", OWN, "--method-own", "Build one"))
        others.append(controls.shown_when(f"methods={OWN}", parts, "own"))

    children = [
        controls.group("Euler-type and midpoint", euler_type),
        controls.group("Splitting and composition", splitting),
        controls.disclosure("Other methods", others, "other-methods"),
        controls.problem("methods"),
    ]
    usual: Any = {"data-default": form["methods"].usual}
    opener = controls.button("Methods", {"data-action": "methods", "aria-expanded": "false"})
    return [opener, html.Div(children, className="methods", **usual)]


def _method_box(method: Method) -> Component:
    colour = figures.colour(method)
    return controls.checkbox("methods", method.title, method.name, colour, method.about)


def _extrapolated_box(model: Model | None) -> Component:
    """Return extrapolated Strang's box. Where it is just Strang, it shows only while it is ticked."""
    method = METHODS[EXTRAPOLATED]
    is_just_strang = model is not None and is_reduced(method, model)
    condition = f"methods={EXTRAPOLATED}" if is_just_strang else ""
    return controls.shown_when(condition, [_method_box(method)])


def more(form: Controls, **legends: str) -> Component:
    """Return the seldom used controls. Each keyword is a place, whose controls get that legend."""
    children = form.at("more")
    for place, legend in legends.items():
        if members := form.at(place):
            children.append(controls.group(legend, members))
    if "pin" in form:
        children.append(controls.problem("pin"))
    children.append(controls.action("Reset to the defaults", "reset"))
    return controls.disclosure("More", children, "more")


def more_of_model(form: Controls, model: Model, **legends: str) -> Component:
    """Return `more` with groups for the model's stimulus, parameters and start."""
    current = model.experiment.input
    stimulus = "Stimulus"
    if current and current in model.parameters:
        stimulus += f", added to {current.name}"
    return more(form, stimulus=stimulus, parameters="Parameters", starts="Start", **legends)
