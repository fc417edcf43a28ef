"""The paper's figures and tables, from runs that have been made for them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from layouts.compare.comparison import MOST_GROWTH, Comparison
from layouts.compare.headings import heading
from layouts.compare.settings import Settings
from layouts.compare.sketches import Sketch
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.paper import published
from layouts.paper.published import Claim, agreement
from solvers.core import Floats
from solvers.methods import Family, Method
from solvers.runs import CLOSE
from solvers.system import Problem

_CLAIM_COLUMNS = ["Quantity", "Ours", "The paper's", "Agreement"]
_SLOPE_TOLERANCE = 0.25
Truth = tuple[Settings, Sketch]


class Cell(NamedTuple):
    """One method at one step."""

    settings: Settings
    truth: Sketch
    method: Method
    run: Sketch
    h: float

    def panel(self, comparison: Comparison, view: str) -> Panel:
        draw = comparison.portrait if view == "portraits" else comparison.trace
        said = heading(self.settings, self.truth, self.method, self.run)
        step = text.step(self.h, self.settings.model.time_unit)
        return replace(
            said,
            plots=[replace(draw([(self.method, self.run)]), zoom=None, pick=None)],
            href=self.settings.link_to(self.method, self.h, self.settings.problem.duration),
            label=f"Open {self.method.title} at {step} in Compare",
            badge=f"{step}: {said.badge}",
        )


def in_ink(plot: Plot) -> Plot:
    """Alone, the true solution is the subject and not the backdrop."""
    curves = [
        replace(c, colour=figures.INK, width=min(c.width / 2, 1.5))
        if isinstance(c, Curve) and c.colour == figures.TRUTH
        else c
        for c in plot.data
    ]
    return replace(plot, data=curves)


def _truth_panel(title: str, plot: Plot, badge: str = "", kind: str = "chart") -> Panel:
    return Panel([replace(in_ink(plot), kind=kind, zoom=None, pick=None)], title, badge=badge)


def _grid(cells: Sequence[Cell], view: str, verdict: str, columns: int, table: Table) -> Frame:
    """All panels on the same axes."""
    results = [(cell.method, cell.run) for cell in cells]
    comparison = Comparison(cells[0].settings, cells[0].truth, results, most_growth=MOST_GROWTH)
    panels = [cell.panel(comparison, view) for cell in cells]
    return Frame(verdict, panels, comparison.key(), table, comparison.shared(), "grid", columns)


def _apart(truths: Iterable[Truth]) -> list[Comparison]:
    return [Comparison(*truth, prefix=str(i)) for i, truth in enumerate(truths)]


def _by_method(cells: Sequence[Cell]) -> dict[Method, list[Cell]]:
    return {cell.method: [c for c in cells if c.method is cell.method] for cell in cells}


def _method_table(
    columns: list[str], rows: Mapping[Method, Sequence[object]], footnote: str | None = None
) -> Table:
    cells = [[method.title, *map(str, row)] for method, row in rows.items()]
    return Table(["Method", *columns], cells, list(map(figures.colour, rows)), footnote)


def limit_cycles(gentle: Truth, stiff: Truth) -> Frame:
    left, right = views = _apart([gentle, stiff])
    panels = []
    for view, x, y in zip(views, (2.5, 2.6), (2.5, 1.1), strict=True):
        plot = view.portrait()
        plot = replace(plot, x=Axis(plot.x.title, (-x, x)), y=Axis(plot.y.title, (-y, y)))
        panels.append(_truth_panel(f"ε = {view.settings.problem.parameters['epsilon']:g}", plot))
    radius = Claim(gentle[1].measured["mean_radius"], 2, 2)
    height = Claim(stiff[1].measured["return_y2"], 2 / 3, 2)
    verdict = (
        f"The gentle cycle has mean radius {radius.shown(radius.ours)}; the stiff one jumps at "
        f"|y₂| = {height.shown(height.ours)}."
    )
    rows = [
        radius.row("Radius at ε = 0.05; the limit is for ε → 0"),
        height.row("|y₂| of the jumps at ε = 50; the limit is for ε → ∞"),
    ]
    table = Table(["Quantity", "Ours", "The paper's limit", "Agreement"], rows)
    return Frame(
        verdict, panels, left.key()[1:] + right.key()[1:], table, left.shared() | right.shared()
    )


def _predicted(problem: Problem, family: str, h: float) -> float:
    """The radius, which is 2 where theory draws no other circle."""
    circle = problem.theory.prediction(family, h)
    return float(circle.x.max()) if circle else 2


def radii(cells: Sequence[Cell]) -> Frame:
    gaps, rows = dict[float, float](), dict[Method, list[str]]()
    for settings, _, method, run, h in cells:
        radius = run.measured["mean_radius"]
        predicted = _predicted(settings.problem, method.family, h)
        rows.setdefault(method, []).append(f"{text.fixed(radius, 3)} ({predicted:.3f})")
        gaps[h] = max(gaps.get(h, 0), abs((radius or 0) / predicted - 1))
    *_, moderate, largest = gaps
    verdict = (
        f"Every radius is within {gaps[moderate]:.1%} of its prediction at h = {moderate}. At h = "
        f"{largest}, where the neglected terms matter, the gap reaches {gaps[largest]:.0%}."
    )
    table = _method_table([f"h = {h}: radius (predicted)" for h in gaps], rows)
    return _grid(cells, "portraits", verdict, len(gaps), table)


def error_chart(
    problem: Problem, steps: Floats, errors: Mapping[Method, Floats]
) -> tuple[Plot, list[KeyEntry]]:
    lines = [figures.method_line(Points(steps, errors[m]), m, i) for i, m in enumerate(errors)]
    theory: dict[str, ArrayLike] = {
        "2√(1 + h/ε) − 2": [_predicted(problem, Family.EULER_TYPE, h) - 2 for h in steps],
        "2√(1 + h³/4ε) − 2": [_predicted(problem, Family.MIDPOINT, h) - 2 for h in steps],
        "slope 1": steps / 2,
        "slope 2": steps**2 / 2,
    }
    dashes = ((), figures.DASHED, figures.DOTTED, (9, 3, 2, 3))
    guides = [
        Curve(Points(steps, values), name, figures.INK, 0.9, dash)
        for (name, values), dash in zip(theory.items(), dashes, strict=True)
    ]
    x = Axis("step size h", figures.log_range([steps]), is_log=True)
    y = Axis("error in mean radius", figures.log_range(errors.values()), is_log=True)
    plot = Plot("chart", "Error in mean radius against step size", x, y, guides + lines)
    return plot, figures.key_of(lines + guides)


def radius_errors(problem: Problem, steps: Floats, errors: Mapping[Method, Floats]) -> Frame:
    epsilon = problem.parameters["epsilon"]
    rows, agreeing, small = {}, 0, steps <= epsilon
    for method, error in errors.items():
        slope = np.polyfit(np.log(steps[small]), np.log(error[small]), 1)[0]
        is_bound = method.needs_linearity  # the paper then claims only that power of h, or better
        power = 3 if method.family == Family.MIDPOINT else method.order
        agrees = -_SLOPE_TOLERANCE < slope - power < (math.inf if is_bound else _SLOPE_TOLERANCE)
        rows[method] = [f"{slope:.2f}", f"{'at least ' * is_bound}{power}", _agreement(agrees)]
        agreeing += agrees
    footnote = (
        f"For h ≤ {epsilon}, {agreeing} of the {len(errors)} measured slopes agree with the "
        f"paper's theory to within {_SLOPE_TOLERANCE}."
    )
    slopes = {m.name: f"{row[0]} for {text.names([m])}" for m, row in rows.items()}
    named = [slopes[name] for name in ("euler", "exponential-midpoint", "strang")]
    verdict = f"The error in the radius falls like a power of h: {text.listed(named)}."
    plot, key = error_chart(problem, steps, errors)
    table = _method_table(["Measured slope", "The paper's", "Agreement"], rows, footnote)
    return Frame(verdict, [Panel([plot])], key, table)


def _agreement(agrees: bool) -> str:
    return "agrees ✓" if agrees else "differs"


def stiff(cells: Sequence[Cell], view: str) -> Frame:
    views = [
        Comparison(c.settings, c.truth, [(c.method, c.run)], most_growth=np.inf) for c in cells
    ]
    claims = {
        method: [
            Claim(ours, theirs, 2)
            for ours, theirs in zip(
                [cell.run.measured[key] for key in ("return_y1", "return_y2") for cell in row],
                published.RETURN_POINTS[method.name],
                strict=True,
            )
        ]
        for method, row in _by_method(cells).items()
    }
    columns = [f"|{y}|, h = {h}: ours, paper" for y in ("y₁", "y₂") for h in published.STIFF_STEPS]
    return Frame(
        _landings([cell for cell in cells if cell.h == max(published.STIFF_STEPS)]),
        [cell.panel(comparison, view) for cell, comparison in zip(cells, views, strict=True)],
        views[0].key()[: 2 if view == "portraits" else 1],
        _method_table(
            columns, claims, agreement([c for row in claims.values() for c in row], "table entries")
        ),
        views[0].shared(),
        "grid",
        len(published.STIFF_STEPS),
    )


def _landings(cells: Sequence[Cell]) -> str:
    true, stable = (
        cells[0].truth.measured["return_y2"],
        [c for c in cells if c.run.spike_count is not None],
    )
    near = [cell.method for cell in stable if cell.run.verdict.size_error <= CLOSE]
    worst = max(stable, key=lambda cell: cell.run.verdict.size_error)
    return (
        f"At h = {worst.h} {text.do(near, 'lands', 'land')} within {CLOSE:.0%} of the true |y₂| = "
        f"{text.fixed(true, 2)}, while {text.names([worst.method])} lands at "
        f"{text.fixed(worst.run.measured['return_y2'], 2)}."
    )


def true_neuron(whole: Truth, zoomed: Truth, peaks: Floats) -> Frame:
    wide, close = _apart([whole, zoomed])
    panels = [
        _truth_panel("The whole run", wide.trace()),
        _truth_panel("The first two spikes", close.trace()),
        _truth_panel("The (V, n) plane", wide.portrait()),
    ]
    count = Claim(whole[1].spike_count, published.TRUE_COUNTS["hodgkin-huxley"][0])
    rows = [
        count.row("Spikes"),
        Claim(int(peaks.argmax()) + 1, 1).row("Number of the tallest spike"),
    ]
    verdict = (
        f"The neuron fires {count.ours} spikes. The first peaks at {text.fixed(peaks[0], 1)} mV, and "
        f"the last at {text.fixed(peaks[-1], 1)} mV."
    )
    return Frame(verdict, panels, (), Table(_CLAIM_COLUMNS, rows), wide.shared() | close.shared())


def spikes(cells: Sequence[Cell], view: str) -> Frame:
    claims, rows = [], dict[Method, list[object]]()
    for _, _, method, run, h in cells:
        stated = published.SPIKE_COUNTS[method.name]
        claim = Claim(run.spike_count, stated.get(h))
        claims += [claim] * (h in stated)
        rows.setdefault(method, []).append(
            claim if h in stated else f"{claim.shown(claim.ours)} (not stated)"
        )
    drawn = [
        c for row in _by_method(cells).values() if any(c.run.spike_count for c in row) for c in row
    ]
    table = _method_table(
        [f"h = {h} ms: our count, paper's" for h in published.NEURON_STEPS],
        rows,
        agreement(claims, "outcomes"),
    )
    right = [cell for cell in cells if not cell.run.verdict.fault]
    largest = max(cell.h for cell in right)
    best = [cell.method for cell in right if cell.h == largest]
    verdict = (
        f"At h = {largest} ms only {text.do(best, 'keeps', 'keep')} all {cells[0].truth.spike_count} "
        "spikes with the gates in [0, 1]."
    )
    return _grid(drawn, view, verdict, len(published.NEURON_STEPS), table)


def reduced(full: Sequence[Truth], cells: Sequence[Cell]) -> Frame:
    columns, weakest = len(published.CURRENTS), min(published.CURRENTS)
    views = _apart([*full, *((cell.settings, cell.truth) for cell in cells[:columns])])
    panels, rows, claims, spurious = [], [], [], []
    for i, view in enumerate(views):
        problem, count = view.settings.problem, view.truth.spike_count or 0
        kind, what = "Full" if i < columns else "Reduced", f"model, I = {problem.amplitude:g}"
        badge = f"true: {text.counted(count, 'spike')}"
        panels.append(_truth_panel(f"{kind} {what}", view.trace(), badge, "trace"))
        claims.append(Claim(count, published.TRUE_COUNTS[problem.model.name][i % columns]))
        rows.append(claims[-1].row(f"True spikes: {kind.lower()} {what}"))
    for i, cell in enumerate(cells):
        title, current = cell.method.title, cell.settings.problem.amplitude
        panel = cell.panel(views[columns + i % columns], "traces")
        panels.append(replace(panel, title=f"{title}, I = {current:g}"))
        if current == weakest:
            ours = (cell.run.spike_count or 0) > (cell.truth.spike_count or 0)
            theirs = cell.method.family == Family.EULER_TYPE
            answers = ["yes" if answer else "no" for answer in (ours, theirs)]
            rows.append(
                [f"Spurious spikes at I = {weakest}: {title}", *answers, _agreement(ours == theirs)]
            )
            spurious += [cell.method] * ours
    names = text.names(spurious) or "no method"
    fired = text.counted(views[-1].truth.spike_count or 0, "spike")
    verdict = (
        f"At I = {weakest} the reduced neuron fires {fired}, and spurious ones come from {names}."
    )
    table = Table(_CLAIM_COLUMNS, rows, footnote=agreement(claims, "true counts"))
    shared = {f"{i}trace": view.truth.trace for i, view in enumerate(views)}
    return Frame(verdict, panels, views[0].key(), table, shared, "grid", columns)
