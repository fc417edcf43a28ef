"""The Network page's controls and notes."""

from dash import html
from dash.development.base_component import Component

from layouts.components import experiment_form
from layouts.components.controls import Controls
from layouts.components.shell import dock, results, workbench
from solvers.networks import MAX_CELLS_FOR_SCIPY, SETTLING, Preset

# The reference's step is at least this many times smaller than the methods'. At second order,
# that makes its error at least 25 times smaller.
MIN_STEP_RATIO = 5
_NOTES = {
    "The reference": f"Up to {MAX_CELLS_FOR_SCIPY} cells it is SciPy's LSODA. For more it is a "
    f"second-order method with a step at least {MIN_STEP_RATIO} times smaller. Every column runs "
    "the same network from the same start.",
    "The measurements": "The rhythm is the strongest frequency of the population's rate, if the "
    "spikes keep time with it. Synchrony is 1 if all cells fire together, and near 1/√size if they "
    f"fire independently. Both leave out the first {SETTLING:.0%} of the run. With several seeds "
    "the figures are means ± standard deviations, and the plots show the first seed.",
    "The hybrid": "It splits within each cell, which sees the other cells as they were before the "
    "step, and is of first order. With graded synapses alone Strang needs no hybrid and keeps its "
    "second order. Gap junctions tie the voltages together, so with them every splitting method "
    "runs as its hybrid. A spike-triggered synapse acts at the end of the step, which makes every "
    "method first order.",
}


def network_page(preset: Preset, form: Controls) -> list[Component]:
    knobs = [
        experiment_form.step_slider(form),
        *form.at("drive"),
        *experiment_form.method_choice(form),
    ]
    side = [
        *form.at("model"),
        dock(knobs),
        *form.at("switches"),
        experiment_form.more(form, zoom="Zoom in time"),
    ]
    notes = [
        html.P([html.Strong(f"{title}. "), note], className="how")
        for title, note in ({preset.title: preset.about} | _NOTES).items()
    ]
    return workbench(side, [results(), *notes])
