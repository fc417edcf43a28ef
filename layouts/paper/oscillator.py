"""The paper's figures and tables on the Van der Pol oscillator, from runs made for them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from layouts.compare.comparison import Comparison
from layouts.compare.sketches import Result
from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.paper import published
from layouts.paper.panels import (
    Cell,
    Truth,
    by_method,
    grid,
    method_table,
    separate_comparisons,
    truth_panel,
)
from layouts.paper.published import Claim, agreement, agreement_cell
from solvers.core import Floats
from solvers.methods import Family, Method
from solvers.runs import CLOSE
from solvers.system import Problem

_SLOPE_TOLERANCE = 0.25  # well under the gap of 1 between two orders
_HEADLINE_METHODS = ("euler", "exponential-midpoint", "strang")  # one from each kind of method


def limit_cycles(gentle: Truth, stiff: Truth) -> Frame:
    """Return the true cycles at a small and at a large ε."""
    left, right = separate_comparisons([gentle, stiff])
    panels = [_cycle_panel(left, 2.5, 2.5), _cycle_panel(right, 2.6, 1.1)]
    radius = Claim(gentle.sketch.measured["mean_radius"], published.LIMIT_RADIUS, decimals=2)
    height = Claim(stiff.sketch.measured["return_y2"], published.LIMIT_JUMP_HEIGHT, decimals=2)
    headline = (
        f"The gentle cycle has mean radius {radius.shown(radius.ours)}; the stiff one jumps at "
        f"|y₂| = {height.shown(height.ours)}."
    )
    rows = [
        radius.row("Radius at ε = 0.05; the limit is for ε → 0"),
        height.row("|y₂| of the jumps at ε = 50; the limit is for ε → ∞"),
    ]
    table = Table(["Quantity", "Ours", "The paper's limit", "Agreement"], rows)
    key = left.key()[1:] + right.key()[1:]  # all but the true solution, which is drawn alone
    return Frame(headline, panels, key, table, left.shared() | right.shared())


def _cycle_panel(comparison: Comparison, half_width: float, half_height: float) -> Panel:
    plot = comparison.portrait()
    x = Axis(plot.x.title, (-half_width, half_width))
    y = Axis(plot.y.title, (-half_height, half_height))
    epsilon = comparison.settings.problem.parameters["epsilon"]
    return truth_panel(f"ε = {epsilon:g}", replace(plot, x=x, y=y))


def _predicted_radius(problem: Problem, family: str, h: float) -> float:
    circle = problem.theory.prediction(family, h)
    return float(circle.x.max()) if circle else published.LIMIT_RADIUS


def radii(cells: Sequence[Cell]) -> Frame:
    """Return each method's cycle at each step, with its radius beside the predicted one."""
    largest_gaps: dict[float, float] = {}  # by step
    rows: dict[Method, list[str]] = {}
    for cell in cells:
        radius = cell.run.measured["mean_radius"]
        predicted = _predicted_radius(cell.settings.problem, cell.method.family, cell.h)
        rows.setdefault(cell.method, []).append(f"{text.fixed(radius, 3)} ({predicted:.3f})")
        gap = abs((radius or 0) / predicted - 1)
        largest_gaps[cell.h] = max(largest_gaps.get(cell.h, 0), gap)
    steps = list(largest_gaps)
    moderate, largest = steps[-2:]
    headline = (
        f"Every radius is within {largest_gaps[moderate]:.1%} of its prediction at h = {moderate}. "
        f"At h = {largest}, where the neglected terms matter, the gap reaches "
        f"{largest_gaps[largest]:.0%}."
    )
    table = method_table([f"h = {h}: radius (predicted)" for h in steps], rows)
    return grid(cells, "portraits", headline, len(steps), table)


def error_chart(problem: Problem, errors: Mapping[Method, Floats]) -> tuple[Plot, list[KeyEntry]]:
    """Return the chart of the radius's errors at the paper's steps, and its key."""
    steps = published.ERROR_STEPS

    def predicted_errors(family: str) -> Floats:
        radii = np.array([_predicted_radius(problem, family, h) for h in steps])
        return radii - published.LIMIT_RADIUS

    def guide(name: str, values: Floats, dash: Sequence[float]) -> Curve:
        return Curve(Points(steps, values), name, figures.INK, width=0.9, dash=dash)

    guides = [
        guide("2√(1 + h/ε) − 2", predicted_errors(Family.EULER_TYPE), ()),
        guide("2√(1 + h³/4ε) − 2", predicted_errors(Family.MIDPOINT), figures.DASHED),
        guide("slope 1", steps / 2, figures.DOTTED),
        guide("slope 2", steps**2 / 2, figures.DASH_DOT),
    ]
    lines = [
        figures.method_line(Points(steps, errors[method]), method, position)
        for position, method in enumerate(errors)
    ]
    x = Axis("step size h", figures.log_range([steps]), is_log=True)
    y = Axis("error in mean radius", figures.log_range(errors.values()), is_log=True)
    plot = Plot("chart", "Error in mean radius against step size", x, y, guides + lines)
    return plot, figures.key_of(lines + guides)


def radius_errors(problem: Problem, errors: Mapping[Method, Floats]) -> Frame:
    """Return the chart of the radius's errors, with each one's slope beside the paper's."""
    epsilon = problem.parameters["epsilon"]
    steps = published.ERROR_STEPS
    is_small = steps <= epsilon
    rows = {}
    phrases = {}
    agreeing = 0
    for method, error in errors.items():
        slope, _ = np.polyfit(np.log(steps[is_small]), np.log(error[is_small]), 1)
        stated, agrees = _stated_slope(method, slope)
        rows[method] = [f"{slope:.2f}", stated, agreement_cell(agrees)]
        phrases[method.name] = f"{slope:.2f} for {text.names([method])}"
        if agrees:
            agreeing += 1
    footnote = (
        f"For h ≤ {epsilon}, {agreeing} of the {len(errors)} measured slopes agree with the "
        f"paper's theory to within {_SLOPE_TOLERANCE}."
    )
    examples = text.listed([phrases[name] for name in _HEADLINE_METHODS])
    headline = f"The error in the radius falls like a power of h: {examples}."
    plot, key = error_chart(problem, errors)
    table = method_table(["Measured slope", "The paper's", "Agreement"], rows, footnote)
    return Frame(headline, [Panel([plot])], key, table)


def _stated_slope(method: Method, measured: float) -> tuple[str, bool]:
    """Return the slope that the paper states for a method, and whether ours agrees with it."""
    power = published.MIDPOINT_SLOPE if method.family == Family.MIDPOINT else method.order
    if method.needs_linearity:  # for these the paper gives only a bound
        return f"at least {power}", measured - power > -_SLOPE_TOLERANCE
    return str(power), abs(measured - power) < _SLOPE_TOLERANCE


def stiff(cells: Sequence[Cell], view: str) -> Frame:
    """Return each run on the stiff oscillator on axes of its own, with the paper's Table 1."""
    comparisons = [
        Comparison(cell.settings, cell.truth, [Result(cell.method, cell.run)], max_growth=math.inf)
        for cell in cells
    ]
    panels = [cell.panel(own, view) for cell, own in zip(cells, comparisons, strict=True)]
    true_line, guide, *_ = comparisons[0].key()
    return Frame(
        _landing_headline([cell for cell in cells if cell.h == max(published.STIFF_STEPS)]),
        panels,
        key=[true_line, guide] if view == "portraits" else [true_line],
        table=_landing_table(cells),
        shared=comparisons[0].shared(),
        arrangement="grid",
        columns=len(published.STIFF_STEPS),
    )


def _landing_table(cells: Sequence[Cell]) -> Table:
    """Return the table of where each run lands after a jump, beside the paper's numbers."""
    rows = {}
    for method, row in by_method(cells).items():
        ours = [cell.run.measured[key] for key in ("return_y1", "return_y2") for cell in row]
        pairs = zip(ours, published.RETURN_POINTS[method.name], strict=True)
        rows[method] = [Claim(our, their, decimals=2) for our, their in pairs]
    claims = [claim for row_claims in rows.values() for claim in row_claims]
    columns = [f"|{y}|, h = {h}: ours, paper" for y in ("y₁", "y₂") for h in published.STIFF_STEPS]
    return method_table(columns, rows, agreement(claims, "table entries"))


def _landing_headline(cells: Sequence[Cell]) -> str:
    true_height = cells[0].truth.measured["return_y2"]
    stable = [cell for cell in cells if cell.run.spike_count is not None]
    near = [cell.method for cell in stable if cell.run.verdict.size_error <= CLOSE]
    worst = max(stable, key=lambda cell: cell.run.verdict.size_error)
    return (
        f"At h = {worst.h} {text.with_verb(near, 'lands', 'land')} within {CLOSE:.0%} of the true |y₂| = "
        f"{text.fixed(true_height, 2)}, while {text.names([worst.method])} lands at "
        f"{text.fixed(worst.run.measured['return_y2'], 2)}."
    )
