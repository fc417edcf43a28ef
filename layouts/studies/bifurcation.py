"""Each method's bifurcation diagram, over the true one."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.studies._view import (
    Rows,
    Shown,
    View,
    drive_axis,
    drive_format,
    drive_of,
    left_out,
    step_heading,
)
from solvers.core import Floats
from solvers.methods import Method
from solvers.studies import Bifurcation, Branches, Question

_MAX_JUMP = 0.1  # of the picture's height: a rest that moves further is on another branch
_TRUE_WIDTH = 4
_METHOD_WIDTH = 1.4
# What the headline calls each bifurcation, by its name in Branches.
_EVENTS = {"cycles_from": "the start of cycles", "rest_lost": "the loss of rest"}
_KEY = (
    KeyEntry("True solution", figures.TRUTH, _TRUE_WIDTH),
    KeyEntry("Stable rest", figures.INK, _METHOD_WIDTH),
    KeyEntry("Unstable rest", figures.INK, _METHOD_WIDTH, figures.DASHED),
    KeyEntry("Top and bottom of a cycle", figures.INK, symbol="circle"),
)


def _frame(shown: Shown, result: Bifurcation) -> Frame:
    true = result.true
    if not true:
        return Frame("", [])
    finished = {m: result.methods[m.name] for m in shown.question.steps if m.name in result.methods}
    return Frame(
        _headline(shown, result.values, true, finished) + left_out(shown),
        _panels(shown, result.values, true, finished),
        _KEY,
        _table(shown, result.values, true, finished),
        arrangement="columns",
        h=text.exact(shown.settings.h),
    )


def _headline(
    shown: Shown, values: Floats, true: Branches, finished: Mapping[Method, Branches]
) -> str:
    opening = f"At {text.step(shown.settings.h, shown.settings.model.time_unit)}"
    clauses = _shift_clauses(shown, values, true, finished)
    if clauses:
        return f"{opening} {'; '.join(clauses)}."
    wrong = [method for method, branches in finished.items() if _behaves_otherwise(branches, true)]
    if wrong:
        return f"{opening} {text.with_verb(wrong, 'changes', 'change')} where rest is stable or cycles last."
    return f"{opening} every method has a stable rest and a cycle just where the true solution has."


def _shift_clauses(
    shown: Shown, values: Floats, true: Branches, finished: Mapping[Method, Branches]
) -> list[str]:
    """Return a clause for each bifurcation that the true solution and some method both have."""
    printed = drive_format(values)
    clauses = []
    for event, phrase in _EVENTS.items():
        true_place = getattr(true, event)
        places = {method: getattr(branches, event) for method, branches in finished.items()}
        places = {method: place for method, place in places.items() if place is not None}
        if true_place is None or not places:
            continue
        furthest = max(places, key=lambda method: abs(places[method] - true_place))
        before = printed(true_place)
        after = printed(places[furthest])
        if after == before:
            clauses.append(f"no method moves {phrase} from the true {before}")
        else:
            clauses.append(
                f"{text.names([furthest])} moves {phrase} furthest, from the true {before} to "
                f"{text.with_unit(after, drive_of(shown).unit)}"
            )
    return clauses


def _behaves_otherwise(branches: Branches, true: Branches) -> bool:
    """Return whether a cycle or a stable rest is gained or lost at any value."""
    cycles_differ = np.isfinite(branches.low) != np.isfinite(true.low)
    rests_differ = branches.rest_stable != true.rest_stable
    return bool(cycles_differ.any() or rests_differ.any())


def _panels(
    shown: Shown, values: Floats, true: Branches, finished: Mapping[Method, Branches]
) -> list[Panel]:
    watched = shown.settings.model.watched
    levels = [row[np.isfinite(row)] for row in (true.rest, true.low, true.high)]
    low, high = figures.fitted(watched.span, [figures.extent(row) for row in levels if row.size])
    x = drive_axis(shown, values)
    y = Axis(text.variable(watched), (low, high))
    max_jump = _MAX_JUMP * (high - low)
    true_curves = _curves(values, true, max_jump, "True solution", figures.TRUTH, _TRUE_WIDTH)

    panels = []
    for method in shown.question.steps:
        colour = figures.colour(method)
        curves = list(true_curves)
        badge = "…"
        note = ""
        if branches := finished.get(method):
            curves += _curves(values, branches, max_jump, method.title, colour, _METHOD_WIDTH)
            badge = _cycles_badge(values, branches)
            note = _rest_note(values, branches)
        label = f"{method.title}: rest and cycles against {drive_of(shown).label}"
        plot = Plot("map", label, x, y, curves)
        panels.append(Panel([plot], method.title, colour, badge, note=note))
    return panels


def _curves(
    values: Floats, branches: Branches, max_jump: float, name: str, colour: str, width: float
) -> list[Curve]:
    """Return a solid line for stable rest, a dashed one for unstable rest, and dots for cycles."""
    breaks = np.flatnonzero(abs(np.diff(branches.rest)) > max_jump) + 1

    def rest_points(is_drawn: ArrayLike) -> Points:
        levels = np.where(is_drawn, branches.rest, np.nan)  # a line has a gap at each NaN
        return Points(np.insert(values, breaks, np.nan), np.insert(levels, breaks, np.nan))

    is_unstable = ~branches.rest_stable
    next_is_unstable = np.append(is_unstable[1:], False)  # so that the dashes meet the solid line
    cycle_ends = Points(np.tile(values, 2), np.append(branches.low, branches.high))
    return [
        Curve(rest_points(branches.rest_stable), name, colour, width),
        Curve(rest_points(is_unstable | next_is_unstable), name, colour, width, figures.DASHED),
        figures.dots(cycle_ends, name, colour, size=2 + width),
    ]


def _cycles_badge(values: Floats, branches: Branches) -> str:
    if branches.cycles_from is not None:
        return f"Cycles from {drive_format(values)(branches.cycles_from)}"
    has_cycle = np.isfinite(branches.low)
    if not has_cycle.any():
        return "No cycle"
    return "Cycles throughout" if has_cycle.all() else "Some cycles"


def _rest_note(values: Floats, branches: Branches) -> str:
    if branches.rest_lost is not None:
        return f"rest is lost at {drive_format(values)(branches.rest_lost)}"
    if branches.rest_stable.all():
        return "rest stays stable"
    return "" if branches.rest_stable.any() else "no stable rest"


def _table(
    shown: Shown, values: Floats, true: Branches, finished: Mapping[Method, Branches]
) -> Table:
    steps = shown.question.steps
    unit = drive_of(shown).unit
    printed = drive_format(values)

    def row(title: str, step: str, branches: Branches) -> list[str]:
        cycles = f"{np.isfinite(branches.low).sum()} of {len(branches.low)}"
        return [title, step, printed(branches.cycles_from), printed(branches.rest_lost), cycles]

    columns = [
        "Method",
        step_heading(shown, "Step"),
        text.labelled("Start of cycles", unit),
        text.labelled("Loss of rest", unit),
        "Values with a cycle",
    ]
    rows = [row("True solution", "adaptive", true)]
    for method, branches in finished.items():
        rows.append(row(method.title, text.quantity(steps[method]), branches))
    return Table(columns, rows, [figures.TRUTH, *map(figures.colour, steps)])


def _rows(shown: Shown, result: Bifurcation) -> Rows:
    drive = text.labelled(result.name, drive_of(shown).unit)
    yield ["method", drive, "rest", "rest is stable", "low", "high"]
    for name, branches in {"true-solution": result.true, **result.methods}.items():
        assert branches
        columns = result.values, branches.rest, branches.rest_stable, branches.low, branches.high
        for row in zip(*columns, strict=True):
            yield [name, *row]


def _call(question: Question) -> str:
    over = question.over
    if over:
        over = {name: np.asarray(values).tolist() for name, values in over.items()}
    return (
        f"over = {over!r}\n"
        f"for method, h in {text.python_steps(question.steps)}.items():\n"
        "    result = solvers.bifurcation(model, method, h, over, **options)\n"
        "    for name, found in {'true-solution': result.true, **result.methods}.items():\n"
        "        print(name, found.cycles_from, found.rest_lost)"
    )


VIEW = View(
    name="bifurcation",
    title="Bifurcation",
    how="The input is constant here. A method's rest is stable if its own step shrinks every small "
    "disturbance. Cycles are sought from a kick and from their neighbours on both sides, so a cycle "
    "over a stable rest shows that the cell can do either.",
    takes=("h", "methods", "over"),
    waiting="Following rest and cycles…",
    frame=_frame,
    rows=_rows,
    call=_call,
)
