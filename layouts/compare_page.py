"""The Compare page."""

from dash import html
from dash.development.base_component import Component

from layouts import controls, experiment_form
from layouts.mathematics import mathematics
from layouts.settings import Settings
from layouts.shell import model_notes, results, workbench
from layouts.sketches import gates_of
from layouts.subjects import Subject, subject_of


def compare_page(settings: Settings) -> list[Component]:
    subject = subject_of(settings.problem)
    form = [
        *experiment_form.model_choice(subject),
        controls.slider(subject.step_knob(), experiment_form.play_button()),
        *experiment_form.drive_slider(subject),
        experiment_form.method_choice(),
        html.Div(_switches(subject), className="switches"),
        experiment_form.more(subject, experiment_form.time_zoom(subject.model.time_unit)),
    ]
    content = [*model_notes(subject.model.notes), results(), mathematics(subject.model)]
    return workbench(form, content)


def _switches(subject: Subject) -> list[Component]:
    equal_cost = "Multiply each method's step by its evaluations per step"
    switches = [
        controls.checkbox("equal-cost", "Equal cost", hint=equal_cost),
        controls.checkbox("overlay", "Overlay", hint="Draw all methods in one pair of plots"),
    ]
    if gates_of(subject):
        switches.append(controls.checkbox("gates", "Gates"))
    if subject.model.stimulus:
        switches.append(controls.checkbox("show-stimulus", "Stimulus"))
    return switches
