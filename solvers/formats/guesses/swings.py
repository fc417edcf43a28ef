"""Tell spikes from drifts and ripples, and place the threshold.

A ripple is so small that the equations are nearly linear across it. A spike is not.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, slopes
from solvers.engine.stepping.spikes import detector_for, spikes_among
from solvers.formats.guesses.ranges import extent, rounded
from solvers.formats.guesses.survey import TOLERANCE
from solvers.runs.run import Run
from solvers.system.model import Model
from solvers.truth.events import event_formulas

_PROMINENCE, _PEAK_WINDOW = 0.4, 20_001  # of the whole range, within this many samples
_NOISE = 100 * TOLERANCE  # of the trace's size
_BENT = 0.1  # how far a rate leaves its chord, as a fraction of its change
_RISES, _POINTS = 10 ** np.arange(-3, 4, 1 / 16), 9  # that are tried, in units of the trace's size
_ANY_RISES = 10 ** np.arange(-15, 15, 1 / 16)  # where the trace is 0 throughout
_PAIRS = 200  # of states
_THRESHOLD, _REARM = 0.47, 0.27  # of the way up a spike: −20 and −40 mV for a squid
_BENDS_TO_SPIKE, _OUT_OF_REACH = 2, 100  # where no spike was seen; the second in ranges


class Swings(NamedTuple):
    """The peaks that stand out in the watched variable."""

    times: Floats
    heights: Floats
    prominences: Floats
    last: bool  # they go on to the end, and do not die away

    @property
    def size(self) -> float:
        return float(self.prominences.max(initial=0))


def swings_of(run: Run) -> Swings:
    """A first transient may dwarf the rest, so the second half of the run gets a look of its own."""
    whole = _swings(run, 0)
    if len(whole.times) > 1:
        return whole
    late = _swings(run, int(np.searchsorted(run.t, run.t[-1] / 2)))
    return late if late.last and not whole.size else whole


def peak_count(run: Run, least: float) -> int:
    """Of those that stand out by so much, whatever else the trace does."""
    return len(_swings(run, 0, least).times)


def _swings(run: Run, first: int, least: float = 0) -> Swings:
    from scipy.signal import find_peaks  # at the top it would be a fifth of the server's start

    t, trace = run.t[first:], run[run.model.watch][first:]
    if run.model.has_threshold:
        least = least or max(_PROMINENCE * np.ptp(trace), _NOISE * np.abs(trace).max())
        found, facts = find_peaks(trace, prominence=least, wlen=_PEAK_WINDOW)
        times, sizes = t[found], facts["prominences"]
    else:  # each reset is a spike, however little it moves
        times = run.spike_times[run.spike_times >= t[0]]
        found, sizes = np.searchsorted(t, times), np.full(len(times), np.ptp(trace))
    last = len(times) > 1 and t[-1] - times[-1] < 2 * np.diff(times).max()
    return Swings(times, trace[found], sizes, bool(last and sizes[-2:].max() > sizes.max() / 2))


def typical_state(run: Run) -> Floats:
    """[variable, 1]: at even times, since the samples crowd on the spikes."""
    samples = np.searchsorted(run.t, np.linspace(0, run.t[-1], 201))
    return np.asarray(np.median(run.states[:, samples], axis=1, keepdims=True))


def bend_of(run: Run) -> float:
    """The rise of the watched variable over which the rates stop being linear in it."""
    model, state = run.model, typical_state(run)
    watch, trace = model.index(model.watch), run[model.watch]
    rises = size * _RISES if (size := np.abs(trace).max()) > 1e-100 else _ANY_RISES
    along = np.linspace(0, 1, _POINTS)
    probes = np.repeat(state, len(rises) * _POINTS, axis=1)
    probes[watch] += np.outer(rises, along).ravel()
    constants = np.array(run.problem.constants).reshape(-1, 1)
    if not model.has_threshold:  # the rates may be linear all the way to the reset
        tops = probes[:, _POINTS - 1 :: _POINTS]
        conditions = event_formulas(model.equations)[0](np.zeros(len(rises)), tops, constants)
        sides = conditions[model.spiking_events] > 0
        if (is_past := (sides != sides[:, :1]).any(axis=0)).any():
            return float(rises[is_past.argmax()]) / _BENDS_TO_SPIKE
    a, b = coefficients(model.equations, probes, constants)
    with np.errstate(all="ignore"):
        rates, terms = (
            x.reshape(len(state), -1, _POINTS) for x in (a * probes + b, abs(a * probes) + abs(b))
        )
        chords = rates[..., :1] * (1 - along) + rates[..., -1:] * along
        room = np.maximum(_BENT * np.ptp(rates, axis=2), 1e-9 * terms.max(axis=2))
        is_bent = np.abs(rates - chords).max(axis=2) > room
    firsts = np.sort(is_bent[is_bent.any(axis=1)].argmax(axis=1))
    return float(rises[firsts[(len(firsts) - 1) // 2]]) if firsts.size else math.inf


def has_spikes(run: Run, swings: Swings, bend: float) -> bool:
    """A cycle that keeps itself going counts too, however linear it is."""
    if swings.size >= bend or (swings.last and not run.model.equations.depends_on_time):
        return True
    return len(swings.times) > 2 and math.isinf(bend) and _is_bent_elsewhere(run)


def _is_bent_elsewhere(run: Run) -> bool:
    """Whether some rate is far from linear between the states of the run."""
    ends = run.states[:, np.random.default_rng(0).integers(len(run.t), size=(2, _PAIRS))]
    constants = np.array(run.problem.constants).reshape(-1, 1)
    with np.errstate(all="ignore"):
        first, last, middle = (
            slopes(run.model.equations, x, constants)
            for x in (ends[:, 0], ends[:, 1], ends.mean(axis=1))
        )
        bulges = np.abs(middle - (first + last) / 2).max(axis=1)
        return bool(
            (
                bulges > np.maximum(_BENT * np.ptp(first, axis=1), 1e-9 * abs(first).max(axis=1))
            ).any()
        )


def levels(spiking: Run | None, usual: Run, bend: float) -> tuple[float, float]:
    """The threshold and the level of re-arming: within a typical spike, or else above the trace."""
    if spiking is None:
        low, high = extent(usual[usual.model.watch])
        if math.isinf(bend):  # the levels stay close, so that a lowered threshold still re-arms
            threshold = rounded(high + _OUT_OF_REACH * (high - low), 10 * (high - low))
            return threshold, threshold - (high - low) / 2
        low, size = high, max(_BENDS_TO_SPIKE * bend, high - low) / _THRESHOLD
    else:  # a burst's spikes ride on a plateau, which the levels must clear
        _, heights, prominences, _ = swings_of(spiking)
        high = float(np.median(heights))
        low = min(float(np.quantile(heights - prominences, 0.9)), high - prominences.min() / 2)
        size = high - low
    return rounded(low + _THRESHOLD * size, size / 10), rounded(low + _REARM * size, size / 10)


def with_spikes(run: Run, model: Model) -> Run:
    """The same run, as one of this model with its threshold."""
    problem, trace = replace(run.problem, model=model, threshold=model.threshold), run[model.watch]
    if not model.has_threshold:
        return replace(run, model=model, problem=problem)
    detector = detector_for(trace[:1], problem.threshold, problem.rearm)
    onsets = run.t[spikes_among(detector, run.t, trace.reshape(-1, 1))[0]]
    return replace(run, model=model, problem=problem, spike_times=onsets)
