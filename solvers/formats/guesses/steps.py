"""The step that a model opens with: large enough for methods to differ, and for one to be right."""

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from solvers.core.work import finish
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

# In steps × variables. The first keeps a slider live, and the second keeps loading quick.
_MAX_OPENING_WORK = 4e6
_MAX_TRIAL_WORK = 1.5e6
_FIRST_SPIKES = 8  # a run that is right for this many is close enough to be worth seeing


class _Grade(IntEnum):
    WRONG = 0
    CLOSE = 1
    RIGHT = 2


def opening_step(model: Model, truths: Sequence[Run]) -> float:
    """The largest step, by halving, at which some opening method is right on each of the truths.

    If no affordable step is, as in chaos, the largest one that comes close serves.
    """
    stored_rows = len(model.names) + len(model.equations.outputs) + 1
    weight = max(model.equations.weight, stored_rows / 2)
    finest = max(model.duration * weight / _MAX_OPENING_WORK, STEP_LIMITS[0])
    largest = to_one_digit(max(_largest_step(model, truths), finest))
    solved = [truth for truth in truths if truth.status == "ok"]
    if not solved:
        return largest

    h = largest
    close = None
    while h >= finest and solved[-1].problem.duration * weight / h <= _MAX_TRIAL_WORK:
        grade = min(_best_grade(truth, h) for truth in solved)
        if grade is _Grade.RIGHT:
            return h
        if grade is _Grade.CLOSE and close is None:
            close = h
        h = to_one_digit(h / 2)
    return close or largest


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


def _best_grade(truth: Run, h: float) -> _Grade:
    """That of the opening method which does best at this step."""
    best = _Grade.WRONG
    for name in reversed(opening_methods(truth.model)):  # the likeliest to be right comes last
        method = get_method(name)
        if objection(method, truth.model):
            continue
        run = finish(run_method(truth.problem, method, h))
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
