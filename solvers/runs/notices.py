"""What a count of spikes would hide about a true solution."""

from typing import NamedTuple

import numpy as np

from solvers.runs.run import Run

_FEWEST_CYCLES = 2  # in the later half of the time after the last spike
_SUSTAINED = 0.9  # of its size, kept from one half of that stretch to the next
_NOISE = 1e-4  # of the trace's size


class Oscillation(NamedTuple):
    low: float
    high: float


def uncounted_oscillation(truth: Run) -> Oscillation | None:
    """One that outlasts the last spike, and goes on for as long as the stimulus does."""
    problem = truth.problem
    end = min(
        truth.t[-1], problem.stimulus.stop if problem.amplitude and problem.stimulus else np.inf
    )
    begin = truth.spike_times[truth.spike_times < end].max(initial=0)
    first, middle, last = np.searchsorted(truth.t, begin + (end - begin) * np.array([0.5, 0.75, 1]))
    if truth.status == "unstable" or not first < middle < last:
        return None
    trace = truth[truth.model.watch]
    late, size = trace[first:last], np.ptp(trace[middle:last])
    is_high = late > (late.min() + late.max()) / 2
    cycles = np.count_nonzero(is_high[1:] & ~is_high[:-1])
    is_lasting = size > max(_SUSTAINED * np.ptp(trace[first:middle]), _NOISE * np.abs(late).max())
    if cycles < _FEWEST_CYCLES or not is_lasting:
        return None
    return Oscillation(float(late.min()), float(late.max()))


def quiet_notice(truth: Run) -> str:
    """A sentence on an oscillation that is not counted, or on a cell that does not fire."""
    model, problem = truth.model, truth.problem
    if swing := uncounted_oscillation(truth):
        digits = 2 + int(np.log10(max(1, max(map(abs, swing)) / (swing.high - swing.low))))
        low, high = (_number(float(f"{level:.{digits}g}")) for level in swing)
        why = f"below the threshold of {_number(problem.threshold, model.watched.unit)}"
        if swing.high >= problem.threshold:
            why = "too little to count as spikes"
        return f"The true {model.watch} keeps oscillating between {low} and {high}, {why}."
    drive = model.drive
    if truth.spike_count != 0 or truth.status != "ok" or not drive or not model.experiment.input:
        return ""
    is_cell = any(variable.gate for variable in model.variables) or not model.has_threshold
    if not (model.experiment.firing or is_cell):
        return ""
    if problem.is_amplitude(drive.name):
        return f"This cell does not fire at {_number(problem.amplitude, drive.unit)}."
    value = _number(problem.parameters[drive.name], drive.unit)
    stimulus = " with this stimulus" * bool(problem.amplitude)
    return f"This cell does not fire at {drive.name} = {value}{stimulus}."


def _number(value: float, unit: str = "") -> str:
    return f"{value + 0.0:.12g}".replace("-", "−", value < 0) + f" {unit}".rstrip()
