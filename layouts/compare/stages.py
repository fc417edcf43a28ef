"""A paused run: each portrait closes in on one step, and draws its stages so far as arrows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from layouts.compare.geometry import FIELD
from layouts.compare.settings import Settings
from layouts.components import latex, text
from layouts.components.elements import formula
from layouts.frames import figures
from layouts.frames.frame import Curve, Frame, KeyEntry, Panel, Plot, Points, Walk
from solvers.core import Floats
from solvers.dynamics import Step
from solvers.methods import Method, Slot
from solvers.runs import Run

_NEIGHBOURS = 8  # steps drawn on each side
_ROOM, _CLOSEST, _WIDEST = (
    0.85,
    2e-4,
    1.5,
)  # half a view: of the step's reach, and of the whole frame
_MOST_NAMED = 3
_LOCAL_TRUTH = "True path from the step's start"


class Paused(NamedTuple):
    step: Step
    h: float
    around: Floats  # the run's states before and after it


def paused(run: Run, step: Step) -> Paused:
    around = run.states[:, max(step.number - _NEIGHBOURS, 0) : step.number + _NEIGHBOURS]
    return Paused(step, run.h or 0, around.copy())


def with_stages(shown: Frame, settings: Settings, pauses: Mapping[Method, Paused]) -> Frame:
    titles = {method.title: method for method in pauses}
    panels = [
        _panel(panel, settings, method, pauses[method])
        if (method := titles.get(panel.title or ""))
        else panel
        for panel in shown.panels
    ]
    key = [*shown.key, KeyEntry(_LOCAL_TRUTH, figures.INK, 1.2)]
    return replace(shown, panels=panels, key=key, walk=_walk(settings, pauses))


def _walk(settings: Settings, pauses: Mapping[Method, Paused]) -> Walk:
    at, stage, h = settings.looks.paused_at or 0, settings.looks.stage, settings.h
    stages = max((len(pause.step.legs) for pause in pauses.values()), default=1)
    number, stage = int(at / h * (1 + 1e-9)), min(stage, stages)

    def place(number: int, stage: int) -> dict[str, str]:
        return {"at": f"{number * h:.12g}", "stage": str(stage)}

    is_last = (number + 1) * h >= settings.problem.duration * (1 - 1e-12)
    return Walk(
        f"Stage {stage} of {stages}" if stage else "Before the step",
        place(number, stage - 1) if stage else place(number - 1, stages) if number else None,
        place(number, stage + 1) if stage < stages else None if is_last else place(number + 1, 0),
    )


def _panel(panel: Panel, settings: Settings, method: Method, pause: Paused) -> Panel:
    model, legs = settings.model, pause.step.legs
    done = min(settings.looks.stage, len(legs))
    note = f"step {pause.step.number + 1:,}, in {text.counted(len(legs), 'stage')}"
    lines: list[str] = []
    if done:
        stage, before, after = legs[done - 1]
        moved = [text.symbol(model.names[i]) for i in np.flatnonzero(before != after)] or [
            "nothing"
        ]
        what = (
            text.listed(moved, _MOST_NAMED)
            if len(moved) <= _MOST_NAMED
            else f"{len(moved)} variables"
        )
        deed = "moves" if stage.target == Slot.STATE else "tries"
        note = f"{done} of {len(legs)}: {deed} {what}"
        lines = latex.stage_rule(method, model, stage)
    first, *others = panel.plots
    return replace(
        panel,
        note=note,
        formulas=[formula(line, display=True) for line in lines],
        plots=[_close_up(first, settings, method, pause, done), *others],
    )


def _close_up(plot: Plot, settings: Settings, method: Method, pause: Paused, done: int) -> Plot:
    """With one variable there is no portrait, and the trace closes in instead."""
    model, step, shade = settings.model, pause.step, figures.colour(method)
    x, y = map(model.index, model.experiment.portrait)

    def drawn(states: Floats, first: float, last: float) -> Floats:
        if plot.kind != "portrait":
            return np.array([np.linspace(first, last, states.shape[1]) * pause.h, states[0]])
        return np.array([states[x], settings.plane.height(states[x], states[y])])

    n, first = step.number, max(step.number - _NEIGHBOURS, 0)
    true = drawn(step.true_path, n, n + 1)
    legs = [
        drawn(np.array([leg.before, leg.after]).T, n, n + abs(leg.stage.fraction))
        for leg in step.legs
    ]
    reach = np.hstack([true, *legs])
    reach = reach[:, np.isfinite(reach).all(axis=0)]
    widths = np.ptp([plot.x.limits, plot.y.limits], axis=1)
    reach = reach.clip(*(true[:, :1] + side * _WIDEST * widths[:, None] for side in (-1, 1)))
    half = widths * max(_ROOM * (np.ptp(reach, axis=1) / widths).max(), _CLOSEST)
    middle = (reach.min(axis=1) + reach.max(axis=1)) / 2
    around = Points.precisely(drawn(pause.around, first, first + pause.around.shape[1] - 1))
    curves = [
        *(c for c in plot.data if isinstance(c, Curve) and _stays(c)),
        Curve(around, method.title, shade, 0.8, dot=4, opacity=0.35),
        Curve(Points.precisely(true), _LOCAL_TRUTH, figures.INK, 1.2),
        Curve(Points.precisely(true[:, [0, -1]]), _LOCAL_TRUTH, figures.INK, 0, dot=6),
    ]
    for number, (leg, ends) in enumerate(zip(step.legs[:done], legs, strict=False), start=1):
        dash = () if leg.stage.target == Slot.STATE else figures.DOTTED
        arrow = figures.arrow(ends[:, 0], ends[:, 1], half)
        curves.append(Curve(arrow, f"Stage {number}", shade, 2.4 if number == done else 1.4, dash))
    across, up = (
        replace(axis, limits=(middle[i] - half[i], middle[i] + half[i]))
        for i, axis in enumerate((plot.x, plot.y))
    )
    return replace(
        plot, x=across, y=up, data=curves, zoom=None, pick=None, moves=True, tracks=None, flag=None
    )


def _stays(curve: Curve) -> bool:
    """The true cycle and the geometry. The rest was thinned for the whole frame, or is too coarse."""
    return isinstance(curve.where, str) and curve.name != FIELD and curve.where != "portrait"
