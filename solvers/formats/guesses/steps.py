"""The step that a model opens with: large enough for methods to differ, and for one to be right."""

from collections.abc import Sequence

import numpy as np

from solvers.core.work import finish
from solvers.formats.guesses.ranges import to_one_digit
from solvers.methods.named import get_method, objection, opening_methods
from solvers.runs.run import Run
from solvers.runs.simulation import run_method
from solvers.runs.verdict import RATE_TOLERANCE, judge
from solvers.system.model import Model
from solvers.system.problem import STEP_LIMITS
from solvers.truth.jumps import shortest_pulse

_STEPS_PER_SPIKE, _STEPS_PER_SWING = 3.5, 30  # 0.4 ms for a squid, and 0.1 for Van der Pol
_UPSTROKES_PER_STEP, _STEPS_PER_PULSE = 1.2, 5
_STEPS_PER_RESET = 10  # in the usual time between two
_FEWEST_STEPS, _QUIET_STEPS = 50, 200  # in a run with spikes, and in one without
_MOST_WORK, _MOST_TRIED = (
    4e6,
    1.5e6,
)  # steps × variables: in the opening run, and in one that is tried
_FIRST_SPIKES = 8


def opening_step(model: Model, truths: Sequence[Run]) -> float:
    """If no affordable step keeps every spike, as in chaos, one that comes close serves."""
    equations, has_spikes = model.equations, any(truth.spike_count for truth in truths)
    weight = max(equations.weight, (len(model.names) + len(equations.outputs) + 1) / 2)
    finest = max(model.duration * weight / _MOST_WORK, STEP_LIMITS[0])
    h = min(
        model.duration / (_FEWEST_STEPS if has_spikes else _QUIET_STEPS),
        shortest_pulse(truths[0].problem) / _STEPS_PER_PULSE,
        *(_resolving(truth) for truth in truths if truth.spike_count),
    )
    first = h = to_one_digit(max(h, finest))
    truths, fallback = [truth for truth in truths if truth.status == "ok"], None
    while h >= finest and all(t.problem.duration * weight / h <= _MOST_TRIED for t in truths[-1:]):
        whole, early = np.all([(True, True), *(_is_kept(truth, h) for truth in truths)], axis=0)
        if whole:
            return h
        fallback, h = fallback or (h if early else None), to_one_digit(h / 2)
    return fallback or first


def _resolving(truth: Run) -> float:
    if not truth.model.has_threshold and len(gaps := np.diff(truth.spike_times)):
        return float(np.median(gaps)) / _STEPS_PER_RESET
    (peaks, widths, troughs), trace = truth.shapes, truth[truth.model.watch]
    if not np.isfinite(widths).any():
        return np.inf
    has_gates = any(variable.gate for variable in truth.model.variables)
    lengths = np.diff(truth.t)
    steepest = (np.diff(trace)[lengths > 0] / lengths[lengths > 0]).max()
    return float(
        min(
            np.nanmin(widths) / (_STEPS_PER_SPIKE if has_gates else _STEPS_PER_SWING),
            _UPSTROKES_PER_STEP * np.nanmax(peaks - troughs) / steepest,
        )
    )


def _is_kept(truth: Run, h: float) -> tuple[bool, bool]:
    """Whether some opening method gets the whole run right, and whether one comes close."""
    early, until = False, [*truth.spike_times[_FIRST_SPIKES:], np.inf][0]
    for method in map(get_method, reversed(opening_methods(truth.model))):
        if not objection(method, truth.model):
            run = finish(run_method(truth.problem, method, h))
            if not judge(run, truth).fault:
                return True, True
            counts = run.spike_count or 0, len(truth.spike_times)
            is_near = counts[1] > _FIRST_SPIKES and abs(counts[0] / counts[1] - 1) < RATE_TOLERANCE
            early = early or is_near or not judge(run, truth, until=until).fault
    return False, early
