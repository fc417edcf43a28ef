"""The pictures and findings of the lessons' own experiments, where they are not Compare's."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from layouts.compare.settings import Settings
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.paper.frames import error_chart, in_ink
from layouts.paper.published import ERROR_STEPS
from solvers.core import Floats, Range
from solvers.dynamics import Step
from solvers.methods import METHODS, NAMED, Method
from solvers.runs import Run

_DECAY_STEPS, _DECAY_TIMES = 12, 5  # the picture holds at least so many steps, and time constants
_MOST_DOTS = 2000
_FUNCTIONS = {  # each in the colour of a method that is built from it
    "euler": ("Euler", "euler"),
    "trapezoid": ("Trapezoid", "stormer-verlet"),
    "backward-euler": ("Backward Euler", "si-euler"),
    "exact": ("Exact", "strang"),
}


def single_step(h: float, steps: Mapping[Method, Step]) -> Frame:
    path = next(iter(steps.values())).true_path
    names, end, size = ("x₁", "x₂"), path[:, -1], 0.75 * h + 0.1 * h**2 + 0.02
    centre = (path[:, 0] + end) / 2 + [0.1 * h**2, 0]
    x, y = (
        Axis(name, (c - 1.5 * size, c + 1.5 * size)) for name, c in zip(names, centre, strict=True)
    )
    true = figures.true_line(Points(*path))
    ends = Curve(Points(*path[:, [0, -1]]), true.name, figures.GUIDE, 0, dot=8)
    misses = {m: float(np.linalg.norm(step.legs[-1].after - end)) for m, step in steps.items()}
    panels = []
    for method, (_, legs, _) in steps.items():
        shade, scales = figures.colour(method), np.full(2, 0.75 * size)
        arrows = [Curve(figures.arrow(*leg[1:], scales), method.title, shade, 2) for leg in legs]
        moved = [" and ".join(np.compress(leg.before != leg.after, names)) for leg in legs]
        plot = Plot("chart", f"One step of {method.title}", x, y, [true, ends, *arrows], round=True)
        badge = ", then ".join(moved) + " at once" * (len(moved) == 1)
        note = f"misses by {text.rounded(misses[method], 2)}"
        panels.append(Panel([plot], method.title, shade, badge, note=note))
    best, worst = (pick(misses, key=misses.__getitem__) for pick in (min, max))
    verdict = (
        f"After one step of {text.quantity(h)}, {text.names([best])} lands "
        f"{misses[worst] / misses[best]:.1f} times as close to the truth as {text.names([worst])}."
    )
    return Frame(verdict, panels, figures.key_of([true]), fills="as arranged", h=text.exact(h))


def truth_alone(frame: Frame, finding: str) -> Frame:
    panels = [replace(panel, plots=list(map(in_ink, panel.plots))) for panel in frame.panels]
    return replace(frame, verdict=finding, panels=panels, key=frame.key[1:], table=None)


def portraits_alone(frame: Frame) -> Frame:
    panels = [replace(panel, plots=panel.plots[:1]) for panel in frame.panels]
    key = [entry for entry in frame.key if not entry.title.startswith("Threshold")]
    return replace(frame, panels=panels, key=key, fills="as arranged")


def _cycle_finding(truth: Run) -> str:
    opening = f"At ε = {text.quantity(truth.problem.parameters['epsilon'])}"
    if (truth.spike_count or 0) < 3:
        return f"{opening} the solution completes no cycle from this start."
    begin, end = truth.spike_times[-2:]
    reach = truth["x1"][(truth.t >= begin) & (truth.t <= end)].max()
    cycle = f"a cycle that reaches x₁ = {reach:.2f}, with period {end - begin:.2f}"
    return f"{opening} the solution ends on {cycle}."


def _neuron_finding(truth: Run) -> str:
    stimulus, spikes = truth.problem.stimulus, truth.spike_times
    assert stimulus
    opening = f"At {text.quantity(stimulus.amplitude, 'µA/cm²')} the neuron"
    if not spikes.size:
        return f"{opening} does not fire."
    if spikes[0] > stimulus.stop:
        delay = spikes[0] - stimulus.stop
        return f"{opening} fires only {delay:.1f} ms after the current ends: a rebound."
    rate = f", {truth.frequency:.0f} a second" if truth.frequency else ""
    return f"{opening} fires {text.counted(len(spikes), 'spike')}{rate}."


TRUE_FINDINGS: dict[str, Callable[[Run], str]] = {
    "cycles": _cycle_finding,
    "neuron": _neuron_finding,
}


def with_order(frame: Frame, own: Method, order: float | None) -> Frame:
    found = "shows no clear order" if order is None else f"has the measured order {order:.2f}"
    return replace(
        frame, verdict=f"Your method {found}; theory promises {own.order}. {frame.verdict}"
    )


def radius_errors(
    settings: Settings, curves: Mapping[Method, Floats], chosen: Mapping[Method, Range]
) -> Frame:
    """`chosen` holds each method's own step, and its error there."""
    plot, key = error_chart(settings.problem, ERROR_STEPS, curves)
    dots = [
        Curve(Points([h], [e]), m.title, figures.colour(m), 0, dot=13)
        for m, (h, e) in chosen.items()
    ]
    errors = [
        f"{text.rounded(e, 2)} with {text.names([m])}"
        for m, (_, e) in chosen.items()
        if np.isfinite(e)
    ]
    opening = f"At {'the cost of ' * settings.equal_cost}{text.step(settings.h, '')}"
    finding = (
        f"the radius is off by {text.listed(errors, len(errors))}"
        if errors
        else "no method settles on a cycle"
    )
    panel = Panel([replace(plot, data=[*plot.data, *dots])])
    rows = [[m.title, text.quantity(h), text.rounded(e)] for m, (h, e) in chosen.items()]
    table = Table(
        ["Method", "Step", "Error in mean radius"], rows, list(map(figures.colour, chosen))
    )
    return Frame(
        f"{opening} {finding}.", [panel], key, table, fills="as arranged", h=text.exact(settings.h)
    )


def stiffness(h: float, a: float) -> Frame:
    """x' = a x, on which a step multiplies x by r(h a)."""
    z, duration = h * a, max(_DECAY_STEPS * h, _DECAY_TIMES / -a)
    zs, t = np.linspace(min(-6, 1.3 * z), 0.5, 300), np.linspace(0, duration, 1000)
    counts = np.arange(min(int(duration / h * (1 + 1e-9)), _MOST_DOTS) + 1)
    band = Points(zs[[0, -1, -1, 0]], [-1, -1, 1, 1])
    functions = [Curve(band, "Stable: |r| < 1", "--calm", 0, is_filled=True)]
    traces, factors = [figures.true_line(Points(t, np.exp(a * t)))], {}
    for i, (name, (title, like)) in enumerate(_FUNCTIONS.items()):
        factors[title] = factor = float(NAMED[name](np.array(z)))
        line = Curve(
            Points(zs, NAMED[name](zs)),
            title,
            figures.colour(METHODS[like]),
            1.6,
            figures.dash_pattern(i),
        )
        functions += [line, Curve(Points([z], [factor]), title, line.colour, 0, dot=11)]
        traces.append(
            replace(line, where=Points(h * counts, factor**counts), dot=5 * (len(counts) < 60))
        )
    left = Plot(
        "chart",
        "Stability functions",
        Axis("z = h·a", figures.extent(zs)),
        Axis("factor r(z)", (-2.2, 1.6)),
        functions,
        moves=True,
    )
    right = Plot(
        "chart",
        "The decay, step by step",
        Axis("t", (0, duration)),
        Axis("x", (-2.2, 1.6)),
        traces,
        moves=True,
    )
    euler, trapezoid = (
        f"by {text.fixed(factors[n], 2)}, so it {_fate(factors[n])}" for n in ("Euler", "Trapezoid")
    )
    verdict = f"At h·a = {text.rounded(z)} Euler multiplies x {euler}, and the trapezoid rule {trapezoid}."
    rows = [[title, text.rounded(factor), _fate(factor)] for title, factor in factors.items()]
    return Frame(
        verdict,
        [
            Panel([left], "What one step multiplies x by"),
            Panel([right], "What that does to a decay"),
        ],
        [*figures.key_of(traces), KeyEntry(functions[0].name, "--calm", 10)],
        Table(["Method", "Factor r(h·a)", "The solution"], rows, [c.colour for c in traces[1:]]),
        fills="as arranged",
        h=text.exact(h),
    )


def _fate(factor: float) -> str:
    if abs(factor) >= 1:
        return "blows up" if abs(factor) > 1 else "never decays"
    return "rings" if factor < 0 else "decays"
