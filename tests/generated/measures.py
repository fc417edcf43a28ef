"""The generator's own measures of a run, in the cell's own units and names."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from tests.generated.solving import Floats, Solution

MIN_BEAT = 100  # ms: an APD90 that only a heart cell has
_REARM = 5.0  # mV below the threshold, to which V must fall between two spikes
_MIN_VOLTAGE_RANGE = 5.0  # mV: nobody would plot a membrane on a finer axis
_MIN_GATE_RANGE = 0.05  # likewise, of a gate
_SAMPLES = 20_001  # on which a true solution's crossings are sought, besides its own steps
_PIXELS = 400  # across a plot
_VISIBLE = 0.02  # of an axis: the thickness of a line
_VISIBLE_ON_AVERAGE = 0.003  # of an axis, where no spike takes the eye
_VISIBLE_IN_APD = 0.01
_MAX_DRIFT = 1e-3  # of a sum that is 1
_ROUNDING = 1e-12


class Trace(NamedTuple):
    """A run by anyone. It may hold only some variables. A cell with resets needs their times."""

    t: Floats
    values: Mapping[str, Floats]
    resets: Floats | None = None


@lru_cache(maxsize=2)
def trace_of(truth: Solution) -> Trace:
    """The true solution, finely enough for straight lines."""
    times = np.union1d(truth.t, np.linspace(0, truth.t[-1], _SAMPLES))
    return Trace(times, {name: truth.at(name, times) for name in truth.cell.states}, truth.resets)


def crossings(t: Floats, v: Floats, threshold: float, rearm: float | None = None) -> Floats:
    """The times at which v rises through the threshold, having been below `rearm` since the last."""
    rearm = threshold - _REARM if rearm is None else rearm
    times = []
    previous = -1
    for k in np.flatnonzero((v[:-1] < threshold) & (v[1:] >= threshold)):
        if previous < 0 or v[previous + 1 : k + 1].min() < rearm:
            times.append(t[k] + (threshold - v[k]) / (v[k + 1] - v[k]) * (t[k + 1] - t[k]))
        previous = int(k)
    return np.array(times)


def spikes_of(trace: Trace, truth: Solution, threshold: float | None = None) -> Floats:
    """The resets, or else the crossings of this threshold, which is the cell's own by default."""
    cell = truth.cell
    if cell.has_resets:
        assert trace.resets is not None
        return trace.resets
    if cell.voltage not in cell.states:
        return np.array([])
    level = cell.threshold if threshold is None else threshold
    return crossings(trace.t, trace.values[cell.voltage], level)


def apd90s(t: Floats, v: Floats, spikes: Floats) -> Floats:
    """The time from each spike until V is 90% of the way back. It is NaN if V never gets there."""
    durations = np.full(len(spikes), np.nan)
    bounds = [*np.searchsorted(t, spikes), len(t)]
    last_peak = 0
    for k, spike in enumerate(spikes):
        peak = bounds[k] + int(v[bounds[k] : bounds[k + 1]].argmax())
        level = 0.1 * v[peak] + 0.9 * v[last_peak : peak + 1].min()
        falls = crossings(t[peak : bounds[k + 1]], -v[peak : bounds[k + 1]], -level)
        if falls.size:
            durations[k] = falls[0] - spike
        last_peak = peak
    return durations


def axis_of(truth: Solution, name: str) -> float:
    """The height of the axis on which someone would plot this variable."""
    values = truth[name]
    role = truth.cell.states[name].role
    if role == "voltage":
        return max(float(np.ptp(values)), _MIN_VOLTAGE_RANGE)
    least = _MIN_GATE_RANGE if role in ("gate", "occupancy") else 1e-9
    return max(float(np.ptp(values)), float(np.abs(values).max()), least)


def trace_errors(trace: Trace, truth: Solution) -> dict[str, float]:
    """Each variable's root mean square error, as a share of its axis, if it acts on the cell."""
    inside = trace.t <= truth.cell.duration
    errors = {}
    for name, values in trace.values.items():
        if truth.cell.states[name].role not in ("timer", "inert"):
            differences = values[inside] - truth.at(name, trace.t[inside])
            errors[name] = float(np.sqrt(np.mean(differences**2))) / axis_of(truth, name)
    return errors


def error_of(
    trace: Trace, truth: Solution, criterion: str, threshold: float | None = None
) -> float:
    """What a goal's tolerance applies to: ms for "timing", "count" and "apd", and else a fraction.

    It is infinite if the run is not finite, or has lost or gained a spike.
    """
    if not all(np.isfinite(values).all() for values in trace.values.values()):
        return math.inf
    if criterion == "trace":
        return max(trace_errors(trace, truth).values(), default=0.0)
    true = trace_of(truth)
    true_spikes = spikes_of(true, truth, threshold)
    spikes = spikes_of(trace, truth, threshold)
    spikes = spikes[spikes <= truth.cell.duration + trace.t[-1] - trace.t[-2]]  # its last step
    voltage = truth.cell.voltage
    if criterion == "cycle":
        if min(len(spikes), len(true_spikes)) < 2:
            return math.inf
        ratios = _last_cycle(trace, voltage, spikes) / _last_cycle(true, voltage, true_spikes)
        return float(np.abs(ratios - 1).max())
    if len(spikes) != len(true_spikes):
        return math.inf
    if criterion == "apd":
        true_beats = apd90s(true.t, true.values[voltage], true_spikes)
        errors = np.abs(apd90s(trace.t, trace.values[voltage], spikes) - true_beats)
        return float(np.nan_to_num(errors[np.isfinite(true_beats)], nan=math.inf).max(initial=0))
    return float(np.abs(spikes - true_spikes).max(initial=0))


def _last_cycle(trace: Trace, name: str, spikes: Floats) -> Floats:
    """Its period and its amplitude."""
    inside = (trace.t >= spikes[-2]) & (trace.t <= spikes[-1])
    return np.array([spikes[-1] - spikes[-2], np.ptp(trace.values[name][inside])])


def looks_true(trace: Trace, truth: Solution, threshold: float | None = None) -> bool:
    """Whether nobody could tell a run from the true solution in a plot of any variable that acts."""
    cell = truth.cell
    if error_of(trace, truth, "timing", threshold) > cell.duration / _PIXELS:
        return False
    true = trace_of(truth)
    spikes = spikes_of(true, truth, threshold)
    if not spikes.size and error_of(trace, truth, "trace") > _VISIBLE_ON_AVERAGE:
        return False
    if spikes.size and not cell.has_resets:
        beats = apd90s(true.t, true.values[cell.voltage], spikes)
        longest = np.nan_to_num(beats).max()
        allowed = max(_VISIBLE_IN_APD * longest, cell.duration / _PIXELS)
        if error_of(trace, truth, "apd", threshold) > allowed:
            return False
    acting = [name for name in trace.values if cell.states[name].role not in ("timer", "inert")]
    return _is_lawful(trace, truth) and all(_gap(trace, truth, name) <= _VISIBLE for name in acting)


def _is_lawful(trace: Trace, truth: Solution) -> bool:
    """Whether no amount is negative, no share is above 1, and a whole scheme adds up to 1."""
    roles = {name: truth.cell.states[name].role for name in trace.values}
    for name, values in trace.values.items():
        if roles[name] in ("gate", "occupancy", "pool") and values.min() < -_ROUNDING:
            return False
        if roles[name] in ("gate", "occupancy") and values.max() > 1 + _ROUNDING:
            return False
    if "si" not in roles:
        return True
    total = sum(trace.values[name] for name, role in roles.items() if role == "occupancy")
    return bool(np.abs(total - 1).max() < _MAX_DRIFT)


def _gap(trace: Trace, truth: Solution, name: str) -> float:
    """How far either curve gets from the other's neighbouring pixels, as a share of the axis."""
    true = trace_of(truth)
    low, high = _pixels(trace.t, trace.values[name], truth.cell.duration)
    true_low, true_high = _pixels(true.t, true.values[name], truth.cell.duration)
    gaps = [high - maximum_filter1d(true_high, 3), minimum_filter1d(true_low, 3) - low]
    if not (truth.cell.has_resets and name == truth.cell.voltage):  # no step shows a reset's peak
        gaps += [true_high - maximum_filter1d(high, 3), minimum_filter1d(low, 3) - true_low]
    return float(np.max(gaps)) / axis_of(truth, name)


def _pixels(t: Floats, values: Floats, duration: float) -> tuple[Floats, Floats]:
    """The lowest and the highest value of a curve in each column of a plot."""
    edges = np.linspace(0, duration, _PIXELS + 1)
    at_edges = np.interp(edges, t, values)
    low = np.minimum(at_edges[:-1], at_edges[1:])
    high = np.maximum(at_edges[:-1], at_edges[1:])
    inside = t < duration
    columns = np.searchsorted(edges, t[inside], side="right") - 1
    np.minimum.at(low, columns, values[inside])
    np.maximum.at(high, columns, values[inside])
    return low, high
