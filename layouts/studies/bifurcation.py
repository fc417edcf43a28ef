"""Each method's bifurcation diagram, over the true one."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from layouts.components import text
from layouts.frames import figures
from layouts.frames.frame import Axis, Curve, Frame, KeyEntry, Panel, Plot, Points, Table
from layouts.studies._view import Rows, Shown, View, drive_of, left_out, step_heading
from solvers.core import Floats
from solvers.studies import Bifurcation, Branches, Question

_JUMP = 0.1  # of the picture's height: a rest that moves further is on another branch
_EVENTS = {"cycles_from": "the start of cycles", "rest_lost": "the loss of rest"}


def _frame(shown: Shown, result: Bifurcation) -> Frame:
    if not (true := result.true):
        return Frame("", [])
    drive, model, steps = drive_of(shown), shown.settings.model, shown.question.steps
    known = [values[np.isfinite(values)] for values in (true.rest, true.low, true.high)]
    levels = figures.fitted(model.watched.span, [figures.extent(x) for x in known if x.size])
    x = Axis(text.labelled(drive.label, drive.unit), figures.extent(result.values), drive.is_log)
    y = Axis(text.variable(model.watched), levels)
    value = partial(text.fixed, decimals=max(0, 3 - math.floor(math.log10(np.ptp(result.values)))))
    lines = partial(_lines, result.values, _JUMP * np.ptp(levels))

    def events(found: Branches) -> list[str]:
        return [value(getattr(found, event)) for event in _EVENTS]

    def row(title: str, step: str, found: Branches) -> list[str]:
        return [title, step, *events(found), f"{np.isfinite(found.low).sum()} of {len(found.low)}"]

    panels, rows = [], [row("True solution", "adaptive", true)]
    for method, h in steps.items():
        curves, badge, note = lines(true, "True solution", figures.TRUTH, 4), "…", ""
        if own := result.methods.get(method.name):
            curves += lines(own, method.title, figures.colour(method), 1.4)
            badge, note = _heading(own, events(own))
            rows.append(row(method.title, text.quantity(h), own))
        plot = Plot("map", f"{method.title}: rest and cycles against {drive.label}", x, y, curves)
        panels.append(Panel([plot], method.title, figures.colour(method), badge, note=note))
    titles = [
        text.labelled(title.removeprefix("the ").capitalize(), drive.unit)
        for title in _EVENTS.values()
    ]
    columns = ["Method", step_heading(shown, "Step"), *titles, "Values with a cycle"]
    key = [
        KeyEntry("True solution", figures.TRUTH, 4),
        KeyEntry("Stable rest", figures.INK, 1.4),
        KeyEntry("Unstable rest", figures.INK, 1.4, figures.DASHED),
        KeyEntry("Top and bottom of a cycle", figures.INK, symbol="circle"),
    ]
    table = Table(columns, rows, [figures.TRUTH, *map(figures.colour, steps)])
    sentence = _sentence(shown, result, true, value) + left_out(shown)
    return Frame(
        sentence, panels, key, table, arrangement="columns", h=text.exact(shown.settings.h)
    )


def _lines(
    values: Floats, jump: float, found: Branches, name: str, colour: str, width: float
) -> list[Curve]:
    breaks = np.flatnonzero(abs(np.diff(found.rest)) > jump) + 1
    is_dashed = ~found.rest_stable | np.append(~found.rest_stable[1:], False)
    across = np.insert(values, breaks, np.nan)
    solid, dashed = (
        Curve(
            Points(across, np.insert(np.where(part, found.rest, np.nan), breaks, np.nan)),
            name,
            colour,
            width,
        )
        for part in (found.rest_stable, is_dashed)
    )
    ends = Points(np.tile(values, 2), np.append(found.low, found.high))
    return [
        solid,
        replace(dashed, dash=figures.DASHED),
        Curve(ends, name, colour, 0, dot=2 + width),
    ]


def _heading(found: Branches, events: list[str]) -> tuple[str, str]:
    count = np.isfinite(found.low).sum()
    badge = (
        "No cycle"
        if not count
        else "Cycles throughout"
        if count == len(found.low)
        else "Some cycles"
    )
    note = (
        "rest stays stable"
        if found.rest_stable.all()
        else "no stable rest" * (not found.rest_stable.any())
    )
    return (
        badge if found.cycles_from is None else f"Cycles from {events[0]}",
        note if found.rest_lost is None else f"rest is lost at {events[1]}",
    )


def _sentence(shown: Shown, result: Bifurcation, true: Branches, value: partial[str]) -> str:
    drive, settings, clauses = drive_of(shown), shown.settings, []
    found = {m: result.methods[m.name] for m in shown.question.steps if m.name in result.methods}
    for event, phrase in _EVENTS.items():
        own = {m: x for m, branches in found.items() if (x := getattr(branches, event)) is not None}
        if (exact := getattr(true, event)) is not None and own:
            worst = max(own, key=lambda method: abs(own[method] - exact))
            shift = (
                f"from the true {value(exact)} to {text.with_unit(value(own[worst]), drive.unit)}"
            )
            moved = f"{text.names([worst])} moves {phrase} furthest, {shift}"
            kept = f"no method moves {phrase} from the true {value(exact)}"
            clauses.append(kept if value(own[worst]) == value(exact) else moved)
    opening = f"At {text.step(settings.h, settings.model.time_unit)}"
    if clauses:
        return f"{opening} {'; '.join(clauses)}."
    kinds = {
        m: (np.isfinite(b.low) != np.isfinite(true.low)) | (b.rest_stable != true.rest_stable)
        for m, b in found.items()
    }
    if wrong := [method for method, differs in kinds.items() if differs.any()]:
        return (
            f"{opening} {text.do(wrong, 'changes', 'change')} where rest is stable or cycles last."
        )
    return f"{opening} every method has a stable rest and a cycle just where the true solution has."


def _rows(shown: Shown, result: Bifurcation) -> Rows:
    yield [
        "method",
        text.labelled(result.name, drive_of(shown).unit),
        "rest",
        "rest is stable",
        "low",
        "high",
    ]
    for name, found in {"true-solution": result.true, **result.methods}.items():
        assert found
        columns = result.values, found.rest, found.rest_stable, found.low, found.high
        yield from ([name, *row] for row in zip(*columns, strict=True))


def _call(question: Question) -> str:
    over = question.over and {name: np.asarray(x).tolist() for name, x in question.over.items()}
    return (
        f"over = {over!r}\n"
        f"for method, h in {text.python_steps(question.steps)}.items():\n"
        "    result = solvers.bifurcation(model, method, h, over, **options)\n"
        "    for name, found in {'true-solution': result.true, **result.methods}.items():\n"
        "        print(name, found.cycles_from, found.rest_lost)"
    )


VIEW = View(
    "bifurcation",
    "Bifurcation",
    "The input is constant here. A method's rest is stable if its own step shrinks every small "
    "disturbance. Cycles are sought from a kick and from their neighbours on both sides, so a cycle "
    "over a stable rest shows that the cell can do either.",
    ("h", "methods", "over"),
    "Following rest and cycles…",
    _frame,
    _rows,
    _call,
)
