"""The Studies page."""

from dash import html
from dash.development.base_component import Component

from layouts import controls, experiment_form
from layouts.settings import STUDIES, StudySettings
from layouts.shell import model_notes, results, workbench
from layouts.subjects import subject_of
from solvers.model import Model

_HOW = {
    "advice": "A step is safe if it passes, with all gates in [0, 1], and so does every smaller step "
    "that was tried. Cost counts evaluations of the model's a and b. Steps are about 10% apart.",
    "convergence": "The error is the root mean square distance from the true solution at 100 even "
    "times, with each variable measured in its own range. SciPy's solvers run at tolerances from "
    "1e-3 to 1e-9, and call the model from Python, which costs them time but not evaluations.",
    "map": "Each cell is one run, coloured by its spike count less the true count. Click a cell to "
    "open it in Compare. A right count can still hide late spikes.",
    "firing": "The rate is one over the mean interval between spikes. It is 0 if firing stops more "
    "than 1.5 intervals before the stimulus does. A gap in a curve is an unstable run.",
}


def usual_tolerance(model: Model) -> float:
    return 1.0 if model.oscillator else float(f"{model.step * 1.25:.2g}")


def studies_page(chosen: StudySettings) -> list[Component]:
    subject = subject_of(chosen.settings.problem)
    model = subject.model
    usual = usual_tolerance(model)
    label, unit = ("Cycle within", "%") if model.oscillator else ("Spikes within", model.time_unit)
    marks = [float(f"{usual * factor:.2g}") for factor in (0.2, 1, 4)]
    stops = controls.log_stops(usual / 100, usual * 20)
    tolerance = controls.Knob("tolerance", label, unit, stops, usual, marks, "")
    form = [
        *experiment_form.model_choice(subject),
        controls.shown_when("study=advice", [controls.slider(tolerance)], "knobs"),
        controls.shown_when("study=firing", [controls.slider(subject.step_knob())], "knobs"),
        controls.shown_when(
            "study=advice,convergence", experiment_form.drive_slider(subject), "knobs"
        ),
        controls.shown_when("study=convergence,map,firing", [experiment_form.method_choice()]),
        controls.shown_when("study=firing", [controls.checkbox("equal-cost", "Equal cost")]),
        experiment_form.more(subject),
    ]
    notes = [
        controls.shown_when(f"study={name}", [html.P(how)], "how") for name, how in _HOW.items()
    ]
    tabs = controls.tabs("study", "Study", STUDIES)
    return workbench(form, [*model_notes(model.notes), tabs, results(), *notes])
