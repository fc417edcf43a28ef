"""The controls that describe an experiment."""

from itertools import groupby
from typing import Any

from dash import html
from dash.development.base_component import Component

from layouts.components import controls
from layouts.components.controls import Controls
from layouts.frames import figures
from solvers.methods import EXTRAPOLATED, METHODS, OWN, PAPER_METHODS, Method, is_reduced
from solvers.system import Model

_SYSTEMS = {"Neuron": "hodgkin-huxley", "Oscillator": "van-der-pol"}


def model_choice(form: Controls, model: Model, equations: str) -> list[Component]:
    edit = {"data-action": "edit", "data-ode": equations, "aria-label": "Edit the equations"}
    edit["data-usual-methods"] = form["methods"].usual
    systems = [
        controls.button(
            title,
            {
                "data-model": name,
                "id": f"to-{name}",
                "aria-pressed": str(name == model.name).lower(),
            },
        )
        for title, name in _SYSTEMS.items()
    ]
    choice = html.Div([*form.at("model"), controls.button("Edit", edit)], className="model")
    roles = [html.Div(found, className="roles")] if (found := form.at("roles")) else []
    return [
        html.Div([html.Div(systems, className="systems"), choice], className="models"),
        *roles,
        *form.at("resets"),
    ]


def step_slider(form: Controls) -> Component:
    play = {"data-action": "play", "aria-label": "Play: sweep h from small to large"}
    play |= {"className": "play", "aria-pressed": "false"}
    return controls.slider(form["h"], controls.button("", play))


def method_choice(form: Controls, model: Model | None = None) -> list[Component]:
    """The button opens the list where there is no room for it to stay open."""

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
    boxes = {title: list(map(box, members)) for title, members in families}
    others = [box(m) for m in methods if m.name not in (*PAPER_METHODS, EXTRAPOLATED)]
    # Where it is just Strang, it is listed only while a link has it ticked.
    is_strang = model is not None and is_reduced(METHODS[EXTRAPOLATED], model)
    listed = controls.shown_when(
        f"methods={EXTRAPOLATED}" * is_strang, [box(METHODS[EXTRAPOLATED])]
    )
    (others if not model or model.conditionally_linear else list(boxes.values())[-1]).append(listed)
    groups = [controls.group(title, members) for title, members in boxes.items()]
    if parts := form.at("own"):
        others.append(controls.checkbox("methods", "Your method", OWN, "--method-own", "Build one"))
        others.append(controls.shown_when(f"methods={OWN}", parts, "own"))
    groups.append(controls.disclosure("Other methods", others, "other-methods"))
    usual: Any = {"data-default": form["methods"].usual}
    opener = controls.button("Methods", {"data-action": "methods", "aria-expanded": "false"})
    return [opener, html.Div([*groups, controls.problem("methods")], className="methods", **usual)]


def more(form: Controls, **legends: str) -> Component:
    """The seldom used controls, and under each legend those of that place, if there are any."""
    groups = [
        controls.group(title, found)
        for place, title in legends.items()
        if (found := form.at(place))
    ]
    reset = controls.action("Reset to the defaults", "reset")
    return controls.disclosure(
        "More",
        [*form.at("more"), *groups, *[controls.problem("pin")] * ("pin" in form), reset],
        "more",
    )


def more_of_model(form: Controls, model: Model, **legends: str) -> Component:
    current = model.experiment.input
    added = f", added to {current.name}" if current and current in model.parameters else ""
    return more(
        form, stimulus=f"Stimulus{added}", parameters="Parameters", starts="Start", **legends
    )
