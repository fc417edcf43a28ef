"""Cells of which some questions have no one right answer, found by the generator's own means."""

from dataclasses import replace

import numpy as np

from tests.generated.cells import Cell
from tests.generated.measures import Trace, crossings, error_of, spikes_of, trace_of
from tests.generated.solving import Solution, function_of, solve

SENSITIVE = "chaotic, or on a knife's edge"
GRAZES = "grazes the threshold"
AT_THE_END = "spikes as the run ends"

_NUDGE = 1e-4  # of each parameter, and far more than any solver's error
_NUDGED_TOLERANCE = 1e-7
_MAX_RESPONSE = 0.01  # to the nudge, of the duration or of an axis: a gain of 100
_END = 0.005  # of the duration, on each side of the run's end
_MAX_END = 2.0  # ms, or a long train would always have a spike there
_GRAZE = 0.5  # mV between a threshold and a peak
_GRAZE_OF_EVENT = 0.02  # mV; a cell with a reset often creeps up to its threshold
_CLEARANCE = 10  # mV on each side of the cell's threshold, which a clear spike crosses too


def nudged_solution(truth: Solution) -> Solution:
    """The solution with the input and the capacitance a little larger, to a little after the end."""
    cell = truth.cell
    parameters = dict(cell.parameters)
    for name, nudge in (("cm", _NUDGE), ("iapp", 2 * _NUDGE), ("amp", 2 * _NUDGE)):
        if name in parameters:
            parameters[name] = replace(parameters[name], value=parameters[name].value * (1 + nudge))
    nudged = replace(cell, parameters=parameters)
    return solve(nudged, _NUDGED_TOLERANCE, until=cell.duration + _end_of(cell))


def _end_of(cell: Cell) -> float:
    return min(_END * cell.duration, _MAX_END)


def doubt_about(truth: Solution, nudged: Solution, threshold: float | None = None) -> str:
    """Why a right run might count other spikes at this threshold, or else an empty text."""
    cell = truth.cell
    other = trace_of(nudged)
    spikes = spikes_of(other, truth, threshold)
    if (spikes > cell.duration - _end_of(cell)).any():
        return AT_THE_END
    if _grazes(truth, cell.threshold if threshold is None else threshold):
        return GRAZES
    if error_of(other, truth, "timing", threshold) > _MAX_RESPONSE * cell.duration:
        return SENSITIVE
    if not spikes.size and error_of(other, truth, "trace") > _MAX_RESPONSE:
        return SENSITIVE
    return ""


def _grazes(truth: Solution, threshold: float) -> bool:
    cell = truth.cell
    if cell.events:
        condition = function_of(cell, [cell.events[0].condition])
        levels = np.array([condition(0, state, 0, 0)[0] for state in truth.states.T])
        is_peak = (levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:])
        is_event = (np.diff(truth.t)[1:] == 0) & (levels[1:-1] >= 0)
        peaks = levels[1:-1][is_peak & ~is_event]
        if (np.abs(peaks) < _GRAZE_OF_EVENT).any():
            return True
    if cell.has_resets or cell.voltage not in cell.states:
        return False
    return len(_counts(trace_of(truth), cell.voltage, threshold, _GRAZE)) > 1


def clear_spike_count(truth: Solution) -> int | None:
    """How many spikes anyone would see, or None if that depends on where the threshold is put."""
    cell = truth.cell
    if cell.has_resets:
        return len(truth.resets)
    if cell.is_clamped or np.isinf(cell.threshold):
        return 0
    if truth[cell.voltage][0] > cell.threshold - _CLEARANCE:
        return None
    counts = _counts(trace_of(truth), cell.voltage, cell.threshold, _CLEARANCE)
    return counts.pop() if len(counts) == 1 else None


def _counts(trace: Trace, voltage: str, threshold: float, margin: float) -> set[int]:
    levels = (threshold - margin, threshold, threshold + margin)
    return {len(crossings(trace.t, trace.values[voltage], level)) for level in levels}
