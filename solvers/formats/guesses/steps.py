"""The step that a model opens with: large enough for methods to differ, and for one to be right."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from solvers.core.work import finish
from solvers.engine.stepping.program import evaluations_per_step
from solvers.formats.guesses.rounding import to_one_digit
from solvers.methods.named import get_method, objection, opening_methods
from solvers.runs.checks import MAX_RATE_ERROR
from solvers.runs.measure import steepest_rise
from solvers.runs.run import Run
from solvers.runs.simulation import run_method
from solvers.runs.verdict import judge
from solvers.system.model import Model
from solvers.system.problem import STEP_LIMITS
from solvers.truth.jumps import shortest_pulse

# The largest step that is tried. The first three give the paper's steps on the paper's models.
_STEPS_PER_SPIKE = 3.5  # in its width: 0.4 ms for a squid
_STEPS_PER_SWING = 30  # the same without gates: 0.1 for Van der Pol
_UPSTROKES_PER_STEP = 1.2
_STEPS_PER_RESET = 10  # in the usual time between two
_STEPS_PER_PULSE = 5  # so that the shortest pulse keeps a shape
_MIN_SPIKING_STEPS = 50  # in a run with spikes
_MIN_QUIET_STEPS = 200  # in a run without, where nothing else limits the step

# Work is counted in evaluations × variables.
_MAX_LIVE_WORK = 4e6  # of a run at the largest step that is tried, which keeps a slider live
_MAX_USUAL_WORK = 1.5e6  # in steps × variables, of a run of the usual methods; loading stays quick
_MAX_VALUES = 8e6  # steps × variables of any opening run, which is about what a page may hold
_MAX_EXTRA_WORK = 9.5e7  # of one run in the second search: just within what a page may ask for
# If stiffness is the trouble, exponential Rosenbrock is right within this factor of the largest step.
_MAX_STIFF_REFINEMENT = 16
_FIRST_SPIKES = 8  # a run that is right for this many is close enough to be worth seeing


class _Grade(IntEnum):
    WRONG = 0
    CLOSE = 1
    RIGHT = 2


def with_opening_step(model: Model, truths: Sequence[Run]) -> Model:
    """The model with the largest step, by halving, at which some opening method is right.

    Where the usual methods need too small a step, as for a sum of states or a stiff coupling, which
    they move one variable at a time, another method joins them. If none is right at any step that
    can be afforded, as in chaos, the largest step that comes close serves.
    """
    finest_live = max(model.duration * _size(model) / _MAX_LIVE_WORK, STEP_LIMITS[0])
    largest = to_one_digit(max(_largest_step(model, truths), finest_live))
    solved = [truth for truth in truths if truth.status == "ok"]
    if not solved:
        return model.with_experiment(step=largest)

    usual = [name for name in opening_methods(model) if not objection(get_method(name), model)]
    finest = max(finest_live, solved[-1].problem.duration * _size(model) / _MAX_USUAL_WORK)
    close = None
    for h in _halvings(largest, finest):
        grade = min(_best_grade(usual, truth, h) for truth in solved)
        if grade is _Grade.RIGHT:
            return model.with_experiment(step=h)
        if grade is _Grade.CLOSE and close is None:
            close = h

    for h in _halvings(largest, model.duration * _size(model) / _MAX_VALUES):
        names = [usual[-1], "rk4"] if h < finest else ["rk4"]
        if h >= largest / _MAX_STIFF_REFINEMENT:
            names.append("exponential-rosenbrock")
        for name in names:
            if _work(model, name, h) > _MAX_EXTRA_WORK:
                continue
            if all(_best_grade([name], truth, h) is _Grade.RIGHT for truth in solved):
                extra = "" if name in usual else name
                return model.with_experiment(
                    step=h, extra_method=extra, time_scale=close or largest
                )
    return model.with_experiment(step=close or largest)


def _halvings(largest: float, finest: float) -> Iterator[float]:
    h = largest
    while h >= max(finest, STEP_LIMITS[0]):
        yield h
        h = to_one_digit(h / 2)


def _size(model: Model) -> float:
    """In variables: the cost of an evaluation, or of storing a step if that is more."""
    stored_rows = len(model.names) + len(model.equations.outputs) + 1
    return max(model.equations.weight, stored_rows / 2)


def _work(model: Model, name: str, h: float) -> float:
    method = get_method(name)
    if objection(method, model):
        return math.inf
    return model.duration / h * evaluations_per_step(model, method) * model.equations.weight


def _largest_step(model: Model, truths: Sequence[Run]) -> float:
    spiking = [truth for truth in truths if truth.spike_count]
    return min(
        model.duration / (_MIN_SPIKING_STEPS if spiking else _MIN_QUIET_STEPS),
        shortest_pulse(truths[0].problem) / _STEPS_PER_PULSE,
        *map(_step_that_resolves_spikes, spiking),
    )


def _step_that_resolves_spikes(truth: Run) -> float:
    model = truth.model
    if model.spikes_are_resets and len(truth.spike_times) > 1:
        return float(np.median(np.diff(truth.spike_times))) / _STEPS_PER_RESET
    shapes = truth.shapes
    if not np.isfinite(shapes.widths).any():
        return math.inf
    steps_per_width = _STEPS_PER_SPIKE if model.has_gates else _STEPS_PER_SWING
    height = np.nanmax(shapes.peaks - shapes.troughs)
    upstroke = height / steepest_rise(truth.t, truth[model.watch])
    return float(min(np.nanmin(shapes.widths) / steps_per_width, _UPSTROKES_PER_STEP * upstroke))


def _best_grade(names: Sequence[str], truth: Run, h: float) -> _Grade:
    """That of the method which does best at this step."""
    best = _Grade.WRONG
    for name in reversed(names):  # the likeliest to be right comes last
        run = finish(run_method(truth.problem, get_method(name), h))
        if not judge(run, truth).fault:
            return _Grade.RIGHT
        if best is _Grade.WRONG and _is_close(run, truth):
            best = _Grade.CLOSE
    return best


def _is_close(run: Run, truth: Run) -> bool:
    """Whether a long train has about the right rate, or is right for its first spikes."""
    true_count = len(truth.spike_times)
    if true_count <= _FIRST_SPIKES:
        return False
    if abs((run.spike_count or 0) / true_count - 1) < MAX_RATE_ERROR:
        return True
    return not judge(run, truth, until=truth.spike_times[_FIRST_SPIKES]).fault
