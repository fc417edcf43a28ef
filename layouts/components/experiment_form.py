"""The controls that describe an experiment."""

from itertools import groupby

from dash import html
from dash.development.base_component import Component

from layouts.components import controls
from layouts.components.controls import Controls
from layouts.frames import figures
from solvers.methods import METHODS, PAPER_METHODS, Method
from solvers.system import Model


def model_choice(form: Controls, equations: str) -> list[Component]:
    edit = {"data-action": "edit", "data-ode": equations, "aria-label": "Edit the equations"}
    edit["data-usual-methods"] = form["methods"].usual
    choice = html.Div([*form.at("model"), controls.button("Edit", edit)], className="model")
    return [choice, *([html.Div(roles, className="roles")] if (roles := form.at("roles")) else [])]


def step_slider(form: Controls) -> Component:
    play = {"data-action": "play", "aria-label": "Play: sweep h from small to large"}
    play |= {"className": "play", "aria-pressed": "false"}
    return controls.slider(form["h"], controls.button("", play))


def method_choice() -> Component:
    def box(method: Method) -> Component:
        shade = figures.colour(method)
        return controls.checkbox("methods", method.title, method.name, shade, method.about)

    methods = METHODS.values()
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


def more(form: Controls, **legends: str) -> Component:
    """The seldom used controls, and under each legend those of that place, if there are any."""
    groups = [
        controls.group(title, found)
        for place, title in legends.items()
        if (found := form.at(place))
    ]
    reset = controls.action("Reset to the defaults", "reset")
    return controls.disclosure("More", [*form.at("more"), *groups, reset], "more")


def more_of_model(form: Controls, model: Model, **legends: str) -> Component:
    current = model.experiment.input
    added = f", added to {current.name}" if current and current in model.parameters else ""
    return more(
        form, stimulus=f"Stimulus{added}", parameters="Parameters", starts="Start", **legends
    )
