"""Error against step, evaluations and time."""

import math
from collections.abc import Sequence

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, Offer, Panel, Plot, Points, Table
from layouts.studies._view import Rows, Shown, View, left_out, python_methods, step_heading
from solvers.core import Floats
from solvers.studies import Convergence

_GOAL, _TIE = 0.01, 1.01  # the error to get below, and the ratio within which costs count as equal
_HIGHEST_ORDERS = {"end": 1, "interpolated": 2}  # that each kind of reset leaves
_ADAPTIVE_STYLES = (
    ("diamond-open", ()),
    ("square-open", figures.DASHED),
    ("triangle-up-open", figures.DOTTED),
)


def _frame(shown: Shown, curves: Sequence[Convergence]) -> Frame:
    fixed = [curve for curve in curves if curve.h is not None]
    methods = {method.name: method for method in shown.question.steps}
    problem = shown.question.problem
    highest = _HIGHEST_ORDERS[problem.resets] if problem.model.equations.events else math.inf
    errors = Axis("error", figures.log_range(c.errors for c in curves), is_log=True)

    def line(i: int, x: Floats) -> Curve:
        where, name = Points(x, curves[i].errors), curves[i].name
        if i < len(fixed):
            return figures.method_line(where, methods[name], i)
        symbol, dash = _ADAPTIVE_STYLES[i - len(fixed)]
        return Curve(where, f"SciPy {name}", figures.INK, 1, dash, 7, symbol)

    def chart(against: str, label: str, values: list[Floats]) -> Panel:
        title, x = f"Error against {against}", Axis(label, figures.log_range(values), is_log=True)
        return Panel(
            [Plot("chart", title, x, errors, [line(*pair) for pair in enumerate(values)])], title
        )

    panels = [
        chart("step", step_heading(shown, "step size h"), [c.h for c in curves if c.h is not None]),
        chart("evaluations", "evaluations", [curve.evaluations for curve in curves]),
        chart("time", "time (ms)", [1e3 * curve.seconds for curve in curves]),
    ]
    lines = [line(i, curve.evaluations) for i, curve in enumerate(curves)]
    costs = {curve.name: _cost_of_goal(curve) for curve in curves}
    rows = [
        [
            drawn.name,
            "adaptive" if curve.h is None else str(min(methods[curve.name].order, highest)),
            text.fixed(curve.order, 2),
            f"{costs[curve.name]:,.0f}" if costs[curve.name] < math.inf else "not reached",
        ]
        for curve, drawn in zip(curves, lines, strict=True)
    ]
    columns = [
        "Method",
        "Order in theory",
        "Measured order",
        f"Evaluations for an error below {_GOAL}",
    ]
    sentence = f"None of these methods gets the error below {_GOAL} at the steps tried."
    if (least := min((costs[curve.name] for curve in fixed), default=math.inf)) < math.inf:
        best = [methods[curve.name] for curve in fixed if costs[curve.name] <= least * _TIE]
        sentence = (
            f"Of the fixed-step methods, {text.do(best, 'gets', 'get')} the error below {_GOAL} "
            f"first, with {least:,.0f} evaluations"
        )
        cost, rival = min(
            ((costs[c.name], c.name) for c in curves[len(fixed) :]), default=(math.inf, "")
        )
        sentence += f"; SciPy's {rival} needs {cost:,.0f}." if cost < math.inf else "."
    table = Table(columns, rows, [drawn.colour for drawn in lines])
    notes = [
        f"The true solution is chaotic, so errors are measured up to t = {text.quantity(c.duration)}."
        for c in curves[:1]
        if c.duration < shown.question.problem.duration
    ]
    late = (
        "A reset at the end of its step comes up to a step late, so every method falls to order 1."
    )
    offer = Offer("Interpolate the resets", {"resets": "interpolated"}) if highest == 1 else None
    key, notes = figures.key_of(lines), notes + [late] * bool(offer)
    return Frame(sentence + left_out(shown), panels, key, table, notes=notes, offer=offer)


def _cost_of_goal(curve: Convergence) -> float:
    """Of the first run from which on every error is below the goal."""
    holds = np.logical_and.accumulate((curve.errors < _GOAL)[::-1])[::-1]
    return float(curve.evaluations[holds][0]) if holds.any() else math.inf


def _rows(shown: Shown, curves: Sequence[Convergence]) -> Rows:
    yield [
        "solver",
        step_heading(shown),
        "tolerance",
        "error",
        "evaluations",
        "time (s)",
        "measured order",
    ]
    for c in curves:
        columns = c.h, c.tolerances, c.errors, c.evaluations, c.seconds
        for i in range(len(c.errors)):
            yield [c.name, *(None if values is None else values[i] for values in columns), c.order]


VIEW = View(
    "convergence",
    "Convergence and cost",
    "The error is the root mean square distance from the true solution at 100 even times, with each "
    "variable measured in its own range. SciPy's solvers run at tolerances from 1e-3 to 1e-9, and "
    "call the model from Python, which costs them time but not evaluations.",
    ("drive", "methods"),
    "Measuring…",
    _frame,
    _rows,
    lambda q: (
        f"for name, curve in solvers.convergence(model, {python_methods(q)}, **options).items():\n"
        "    print(name, curve.order, curve.errors, curve.evaluations)"
    ),
)
