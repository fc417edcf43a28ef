"""Error against step, evaluations and time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, Offer, Panel, Plot, Points, Table
from layouts.studies._view import Rows, Shown, View, left_out, python_methods, step_heading
from solvers.core import Floats
from solvers.methods import Method
from solvers.studies import Convergence, Question

_TARGET_ERROR = 0.01  # at which costs are compared: a hundredth of each variable's range
_TIE_RATIO = 1.01  # costs this close count as equal
_MAX_ORDERS = {"end": 1, "interpolated": 2}  # the order that each kind of reset leaves
# The symbol and the dashes of each of SciPy's solvers.
_ADAPTIVE_STYLES = (
    ("diamond-open", ()),
    ("square-open", figures.DASHED),
    ("triangle-up-open", figures.DOTTED),
)


def _frame(shown: Shown, curves: Sequence[Convergence]) -> Frame:
    fixed = [curve for curve in curves if curve.h is not None]
    adaptive = [curve for curve in curves if curve.h is None]
    styles = _styles(shown, fixed, adaptive)
    y = Axis("error", figures.log_range(curve.errors for curve in curves), is_log=True)

    def chart(against: str, label: str, values: Mapping[str, Floats]) -> Panel:
        """Return a chart of the errors of those solvers that have values, given by name."""
        lines = [
            replace(styles[curve.name], where=Points(values[curve.name], curve.errors))
            for curve in curves
            if curve.name in values
        ]
        title = f"Error against {against}"
        x = Axis(label, figures.log_range(values.values()), is_log=True)
        return Panel([Plot("chart", title, x, y, lines)], title)

    steps = {curve.name: curve.h for curve in curves if curve.h is not None}
    panels = [
        chart("step", step_heading(shown, "step size h"), steps),
        chart("evaluations", "evaluations", {curve.name: curve.evaluations for curve in curves}),
        chart("time", "time (ms)", {curve.name: 1e3 * curve.seconds for curve in curves}),
    ]

    notes = []
    if curves and curves[0].duration < shown.question.problem.duration:
        end = text.quantity(curves[0].duration)
        notes.append(f"The true solution is chaotic, so errors are measured up to t = {end}.")
    offer = None
    if _max_order(shown) == 1:
        notes.append(
            "A reset at the end of its step comes up to a step late, so every method falls to order 1."
        )
        offer = Offer("Interpolate the resets", {"resets": "interpolated"})
    headline = _headline(shown, fixed, adaptive) + left_out(shown)
    key = figures.key_of(styles.values())
    return Frame(headline, panels, key, _table(shown, curves, styles), notes=notes, offer=offer)


def _headline(shown: Shown, fixed: list[Convergence], adaptive: list[Convergence]) -> str:
    least = min(map(_cost, fixed), default=math.inf)
    if least == math.inf:
        return f"None of these methods gets the error below {_TARGET_ERROR} at the steps tried."
    best = [_method(shown, curve) for curve in fixed if _cost(curve) <= least * _TIE_RATIO]
    sentence = (
        f"Of the fixed-step methods, {text.with_verb(best, 'gets', 'get')} the error below "
        f"{_TARGET_ERROR} first, with {least:,.0f} evaluations"
    )
    rivals = [(_cost(curve), curve.name) for curve in adaptive if _cost(curve) < math.inf]
    if not rivals:
        return f"{sentence}."
    cost, name = min(rivals)
    return f"{sentence}; SciPy's {name} needs {cost:,.0f}."


def _cost(curve: Convergence) -> float:
    """Return the evaluations of the coarsest run from which on every error is below the target.

    The cost is infinite if the finest run misses the target.
    """
    cost = math.inf
    for error, evaluations in zip(curve.errors[::-1], curve.evaluations[::-1], strict=True):
        if not error < _TARGET_ERROR:  # the error of an unstable run is NaN
            break
        cost = float(evaluations)
    return cost


def _method(shown: Shown, curve: Convergence) -> Method:
    return next(method for method in shown.question.steps if method.name == curve.name)


def _max_order(shown: Shown) -> float:
    """Return the highest order that the model's resets allow."""
    problem = shown.question.problem
    return _MAX_ORDERS[problem.resets] if problem.model.equations.events else math.inf


def _styles(
    shown: Shown, fixed: list[Convergence], adaptive: list[Convergence]
) -> dict[str, Curve]:
    """Return a line without points for each solver, by name."""
    styles = {}
    for position, curve in enumerate(fixed):
        styles[curve.name] = figures.method_line(None, _method(shown, curve), position)
    for position, curve in enumerate(adaptive):
        symbol, dash = _ADAPTIVE_STYLES[position]
        title = f"SciPy {curve.name}"
        styles[curve.name] = Curve(None, title, figures.INK, 1, dash, dot=7, symbol=symbol)
    return styles


def _table(shown: Shown, curves: Sequence[Convergence], styles: Mapping[str, Curve]) -> Table:
    columns = [
        "Method",
        "Order in theory",
        "Measured order",
        f"Evaluations for an error below {_TARGET_ERROR}",
    ]
    rows = []
    for curve in curves:
        order = "adaptive"
        if curve.h is not None:
            order = str(min(_method(shown, curve).order, _max_order(shown)))
        cost = _cost(curve)
        evaluations = f"{cost:,.0f}" if cost < math.inf else "not reached"
        rows.append([styles[curve.name].name, order, text.fixed(curve.order, 2), evaluations])
    return Table(columns, rows, [styles[curve.name].colour for curve in curves])


def _rows(shown: Shown, curves: Sequence[Convergence]) -> Rows:
    step = step_heading(shown)
    yield ["solver", step, "tolerance", "error", "evaluations", "time (s)", "measured order"]
    for curve in curves:
        for i, error in enumerate(curve.errors):
            h = None if curve.h is None else curve.h[i]
            tolerance = None if curve.tolerances is None else curve.tolerances[i]
            costs = curve.evaluations[i], curve.seconds[i]
            yield [curve.name, h, tolerance, error, *costs, curve.order]


def _call(question: Question) -> str:
    methods = python_methods(question)
    return (
        f"for name, curve in solvers.convergence(model, {methods}, **options).items():\n"
        "    print(name, curve.order, curve.errors, curve.evaluations)"
    )


VIEW = View(
    name="convergence",
    title="Convergence and cost",
    how="The error is the root mean square distance from the true solution at 100 even times, with "
    "each variable measured in its own range. SciPy's solvers run at tolerances from 1e-3 to 1e-9, "
    "and call the model from Python, which costs them time but not evaluations.",
    takes=("drive", "methods"),
    waiting="Measuring…",
    frame=_frame,
    rows=_rows,
    call=_call,
)
