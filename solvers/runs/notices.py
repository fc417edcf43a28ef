"""What a count of spikes would hide about a true solution."""

import math
from typing import NamedTuple

import numpy as np

from solvers.runs.run import Run

_MIN_CYCLES = 2  # in the later half of the time after the last spike; one may be a rebound
_SUSTAINED = 0.9  # of its size, kept from one quarter to the next; a damped ringing keeps less
_NOISE = 1e-4  # of the trace's size: a smaller swing may be the solver's own error


class Oscillation(NamedTuple):
    low: float
    high: float


def uncounted_oscillation(truth: Run) -> Oscillation | None:
    """An oscillation that outlasts the last spike and goes on while the stimulus does, or None."""
    if truth.status == "unstable":
        return None
    end = truth.t[-1]
    stimulus = truth.problem.stimulus
    if stimulus and stimulus.amplitude:
        end = min(end, stimulus.stop)
    begin = truth.spike_times[truth.spike_times < end].max(initial=0)
    half, three_quarters, last = np.searchsorted(
        truth.t, begin + (end - begin) * np.array([0.5, 0.75, 1])
    )
    if not half < three_quarters < last:
        return None

    trace = truth[truth.model.watch]
    late = trace[half:last]
    is_high = late > (late.min() + late.max()) / 2
    cycles = np.count_nonzero(is_high[1:] & ~is_high[:-1])
    earlier_swing = np.ptp(trace[half:three_quarters])
    last_swing = np.ptp(trace[three_quarters:last])
    is_lasting = last_swing > max(_SUSTAINED * earlier_swing, _NOISE * np.abs(late).max())
    if cycles < _MIN_CYCLES or not is_lasting:
        return None
    return Oscillation(float(late.min()), float(late.max()))


def quiet_notice(truth: Run) -> str:
    """A sentence on an oscillation that is not counted, or on a cell that does not fire, or none."""
    oscillation = uncounted_oscillation(truth)
    if oscillation:
        return _on_oscillation(truth, oscillation)
    if truth.spike_count == 0 and truth.status == "ok":
        return _on_silence(truth)
    return ""


def _on_oscillation(truth: Run, oscillation: Oscillation) -> str:
    model = truth.model
    threshold = truth.problem.threshold
    low, high = oscillation
    # Enough digits to tell the two ends apart.
    digits = 2 + int(math.log10(max(1, max(abs(low), abs(high)) / (high - low))))
    ends = " and ".join(_number(float(f"{level:.{digits}g}")) for level in oscillation)
    if high >= threshold:
        why = "too little to count as spikes"
    else:
        why = f"below the threshold of {_number(threshold, model.watched.unit)}"
    return f"The true {model.watch} keeps oscillating between {ends}, {why}."


def _on_silence(truth: Run) -> str:
    model = truth.model
    problem = truth.problem
    drive = model.drive
    could_fire = model.experiment.firing or model.has_gates or model.spikes_are_resets
    if not drive or not model.experiment.input or not could_fire:
        return ""
    if problem.is_amplitude(drive.name):
        return f"This cell does not fire at {_number(problem.amplitude, drive.unit)}."
    setting = f"{drive.name} = {_number(problem.parameters[drive.name], drive.unit)}"
    if problem.amplitude:
        return f"This cell does not fire at {setting} with this stimulus."
    return f"This cell does not fire at {setting}."


def _number(value: float, unit: str = "") -> str:
    sign = "−" if value < 0 else ""
    return f"{sign}{abs(value):.12g} {unit}".rstrip()
