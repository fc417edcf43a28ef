"""The checks on a run. Each compares one thing with the true solution, and may give a finding."""

import math
from collections.abc import Callable

import numpy as np

from solvers.runs.agreement import MAX_BRIEF_ERROR, Distance, departure
from solvers.runs.findings import Finding, Topic
from solvers.runs.goal import CLOSE
from solvers.runs.horizon import spikes_until
from solvers.runs.pairing import RunPair, headline_of
from solvers.runs.run import Run
from solvers.runs.scales import timers

Check = Callable[[RunPair], Finding | None]

MAX_APD_ERROR = 0.03  # of the APD90: about 10 ms in a ventricle, which a plot of one beat shows
MAX_RATE_ERROR = 0.1  # of a firing rate in chaos, which varies by about that much between runs
# An error that is known, or allowed, may show up this many times larger elsewhere in the traces.
_LEEWAY = 2
_MIN_SWING = 0.1  # of its size, for a variable that hardly takes part in a cycle


def spike_count(pair: RunPair) -> Finding | None:
    if pair.counts_agree:
        return None
    count = len(pair.spikes)
    true_count = len(pair.true_spikes)
    return Finding(Topic.SPIKE_COUNT, tally(count, true_count), count, true_count)


def ringing(pair: RunPair) -> Finding | None:
    """Whether a spike crosses the threshold several times, which the detector counts as one."""
    model = pair.run.model
    if not pair.counts_agree or model.spikes_are_resets or model.equations.noises:
        return None
    count = _crossings(pair.run, pair.end)
    if count <= len(pair.spikes):
        return None
    true_count = _crossings(pair.truth, pair.end)
    if count <= true_count or true_count > len(pair.true_spikes):  # the truth's may just touch it
        return None
    words = f"{model.watch} crosses the threshold {count:,} times, not {true_count:,}"
    return Finding(Topic.TRACE, words, count, true_count)


def _crossings(run: Run, end: float) -> int:
    is_above = run[run.model.watch][: np.searchsorted(run.t, end) + 1] >= run.problem.threshold
    return int(np.count_nonzero(is_above[1:] & ~is_above[:-1]))


def warning(pair: RunPair) -> Finding | None:
    """Whether the run kept the laws of its equations: gates, signs and conserved sums."""
    if not pair.run.health.fault:
        return None
    return Finding(Topic.WARNING, pair.run.health.fault)


def tolerance(pair: RunPair) -> Finding | None:
    if math.isinf(pair.error):
        return None
    return on_tolerance(pair.error, pair.goal.tolerance, pair.goal.unit)


def on_tolerance(error: float, allowed: float, unit: str) -> Finding:
    """The finding that a run with this error gets. A fraction has no unit."""
    unit = unit.removesuffix("%")
    return Finding(Topic.GOAL, "misses the tolerance", error, allowed, unit, fails=error > allowed)


def furthest_trace(pair: RunPair) -> Finding | None:
    """Names the variable that misses a tolerance on the traces."""
    if pair.goal.criterion != "trace" or not pair.counts_agree:
        return None
    if pair.error <= pair.goal.tolerance:
        return None
    distance = pair.trace_error
    variable = pair.run.model.variables[distance.variable]
    percent = float(f"{100 * distance.size:.2g}")
    words = f"{variable.name} is {'far' if percent >= 100 else f'{percent:g}%'} off"
    return Finding(Topic.TRACE, words, distance.found, distance.true, variable.unit)


def traces(pair: RunPair) -> Finding | None:
    """Whether every variable stays near the true solution, in a run that meets its goal."""
    if pair.run is pair.truth or not pair.counts_agree or pair.error > pair.goal.tolerance:
        return None
    if headline_of(pair.truth):  # the model's own measure then speaks for the traces
        return None
    slack = _LEEWAY * (pair.shift + (pair.run.h or pair.end))
    distance = departure(pair.run, pair.truth, pair.end, slack)
    return _on_trace(pair, distance) if distance else None


def beat_duration(pair: RunPair) -> Finding | None:
    """Whether each APD90 is near the true one, unless the goal has its own tolerance for that."""
    if pair.goal.criterion == "apd" or not pair.counts_agree or not pair.spikes.size:
        return None
    true = pair.true_beats.durations
    shares = pair.apd_errors / np.maximum(true, np.finfo(float).tiny)
    worst = shares.argmax()
    if shares[worst] <= MAX_APD_ERROR:
        return None
    found = pair.beats.durations[worst]
    unit = pair.run.model.time_unit
    words = f"APD90 is {_both_values(found, true[worst], unit)}"
    return Finding(Topic.APD, words, found, true[worst], unit)


def late_rate(pair: RunPair) -> Finding | None:
    """Whether the run fires about as often as the true solution, once that is no longer trusted."""
    begin = pair.truth.trusted_until
    end = pair.run.problem.duration
    if begin >= end:
        return None
    count = np.count_nonzero(spikes_until(pair.run, end) > begin)
    true_count = np.count_nonzero(spikes_until(pair.truth, end) > begin)
    by_chance = math.sqrt(true_count) + 1  # chaotic trains differ as random ones do
    if abs(count - true_count) <= max(MAX_RATE_ERROR * true_count, by_chance):
        return None
    words = f"{count:,} late spikes, not about {true_count:,}"
    return Finding(Topic.LATE_RATE, words, float(count), float(true_count))


def own_measure(pair: RunPair) -> Finding | None:
    """The size of the cycle by the model's own measure, such as Van der Pol's mean radius."""
    measure = headline_of(pair.truth)
    if measure is None:
        return None
    found = pair.run.measured(measure, pair.truth) or math.inf
    true = pair.truth.measured(measure, pair.truth) or math.inf
    return _within_close(Topic.SIZE, "wrong size", found, true, measure.unit)


def cycle_size(pair: RunPair) -> Finding | None:
    """By the model's own measure if the run shows it, and else by the watched variable's swing."""
    finding = own_measure(pair)
    if finding and math.isfinite(finding.found):
        return finding
    if pair.cycle is None or pair.true_cycle is None:
        return finding
    unit = pair.run.model.watched.unit
    return _within_close(Topic.SIZE, "wrong size", pair.cycle.swing, pair.true_cycle.swing, unit)


def cycle_period(pair: RunPair) -> Finding | None:
    if pair.true_cycle is None:
        return None
    period = pair.cycle.period if pair.cycle else math.inf
    unit = pair.run.model.time_unit
    return _within_close(Topic.PERIOD, "wrong period", period, pair.true_cycle.period, unit)


def count_without_size(pair: RunPair) -> Finding | None:
    """Of an oscillator whose size cannot be measured, only the count can be told."""
    size = cycle_size(pair)
    if size and math.isfinite(size.found):
        return None
    return spike_count(pair)


def full_cycle(pair: RunPair) -> Finding | None:
    if pair.cycle and pair.true_cycle:
        return None
    return Finding(Topic.SPIKE_COUNT, "no full cycle", len(pair.spikes), len(pair.true_spikes))


def cycle_ranges(pair: RunPair) -> Finding | None:
    """Whether each variable covers its true range. An oscillator's phase is free to drift."""
    own = pair.cycle
    true = pair.true_cycle
    if own is None or true is None:
        return None
    if pair.goal.criterion == "shape" and headline_of(pair.truth):
        return None
    model = pair.run.model
    ends = np.array([own.low, own.high])
    true_ends = np.array([true.low, true.high])
    least_scales = np.maximum(_MIN_SWING * np.abs(true_ends).max(axis=0), CLOSE * model.widths)
    errors = np.abs(ends - true_ends) / np.maximum(true.high - true.low, least_scales)
    errors[:, timers(pair.truth)] = 0
    end, variable = divmod(int(errors.argmax()), len(model.names))
    worst = (end, variable)
    if errors[worst] <= max(MAX_BRIEF_ERROR, _LEEWAY * pair.goal.tolerance):
        return None
    return _on_trace(pair, Distance(errors[worst], variable, ends[worst], true_ends[worst]))


def tally(count: int, true_count: int) -> str:
    """Such as "6 of 7 spikes", or "9 spikes, not 7"."""
    if count > true_count:
        return f"{_spikes(count)}, not {true_count:,}"
    return f"{count:,} of {_spikes(true_count)}"


def _spikes(count: int) -> str:
    return "1 spike" if count == 1 else f"{count:,} spikes"


def _within_close(topic: Topic, words: str, found: float, true: float, unit: str) -> Finding:
    return Finding(topic, words, found, true, unit, fails=abs(found / true - 1) > CLOSE)


def _on_trace(pair: RunPair, distance: Distance) -> Finding:
    variable = pair.run.model.variables[distance.variable]
    words = f"{variable.name} reaches {_both_values(distance.found, distance.true, variable.unit)}"
    return Finding(Topic.TRACE, words, distance.found, distance.true, variable.unit)


def _both_values(found: float, true: float, unit: str) -> str:
    """Such as "54 mV, not 36", with the digits that show how far apart the two are."""
    size = max(abs(found), abs(true))
    digits = 2 + max(0, int(math.log10(size / abs(found - true))))
    own = f"{_number(found, digits)} {unit}".rstrip()
    return f"{own}, not {_number(true, digits)}"


def _number(value: float, digits: int) -> str:
    sign = "−" if value < 0 else ""
    return f"{sign}{float(f'{abs(value):.{digits}g}'):g}"
