"""What a count of spikes would hide about a true solution, and which equation it is of."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.methods.families import Method
from solvers.methods.named import METHODS, objection
from solvers.methods.senses import sense_of
from solvers.runs.run import Run
from solvers.system.senses import Sense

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
    if oscillation and not truth.model.equations.noises:  # with noise, any trace keeps moving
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


def sense_notice(truth: Run, methods: Iterable[Method] = METHODS.values()) -> str:
    """Sentences on which equation these methods solve and are held to, or none if there is only one."""
    if truth.sense is None:
        return ""
    model = truth.model
    interval = model.equations.noises[0].interval
    usable = [method for method in methods if not objection(method, model)]
    senses = {method.title: sense_of(truth.problem, method, interval) for method in usable}
    ito = [title for title, sense in senses.items() if sense is Sense.ITO]
    neither = [title for title, sense in senses.items() if sense is Sense.NEITHER]

    sentences = [
        "The noise's size depends on the state, so Itô's and Stratonovich's equations differ.",
        f"The true solution is of {truth.sense.equation}.",
    ]
    step = _number(interval, model.time_unit)
    if ito:
        sentences.append(
            f"At steps of {step} and above, best at its multiples, these solve Itô's and are judged "
            f"against its true solution: {', '.join(ito)}."
        )
    if neither:
        sentences.append(
            f"These solve neither, and are judged against Stratonovich's: {', '.join(neither)}."
        )
    if ito or neither:
        sentences.append(
            f"Below {step} every method tends to Stratonovich's, and is judged against it."
        )
    return " ".join(sentences)


def _number(value: float, unit: str = "") -> str:
    sign = "−" if value < 0 else ""
    return f"{sign}{abs(value):.12g} {unit}".rstrip()
