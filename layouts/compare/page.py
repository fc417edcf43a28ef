"""Where the Compare page's parts stand."""

from dash import html
from dash.development.base_component import Component

from layouts.compare.settings import Settings
from layouts.components import experiment_form
from layouts.components.controls import Controls
from layouts.components.mathematics import mathematics
from layouts.components.shell import dock, model_notes, results, workbench


def compare_page(settings: Settings, form: Controls, equations: str) -> list[Component]:
    knobs = [experiment_form.step_slider(form), *form.at("drive"), *form.at("pinned")]
    side = [
        *experiment_form.model_choice(form, settings.model, equations),
        dock([*knobs, *experiment_form.method_choice(form, settings.model)]),
        html.Div([*form.at("switches"), *form.at("layout")], className="switches"),
        experiment_form.more_of_model(form, settings.model, zoom="Zoom in time"),
    ]
    notes = model_notes(settings.model, form["duration"].usual)
    return workbench(side, [*notes, results(), mathematics(settings.model)])
