"""The pictures and headlines of the lessons' own experiments, where they are not Compare's."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from layouts.compare.settings import Settings
from layouts.compare.stages import whole_steps
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, Panel, Plot, Points, Table
from layouts.paper.oscillator import error_chart
from layouts.paper.panels import in_ink, method_table
from solvers.core import Floats
from solvers.dynamics import Step
from solvers.methods import METHODS, NAMED, Method
from solvers.runs import Run

_VARIABLE_NAMES = ("x₁", "x₂")
_MIN_CYCLE_CROSSINGS = 3  # so that the last cycle is not the one that begins with the transient

# The picture of a decay is long enough to show both the steps' pattern and the true decay.
_MIN_DECAY_STEPS = 12
_MIN_TIME_CONSTANTS = 5
_MAX_DECAY_STEPS = 2000  # more than a plot has pixels across
_CROWDED_POINTS = 60  # with so many, a dot on each would hide the line
_STABLE_BAND = "Stable: |r| < 1"
_STABLE_COLOUR = "--calm"
_FACTOR_RANGE = (-2.2, 1.6)  # the stable band, with room for the factors that fall below it


class _Function(NamedTuple):
    """A stability function in the lesson on stiffness."""

    name: str
    title: str
    method: str  # one that is built from it, and lends it its colour


_FUNCTIONS = (
    _Function("euler", "Euler", "euler"),
    _Function("trapezoid", "Trapezoid", "stormer-verlet"),
    _Function("backward-euler", "Backward Euler", "si-euler"),
    _Function("exact", "Exact", "strang"),
)


def single_step(h: float, steps: Mapping[Method, Step]) -> Frame:
    """Return a panel for each method, with the stages of its one step as arrows."""
    true_path = next(iter(steps.values())).true_path
    start = true_path[:, 0]
    end = true_path[:, -1]
    # The view grows with the step, and moves right, to where the methods overshoot.
    overshoot = 0.1 * h**2
    size = 0.75 * h + overshoot + 0.02
    centre = (start + end) / 2 + [overshoot, 0]
    x, y = (
        Axis(name, (middle - 1.5 * size, middle + 1.5 * size))
        for name, middle in zip(_VARIABLE_NAMES, centre, strict=True)
    )
    arrow_scales = np.full(2, 0.75 * size)
    true_line = figures.true_line(Points(*true_path))
    true_ends = figures.dots(Points(*true_path[:, [0, -1]]), true_line.name, figures.GUIDE, size=8)

    panels = []
    misses = {}
    for method, step in steps.items():
        colour = figures.colour(method)
        curves = [true_line, true_ends]
        for leg in step.legs:
            arrow = figures.arrow(leg.before, leg.after, arrow_scales)
            curves.append(Curve(arrow, method.title, colour, width=2))
        plot = Plot("chart", f"One step of {method.title}", x, y, curves, round=True)
        misses[method] = float(np.linalg.norm(step.legs[-1].after - end))
        note = f"misses by {text.rounded(misses[method], 2)}"
        panels.append(Panel([plot], method.title, colour, _order_of_moves(step), note=note))

    best = min(misses, key=lambda method: misses[method])
    worst = max(misses, key=lambda method: misses[method])
    headline = (
        f"After one step of {text.quantity(h)}, {text.names([best])} lands "
        f"{misses[worst] / misses[best]:.1f} times as close to the truth as {text.names([worst])}."
    )
    key = figures.key_of([true_line])
    return Frame(headline, panels, key, fills="as arranged", h=text.exact(h))


def _order_of_moves(step: Step) -> str:
    """Return a phrase such as "x₂, then x₁" or "x₁ and x₂ at once"."""
    moves = [
        " and ".join(np.compress(leg.before != leg.after, _VARIABLE_NAMES)) for leg in step.legs
    ]
    if len(moves) == 1:
        return f"{moves[0]} at once"
    return ", then ".join(moves)


def truth_alone(frame: Frame, headline: str) -> Frame:
    """Return a frame of Compare's that has no methods, with the true solution as its subject."""
    panels = [replace(panel, plots=list(map(in_ink, panel.plots))) for panel in frame.panels]
    return replace(frame, verdict=headline, panels=panels, key=frame.key[1:], table=None)


def portraits_alone(frame: Frame) -> Frame:
    """Return a frame of Compare's without its plots against time."""
    panels = [replace(panel, plots=panel.plots[:1]) for panel in frame.panels]
    key = [entry for entry in frame.key if not entry.title.startswith("Threshold")]
    return replace(frame, panels=panels, key=key, fills="as arranged")


def _cycle_headline(truth: Run) -> str:
    opening = f"At ε = {text.quantity(truth.problem.parameters['epsilon'])}"
    if (truth.spike_count or 0) < _MIN_CYCLE_CROSSINGS:
        return f"{opening} the solution completes no cycle from this start."
    begin, end = truth.spike_times[-2:]
    reach = truth["x1"][(truth.t >= begin) & (truth.t <= end)].max()
    cycle = f"a cycle that reaches x₁ = {reach:.2f}, with period {end - begin:.2f}"
    return f"{opening} the solution ends on {cycle}."


def _neuron_headline(truth: Run) -> str:
    stimulus = truth.problem.stimulus
    assert stimulus
    spikes = truth.spike_times
    opening = f"At {text.quantity(stimulus.amplitude, 'µA/cm²')} the neuron"
    if not spikes.size:
        return f"{opening} does not fire."
    if spikes[0] > stimulus.stop:
        delay = spikes[0] - stimulus.stop
        return f"{opening} fires only {delay:.1f} ms after the current ends: a rebound."
    rate = f", {truth.frequency:.0f} a second" if truth.frequency else ""
    return f"{opening} fires {text.counted(len(spikes), 'spike')}{rate}."


# The lessons that show only the true solution, each with what writes its headline.
TRUTH_HEADLINES: dict[str, Callable[[Run], str]] = {
    "cycles": _cycle_headline,
    "neuron": _neuron_headline,
}


def with_order(frame: Frame, own: Method, order: float | None) -> Frame:
    """Return the frame with the measured order of the user's method before its headline."""
    found = "shows no clear order" if order is None else f"has the measured order {order:.2f}"
    return replace(
        frame, verdict=f"Your method {found}; theory promises {own.order}. {frame.verdict}"
    )


def radius_errors(
    settings: Settings, curves: Mapping[Method, Floats], errors: Mapping[Method, float]
) -> Frame:
    """Return the paper's chart of errors, with a dot for each method's error at the chosen step."""
    plot, key = error_chart(settings.problem, curves)
    dots = []
    rows = {}
    phrases = []
    for method, error in errors.items():
        h = settings.runs[method]
        dots.append(
            figures.dots(Points([h], [error]), method.title, figures.colour(method), size=13)
        )
        rows[method] = [text.quantity(h), text.rounded(error)]
        if np.isfinite(error):
            phrases.append(f"{text.rounded(error, 2)} with {text.names([method])}")

    opening = "At the cost of" if settings.equal_cost else "At"
    finding = "no method settles on a cycle"
    if phrases:
        finding = f"the radius is off by {text.joined(phrases)}"
    return Frame(
        f"{opening} {text.step(settings.h, '')} {finding}.",
        [Panel([replace(plot, data=[*plot.data, *dots])])],
        key,
        method_table(["Step", "Error in mean radius"], rows),
        fills="as arranged",
        h=text.exact(settings.h),
    )


def stiffness(h: float, a: float) -> Frame:
    """Return the lesson on x' = a x, where a step multiplies x by a stability function r(h a)."""
    z = h * a
    factors = {f.title: float(NAMED[f.name](np.array(z))) for f in _FUNCTIONS}
    styles = [
        Curve(None, f.title, figures.colour(METHODS[f.method]), 1.6, figures.dash_pattern(i))
        for i, f in enumerate(_FUNCTIONS)
    ]
    panels = [
        Panel([_stability_plot(z, styles, factors)], "What one step multiplies x by"),
        Panel([_decay_plot(h, a, styles, factors)], "What that does to a decay"),
    ]
    key = figures.key_of([figures.true_line(None), *styles])
    key.append(figures.swatch(_STABLE_BAND, _STABLE_COLOUR))

    def effect(title: str) -> str:
        return f"by {text.fixed(factors[title], 2)}, so it {_fate(factors[title])}"

    headline = (
        f"At h·a = {text.rounded(z)} Euler multiplies x {effect('Euler')}, and the trapezoid rule "
        f"{effect('Trapezoid')}."
    )
    rows = [[title, text.rounded(factor), _fate(factor)] for title, factor in factors.items()]
    colours = [style.colour for style in styles]
    table = Table(["Method", "Factor r(h·a)", "The solution"], rows, colours)
    return Frame(headline, panels, key, table, fills="as arranged", h=text.exact(h))


def _stability_plot(z: float, styles: list[Curve], factors: Mapping[str, float]) -> Plot:
    """Return the plot of each stability function, with a dot on its factor at z."""
    zs = np.linspace(min(-6, 1.3 * z), 0.5, 300)  # the range grows to keep the dots in view
    z_range = figures.extent(zs)
    curves = [figures.shading(figures.rectangle(z_range, (-1, 1)), _STABLE_BAND, _STABLE_COLOUR)]
    for function, style in zip(_FUNCTIONS, styles, strict=True):
        curves.append(replace(style, where=Points(zs, NAMED[function.name](zs))))
        dot = Points([z], [factors[function.title]])
        curves.append(figures.dots(dot, function.title, style.colour, size=11))
    x = Axis("z = h·a", z_range)
    y = Axis("factor r(z)", _FACTOR_RANGE)
    return Plot("chart", "Stability functions", x, y, curves, moves=True)


def _decay_plot(h: float, a: float, styles: list[Curve], factors: Mapping[str, float]) -> Plot:
    """Return the plot of the powers of each factor, over the true decay."""
    duration = max(_MIN_DECAY_STEPS * h, _MIN_TIME_CONSTANTS / -a)
    t = np.linspace(0, duration, 1000)
    counts = np.arange(min(whole_steps(duration, h), _MAX_DECAY_STEPS) + 1)
    dot = 5 if len(counts) < _CROWDED_POINTS else 0
    curves = [figures.true_line(Points(t, np.exp(a * t)))]
    for style, factor in zip(styles, factors.values(), strict=True):
        curves.append(replace(style, where=Points(h * counts, factor**counts), dot=dot))
    x = Axis("t", (0, duration))
    y = Axis("x", _FACTOR_RANGE)
    return Plot("chart", "The decay, step by step", x, y, curves, moves=True)


def _fate(factor: float) -> str:
    """Return what happens to a value that is multiplied by this factor again and again."""
    if abs(factor) > 1:
        return "blows up"
    if abs(factor) == 1:
        return "never decays"
    return "rings" if factor < 0 else "decays"
