"""The Network page's controls and notes."""

from dash import html
from dash.development.base_component import Component

from layouts import controls, experiment_form
from layouts.controls import Knob, log_stops
from layouts.network.settings import FINER, NetworkSettings, Setup, usual_seeds, usual_setup
from layouts.shell import results, workbench
from solvers.networks.ready import RECIPES
from solvers.networks.rhythm import SETTLING
from solvers.networks.simulation import MOST_FOR_SCIPY

_NOTES = {
    "The reference": f"Up to {MOST_FOR_SCIPY} cells it is SciPy's LSODA. For more it is a "
    f"second-order method with a step at least {FINER} times smaller. Every column runs the same "
    "network from the same start.",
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


def network_page(settings: NetworkSettings) -> list[Component]:
    usual = usual_setup(settings.setup.name)
    recipe, titles = usual.recipe, {name: other.title for name, other in RECIPES.items()}
    step = Knob(
        "h", "Step size h", "ms", log_stops(0.02, 1), recipe.step, (0.05, 0.1, 0.2, 0.4), ""
    )
    hybrids = controls.checkbox(
        "hybrids", "Add the hybrids", hint="Beside each splitting method, one partition per cell"
    )
    form = [
        controls.select("network", "Network", titles, {name: name for name in RECIPES}),
        controls.slider(step, experiment_form.play_button()),
        *map(controls.slider, _knobs(usual)),
        experiment_form.method_choice(),
        *([hybrids] if usual.is_graded else []),
        _more(usual),
    ]
    notes = [
        html.P([html.Strong(f"{title}. "), note], className="how")
        for title, note in ({recipe.title: recipe.about} | _NOTES).items()
    ]
    return workbench(form, [results(), *notes])


def _knobs(usual: Setup) -> list[Knob]:
    recipe = usual.recipe
    drives = [
        n / 10
        for n in (range(-20, 101) if recipe.drive == 0 else range(30 * int(recipe.drive) + 1))
    ]
    knobs = [
        Knob("drive", "Drive", "µA/cm²", drives, usual.drive),
        Knob("coupling", "Coupling", "× usual", [n / 50 for n in range(151)], usual.coupling),
    ]
    if usual.is_random:
        sizes = log_stops(recipe.sizes[0], 10 * usual.size)
        marks = (recipe.size,) if recipe.size != usual.size else ()
        knobs.append(Knob("size", "Size", "cells", sizes, usual.size, marks, "In full"))
    return knobs


def _more(usual: Setup) -> Component:
    seeds = [
        controls.number("seed", "First seed", default=1),
        controls.number("seeds", "Seeds", default=usual_seeds(usual.name)),
    ]
    children = [
        controls.number("duration", "Duration", "ms", usual.duration),
        controls.number("gap", "Gap junctions", "mS/cm²", usual.gap),
        *(seeds if usual.is_random else []),
        experiment_form.time_zoom("ms"),
        controls.action("Reset to the defaults", "reset"),
    ]
    return controls.disclosure("More", children, "more")
