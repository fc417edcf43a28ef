"""Where the Studies page's parts stand."""

from dash import html
from dash.development.base_component import Component

from layouts.components import controls, experiment_form
from layouts.components.controls import Controls, shown_when
from layouts.components.shell import dock, model_notes, results, workbench
from layouts.studies import VIEWS
from solvers.system import Model

_TOLERANCE_FIELDS = {"timing": "tolerance", "trace": "trace-tolerance", "apd": "apd-tolerance"}


def studies_page(model: Model, form: Controls, equations: str) -> list[Component]:
    """Return the controls of every study. The browser shows those that the chosen one takes."""
    knobs = [
        shown_when(_study_takes("tolerance"), _goal(form), "knobs"),
        shown_when(_study_takes("h"), [controls.slider(form["h"])], "knobs"),
        shown_when(_study_takes("over"), [controls.select(form["over"])], "knobs"),
        shown_when(_drive_is_fixed(form), form.at("drive"), "knobs"),
        *form.at("pinned"),
        shown_when(_study_takes("methods"), experiment_form.method_choice(form, model), "knobs"),
    ]
    side = [
        *experiment_form.model_choice(form, model, equations),
        dock(knobs),
        shown_when(_study_takes("tolerance"), form.at("advice"), "knobs"),
        shown_when(_study_takes("h"), [controls.switch(form["equal-cost"])]),
        experiment_form.more_of_model(form, model),
    ]
    notes = [shown_when(f"study={view.name}", [html.P(view.how)], "how") for view in VIEWS.values()]
    content = [*model_notes(model, form["duration"].usual), *form.at("study"), results(), *notes]
    return workbench(side, content)


def _study_takes(control: str) -> str:
    """Return the condition that the chosen study takes this control."""
    return "study=" + ",".join(name for name, view in VIEWS.items() if control in view.takes)


def _drive_is_fixed(form: Controls) -> str:
    """Return the condition that the chosen study takes a drive, or varies something else."""
    over = form["over"]
    others = ",".join(name for name in over.options if name != over.usual)
    return f"{_study_takes('drive')}|{_study_takes('over')}&over={others}"


def _goal(form: Controls) -> list[Component]:
    """Return the choice of a criterion, and the slider for the tolerance of each."""
    parts = [controls.select(form["criterion"])]
    for criterion, field in _TOLERANCE_FIELDS.items():
        if field in form:
            slider = controls.slider(form[field])
            parts.append(shown_when(f"criterion={criterion}", [slider], "knobs"))
    return parts
