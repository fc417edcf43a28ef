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

_NEIGHBOURS = 8  # the steps drawn on each side, to show where the run comes from and goes
_LOCAL_TRUTH = "True path from the step's start"
_MAX_NAMED = 3  # variables, so that the note fits in a panel's heading

_HALF_VIEW = 0.85  # of the step's extent: at 0.5 the step would touch the edges
_MIN_HALF_VIEW = 2e-4  # of the whole plot, so that a step at rest still has axes
_MAX_REACH = 1.5  # of the whole plot: the view does not follow a stage that goes further

# Relative allowances for rounding, where a time should be a whole number of steps.
_STEP_ROUNDING = 1e-9
_END_ROUNDING = 1e-12


class Paused(NamedTuple):
    step: Step
    h: float
    around: Floats  # [variable, time]: the run's states before and after the step


def paused(run: Run, step: Step) -> Paused:
    """Return what a close-up of this step needs: the step, its size and the states around it."""
    around = run.states[:, _first_neighbour(step) : step.number + _NEIGHBOURS]
    return Paused(step, run.h or 0, around.copy())


def _first_neighbour(step: Step) -> int:
    return max(step.number - _NEIGHBOURS, 0)


def whole_steps(time: float, h: float) -> int:
    """Return how many steps are complete at this time."""
    return int(time / h * (1 + _STEP_ROUNDING))


def with_stages(frame: Frame, settings: Settings, pauses: Mapping[Method, Paused]) -> Frame:
    """Return the frame with each paused method's panel closed in on its step."""
    methods = {method.title: method for method in pauses}
    panels = []
    for panel in frame.panels:
        if panel.title in methods:
            method = methods[panel.title]
            panel = _paused_panel(panel, settings, method, pauses[method])
        panels.append(panel)
    key = [*frame.key, KeyEntry(_LOCAL_TRUTH, figures.INK, width=1.2)]
    return replace(frame, panels=panels, key=key, walk=_walk(settings, pauses))


def _walk(settings: Settings, pauses: Mapping[Method, Paused]) -> Walk:
    """Return the current stage's label, and the fields that lead one stage back and one on."""
    h = settings.h
    number = whole_steps(settings.looks.paused_at or 0, h)
    stages = max((len(pause.step.legs) for pause in pauses.values()), default=1)
    stage = min(settings.looks.stage, stages)
    is_last_step = (number + 1) * h >= settings.problem.duration * (1 - _END_ROUNDING)

    def fields(number: int, stage: int) -> dict[str, str]:
        return {"at": f"{number * h:.12g}", "stage": str(stage)}

    back = None
    if stage > 0:
        back = fields(number, stage - 1)
    elif number > 0:
        back = fields(number - 1, stages)
    on = None
    if stage < stages:
        on = fields(number, stage + 1)
    elif not is_last_step:
        on = fields(number + 1, 0)
    label = f"Stage {stage} of {stages}" if stage else "Before the step"
    return Walk(label, back, on)


def _paused_panel(panel: Panel, settings: Settings, method: Method, pause: Paused) -> Panel:
    legs = pause.step.legs
    done = min(settings.looks.stage, len(legs))
    if done:
        leg = legs[done - 1]
        verb = "moves" if leg.stage.target == Slot.STATE else "tries"
        moved = [settings.model.names[i] for i in np.flatnonzero(leg.before != leg.after)]
        note = f"{done} of {len(legs)}: {verb} {_variables_phrase(moved)}"
        rule = latex.stage_rule(method, settings.model, leg.stage)
    else:
        note = f"step {pause.step.number + 1:,}, in {text.counted(len(legs), 'stage')}"
        rule = []
    first_plot, *other_plots = panel.plots
    return replace(
        panel,
        note=note,
        formulas=[formula(line, display=True) for line in rule],
        plots=[_close_up(first_plot, settings, method, pause, done), *other_plots],
    )


def _variables_phrase(names: list[str]) -> str:
    if not names:
        return "nothing"
    if len(names) > _MAX_NAMED:
        return f"{len(names)} variables"
    return text.joined([text.symbol(name) for name in names])


def _close_up(plot: Plot, settings: Settings, method: Method, pause: Paused, done: int) -> Plot:
    """Return the plot closed in on the step, with an arrow for each of the first `done` stages.

    The plot is the portrait, or the trace of a model that has only one variable.
    """
    step = pause.step
    colour = figures.colour(method)
    x, y = map(settings.model.index, settings.model.experiment.portrait)

    def in_plot(states: Floats, first: float, last: float) -> Floats:
        """Return [x or y, point] for states that lie evenly between two numbers of steps."""
        if plot.kind == "portrait":
            return np.array([states[x], settings.plane.height(states[x], states[y])])
        return np.array([np.linspace(first, last, states.shape[1]) * pause.h, states[0]])

    true_path = in_plot(step.true_path, step.number, step.number + 1)
    moves = []
    for leg in step.legs:
        states = np.array([leg.before, leg.after]).T
        moves.append(in_plot(states, step.number, step.number + abs(leg.stage.fraction)))
    first = _first_neighbour(step)
    neighbours = in_plot(pause.around, first, first + pause.around.shape[1] - 1)
    middle, half_widths = _view_of(np.hstack([true_path, *moves]), true_path[:, :1], plot)

    curves = [curve for curve in plot.data if isinstance(curve, Curve) and _suits_close_up(curve)]
    curves += [
        Curve(Points.precisely(neighbours), method.title, colour, width=0.8, dot=4, opacity=0.35),
        Curve(Points.precisely(true_path), _LOCAL_TRUTH, figures.INK, width=1.2),
        figures.dots(Points.precisely(true_path[:, [0, -1]]), _LOCAL_TRUTH, figures.INK, size=6),
    ]
    for i in range(done):
        tail, tip = moves[i].T
        width = 2.4 if i == done - 1 else 1.4
        dash = () if step.legs[i].stage.target == Slot.STATE else figures.DOTTED
        arrow = figures.arrow(tail, tip, half_widths)
        curves.append(Curve(arrow, f"Stage {i + 1}", colour, width, dash))

    left, bottom = middle - half_widths
    right, top = middle + half_widths
    return replace(
        plot,
        x=replace(plot.x, limits=(left, right)),
        y=replace(plot.y, limits=(bottom, top)),
        data=curves,
        zoom=None,
        pick=None,
        moves=True,
        tracks=None,
        flag=None,
    )


def _view_of(points: Floats, start: Floats, plot: Plot) -> tuple[Floats, Floats]:
    """Return the middle and the half widths of a view of the points, in the plot's proportions."""
    widths = np.ptp([plot.x.limits, plot.y.limits], axis=1)
    reach = _MAX_REACH * widths[:, None]
    points = points[:, np.isfinite(points).all(axis=0)]
    points = points.clip(start - reach, start + reach)
    share_of_plot = (np.ptp(points, axis=1) / widths).max()
    middle = (points.min(axis=1) + points.max(axis=1)) / 2
    return middle, widths * max(_HALF_VIEW * share_of_plot, _MIN_HALF_VIEW)


def _suits_close_up(curve: Curve) -> bool:
    """Return whether this is a shared curve that is fine enough, such as a cycle or a nullcline."""
    is_shared = isinstance(curve.where, str)  # it names points that the frame holds for all panels
    return is_shared and curve.name != FIELD and curve.where != "portrait"
