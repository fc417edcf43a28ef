"""What kind of cell this is, read from its true solution.

Every test here compares two of the cell's own times, so its units and its file's format play no part.
"""

from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from solvers.engine.evaluation import coefficients, slopes
from solvers.runs.horizon import judged_spikes
from solvers.runs.measure import durations_so_far, steepest_rise
from solvers.runs.run import Run
from solvers.system.behaviour import Behaviour
from solvers.system.model import Model
from solvers.system.presentation import Measure

_MIN_CYCLES = 3  # fewer crossings may be a transient
# A beat is long by three measures. Heart cells have at least 100, 75 and 12 of them. A neuron may
# pass one or two, through an instantaneous gate or a slow tail, so all three are asked for.
_MIN_APD_IN_UPSTROKES = 80
_MIN_WIDTH_IN_UPSTROKES = 10
_MIN_APD_IN_TIME_CONSTANTS = 4  # of the resting membrane
_PROBE = 1e-3  # of the range of the voltage: a rise over which its rate is still linear


@cached(WeakKeyDictionary(), key=lambda truth: truth)
def behaviour_of(truth: Run) -> Behaviour:
    if not judged_spikes(truth, truth).size:
        return Behaviour.QUIET
    if not _is_membrane(truth.model) and len(truth.spike_times) >= _MIN_CYCLES:
        return Behaviour.OSCILLATING
    if _has_long_beats(truth):
        return Behaviour.BEATING
    return Behaviour.SPIKING


def measures_of(truth: Run) -> list[Measure]:
    """The columns of a table of runs: the model's own measures, then those of its behaviour."""
    model = truth.model
    measures = [
        *truth.problem.theory.measures,
        Measure("timing_error", "Timing error", model.time_unit),
        Measure("frequency", "Frequency", model.rate_unit.name, digits=4),
        Measure("peak", "Peak", model.watched.unit),
        Measure("width", "Width", model.time_unit),
    ]
    if Behaviour.BEATING in (behaviour_of(truth), model.behaviour):
        measures.append(Measure("apd90", "APD90", model.time_unit, digits=4))
    return measures


def _is_membrane(model: Model) -> bool:
    """Whether it has an input, a gate or a reset, none of which a plain oscillator has."""
    return model.experiment.input is not None or model.has_gates or model.spikes_are_resets


def _has_long_beats(truth: Run) -> bool:
    shapes = truth.shapes
    heights = shapes.peaks - shapes.troughs
    if not np.isfinite(heights).any():
        return False
    upstroke = np.nanmax(heights) / steepest_rise(truth.t, truth[truth.model.watch])
    width = np.median(durations_so_far(shapes.widths, truth.spike_times, truth.t[-1]))
    if width < _MIN_WIDTH_IN_UPSTROKES * upstroke:
        return False
    apd = np.median(durations_so_far(truth.beats, truth.spike_times, truth.t[-1]))
    if apd < _MIN_APD_IN_UPSTROKES * upstroke:
        return False
    return bool(apd * _decay_rate_at_rest(truth) >= _MIN_APD_IN_TIME_CONSTANTS)


def _decay_rate_at_rest(truth: Run) -> float:
    """One over the membrane's time constant, where it is lowest before its first spike."""
    model = truth.model
    before_first_spike = truth.t <= truth.spike_times[0]
    rest = truth.states[:, [truth[model.watch][before_first_spike].argmin()]]
    watch = model.index(model.watch)
    constants = truth.problem.constant_column
    rise = _PROBE * np.ptp(truth[model.watch])
    raised = rest.copy()
    raised[watch] += rise
    change = slopes(model.equations, raised, constants) - slopes(model.equations, rest, constants)
    a, _ = coefficients(model.equations, rest, constants)
    # The coefficient misses a rectifier's current, and an instant gate can cancel the slope.
    return float(max(-a[watch, 0], -change[watch, 0] / rise))
