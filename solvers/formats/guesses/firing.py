"""Find an input at which a silent cell fires.

`reach` is always the watched variable's `linear_range`. A peak that is larger than that is a spike.
"""

import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.engine.evaluation import coefficients, slopes
from solvers.formats.guesses.excitation import only_follows_input
from solvers.formats.guesses.linearity import linear_range, typical_state
from solvers.formats.guesses.peaks import Peaks, peak_count, peaks_of
from solvers.formats.guesses.ranges import extent
from solvers.formats.guesses.rounding import rounded, to_one_digit
from solvers.formats.guesses.survey import cut_at, evaluation_budget, loose_truth
from solvers.runs.run import Run
from solvers.system.model import AMPLITUDE, Firing
from solvers.system.problem import Problem, checked_problem
from solvers.truth.jumps import piece_middles

_ROUND_DIGITS = (1, 2, 3, 5)  # the inputs that are tried in each decade
_WEAKEST = 0.01  # of the input that would just cross the linear range; some cells need no more
_MAX_RAISED = 24  # inputs, which is six decades
_LOWERED = (0.7, 0.5, 0.3, 0.2, 0.1, 0)  # shares of the file's input, which may block the cell
_MAX_PAST_ONSET = 6  # inputs that are tried after the first spike, in search of a train

# A probe lasts this many of the file's durations, as firing is slow near its onset.
_LENGTHENING = 5
_PROBE_SHARE = 12  # one probe may take a twelfth of the budget
_SHORTENING = 8  # a probe that takes more is tried again, this many times shorter,
_MAX_TRIES = 5  # up to this many tries

_MIN_TRAIN = 3  # spikes
_SPIKES_SHOWN = 6  # in the duration that is offered: about as many as the paper's neuron fires
_DURATION_PER_LAST_SPIKE = 5  # with no train, so that the silence after the spikes shows
_MIN_HEIGHT = 0.6  # of the tallest spike: a train of smaller ones is on the way to a block
_SANE_INPUTS = (1e-100, 1e100)  # outside these, an estimate comes from an overflow


class Fired(NamedTuple):
    """A way to make a cell fire, and the run that shows it."""

    firing: Firing
    run: Run


def firing_input(truth: Run) -> Firing | None:
    """For a silent experiment: the model's usual way to fire if it works here, or else a new one."""
    model = truth.model
    problem = truth.problem
    if not model.drive or not model.experiment.input:
        return None
    name = model.drive.name
    is_stimulus = problem.is_amplitude(name)
    usual_value = model.usual_current if is_stimulus else model.experiment.input.value
    usual = model.experiment.firing or Firing(usual_value, model.duration)
    if _fires(problem, name, usual):
        return usual
    failed_when_loaded = not model.experiment.firing and problem == checked_problem(model, {})
    if is_stimulus or failed_when_loaded:
        return None
    fired = find_firing(truth, linear_range(truth))
    if fired and _fires(problem, name, fired.firing):
        return fired.firing
    return None


def find_firing(usual: Run, reach: float) -> Fired | None:
    """The weakest round value of the input that gives a train of spikes, or else a single spike."""
    duration = _LENGTHENING * min(usual.problem.duration, usual.model.duration)
    budget = evaluation_budget(usual.model)
    usual_count = 0 if only_follows_input(usual, peaks_of(usual)) else peak_count(usual, reach / 2)
    first: Fired | None = None
    tries_past_onset = 0
    tallest = 0.0
    for value in _inputs_to_try(usual, reach):
        run, evaluations = _probe(usual, value, duration)
        budget -= evaluations
        if first:
            tries_past_onset += 1
        if budget < 0 or tries_past_onset > _MAX_PAST_ONSET:
            break
        if run is None:
            continue
        peaks = peaks_of(run)
        if np.count_nonzero(peaks.prominences >= reach) <= usual_count:
            continue
        if only_follows_input(run, peaks):
            continue
        duration = run.problem.duration
        tallest = max(tallest, peaks.size)
        if _is_train(peaks, tallest):
            return _cut_for_display(value, run, peaks)
        first = first or _cut_for_display(value, run, peaks)
    return first


def paced(usual: Run) -> Fired | None:
    """A cell whose file has its pacing switched off, under the current that the file suggests."""
    amplitude = usual.model.experiment.input_scale
    if not amplitude or usual.problem.amplitude or not usual.problem.stimulus:
        return None
    problem = usual.problem.varied(AMPLITUDE, amplitude)
    run = loose_truth(problem, evaluation_budget(usual.model))
    if run is None or run.status != "ok" or only_follows_input(run, peaks_of(run)):
        return None
    return Fired(Firing(amplitude, problem.duration), run)


def input_scale(usual: Run, reach: float, firing: Firing | None) -> float:
    """Return a signed value of the input that is large enough to move the cell, or else 0.

    It is the larger of the file's value and the one that fires. If both are 0, it is estimated.
    """
    current = usual.model.experiment.input
    if current is None:
        return 0.0
    known = max(current.value, firing.value if firing else 0, key=abs)
    if known:
        return known
    low, high = extent(usual[usual.model.watch])
    return to_one_digit(_input_for(usual, reach if math.isfinite(reach) else high - low))


def _fires(problem: Problem, name: str, firing: Firing) -> bool:
    tried = replace(problem.varied(name, firing.value), duration=firing.duration)
    run = loose_truth(tried, evaluation_budget(problem.model))
    return run is not None and bool(run.spike_count)


def _inputs_to_try(usual: Run, reach: float) -> list[float]:
    """Return the file's input raised more and more, then lowered, or [] if it cannot be varied."""
    current = usual.model.experiment.input
    if current is None or current not in usual.model.parameters or math.isinf(reach):
        return []
    enough = _input_for(usual, reach)
    if not enough:
        return []
    given = usual.problem.parameters[current.name]
    values = [given + extra for extra in _round_values_from(_WEAKEST * enough)]
    if given:
        values += [given * share for share in _LOWERED]
    return [float(f"{value:.3g}") for value in values]


def _round_values_from(weakest: float) -> list[float]:
    """Return round values that grow in size from `weakest`, and have its sign."""
    decades = itertools.count(math.floor(math.log10(abs(weakest))))
    sizes = (float(f"{digit}e{decade}") for decade in decades for digit in _ROUND_DIGITS)
    large_enough = (size for size in sizes if size >= abs(weakest))
    return [math.copysign(size, weakest) for size in itertools.islice(large_enough, _MAX_RAISED)]


def _input_for(run: Run, rise: float) -> float:
    """The input that would raise the watched variable by so much against its leak, or else 0."""
    model = run.model
    assert model.input_index is not None
    times = piece_middles(run.problem)  # the equations may let the input in only for a while
    states = np.repeat(typical_state(run), len(times), axis=1)
    constants = run.problem.constant_column
    nudge = abs(constants[model.input_index, 0]) or 1
    nudged = constants.copy()
    nudged[model.input_index] += nudge
    with np.errstate(all="ignore"):
        before = slopes(model.equations, states, constants, times)
        after = slopes(model.equations, states, nudged, times)
        gains = np.nan_to_num((after - before) / nudge)

    entered = model.index(model.watch)
    if not gains[entered].any():  # it may enter another compartment, whose voltage is of a kind
        entered = int(gains.any(axis=1).argmax())
    gain = float(max(gains[entered], key=abs))
    if not gain:
        return 0.0
    a, _ = coefficients(model.equations, states, constants)
    leak = max(abs(float(np.nan_to_num(a[entered, 0]))), 1 / model.duration)
    needed = rise * leak / gain
    return needed if _SANE_INPUTS[0] < abs(needed) < _SANE_INPUTS[1] else 0.0


def _probe(usual: Run, value: float, duration: float) -> tuple[Run | None, int]:
    """The run at this input, shortened if it fires too much, and about the evaluations spent."""
    current = usual.model.experiment.input
    assert current
    problem = usual.problem.varied(current.name, value)
    budget = evaluation_budget(usual.model) // _PROBE_SHARE
    for failures in range(_MAX_TRIES):
        run = loose_truth(replace(problem, duration=duration / _SHORTENING**failures), budget)
        if run:
            spent = run.evaluations + failures * budget // _SHORTENING
            return (run if run.status == "ok" else None), spent
    return None, _MAX_TRIES * budget


def _is_train(peaks: Peaks, tallest: float) -> bool:
    is_tall = np.median(peaks.prominences) > _MIN_HEIGHT * tallest
    return bool(is_tall) and peaks.are_lasting and len(peaks.times) >= _MIN_TRAIN


def _cut_for_display(value: float, run: Run, peaks: Peaks) -> Fired:
    """Return the firing at this input, with its run cut to a round duration.

    A train is cut between two spikes, or a small delay would change the count.
    """
    if len(peaks.times) < _MIN_TRAIN:
        wanted = to_one_digit(peaks.times[-1] * _DURATION_PER_LAST_SPIKE)
        duration = min(wanted, run.problem.duration)
    else:
        before, after = peaks.times[: _SPIKES_SHOWN + 1][-2:]
        duration = rounded((before + after) / 2, (after - before) / 2)
    return Fired(Firing(value, duration), cut_at(run, duration))
