"""Where the Studies page's parts stand."""

from dash import html
from dash.development.base_component import Component

from layouts.components import controls, experiment_form
from layouts.components.controls import Controls
from layouts.components.shell import dock, model_notes, results, workbench
from layouts.studies import VIEWS
from solvers.system import Model


def _goal(form: Controls) -> list[Component]:
    apd = [controls.slider(form["apd-tolerance"])] if "apd-tolerance" in form else []
    return [
        controls.select(form["criterion"]),
        controls.shown_when("criterion=timing", [controls.slider(form["tolerance"])], "knobs"),
        controls.shown_when("criterion=trace", [controls.slider(form["trace-tolerance"])], "knobs"),
        *([controls.shown_when("criterion=apd", apd, "knobs")] if apd else []),
    ]


def studies_page(model: Model, form: Controls, equations: str) -> list[Component]:
    def for_those_that_take(what: str, children: list[Component], kind: str = "") -> Component:
        names = ",".join(name for name, view in VIEWS.items() if what in view.takes)
        return controls.shown_when(f"study={names}", children, kind)

    others = ",".join(name for name in form["over"].options if name != form["over"].usual)
    driven = ",".join(name for name, view in VIEWS.items() if "drive" in view.takes)
    varying = ",".join(name for name, view in VIEWS.items() if "over" in view.takes)
    knobs = [
        for_those_that_take("tolerance", _goal(form), "knobs"),
        for_those_that_take("h", [controls.slider(form["h"])], "knobs"),
        for_those_that_take("over", [controls.select(form["over"])], "knobs"),
        controls.shown_when(
            f"study={driven}|study={varying}&over={others}", form.at("drive"), "knobs"
        ),
        *form.at("pinned"),
        for_those_that_take("methods", experiment_form.method_choice(form, model), "knobs"),
    ]
    side = [
        *experiment_form.model_choice(form, model, equations),
        dock(knobs),
        for_those_that_take("tolerance", form.at("advice"), "knobs"),
        for_those_that_take("h", [controls.switch(form["equal-cost"])]),
        experiment_form.more_of_model(form, model),
    ]
    notes = [controls.shown_when(f"study={v.name}", [html.P(v.how)], "how") for v in VIEWS.values()]
    return workbench(
        side, [*model_notes(model, form["duration"].usual), *form.at("study"), results(), *notes]
    )
