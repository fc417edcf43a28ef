"""Measurements on a trace, taken from every step."""

import itertools
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled

_REPOLARISED = 0.9  # the 90 in APD90


class Shapes(NamedTuple):
    """One value for each spike. It is NaN where the run ends too soon to show it."""

    peaks: Floats
    widths: Floats  # at half height, midway between the peak and the trough
    troughs: Floats  # the lowest value since the peak before


def spike_shapes(t: Floats, values: Floats, spike_times: Floats, rearm: float) -> Shapes:
    """A spike lasts from its time until the trace falls below the level `rearm`."""
    shapes = unknown_shapes(len(spike_times))
    _fill_shapes(t, values, spike_times, rearm, *shapes)
    return shapes


def unknown_shapes(count: int) -> Shapes:
    return Shapes(*np.full((len(Shapes._fields), count), np.nan))


@compiled
def _fill_shapes(
    t: Floats,
    values: Floats,
    spike_times: Floats,
    rearm: float,
    peaks: Floats,
    widths: Floats,
    troughs: Floats,
) -> None:
    last = len(values) - 1
    previous_top = 0
    for k, onset in enumerate(np.searchsorted(t, spike_times)):
        top = min(onset, last)
        end = top
        while end < last and values[end] >= rearm:
            end += 1
            if values[end] > values[top]:
                top = end
        if top == last:
            break
        peaks[k] = values[top]
        troughs[k] = values[previous_top : top + 1].min()
        previous_top = top

        half = (peaks[k] + troughs[k]) / 2
        rise = top
        while rise > 0 and values[rise] >= half:
            rise -= 1
        fall = top
        while fall < last and values[fall] >= half:
            fall += 1
        if values[fall] < half:
            up = (half - values[rise]) / (values[rise + 1] - values[rise])
            down = (half - values[fall]) / (values[fall - 1] - values[fall])
            begins = t[rise] + up * (t[rise + 1] - t[rise])
            ends = t[fall] - down * (t[fall] - t[fall - 1])
            widths[k] = ends - begins


def beat_durations(t: Floats, values: Floats, spike_times: Floats) -> Floats:
    """Each spike's APD90: the time until it has fallen 90% of the way back, or NaN if it never does.

    The way back ends at the lowest value since the peak before.
    """
    durations = np.full(len(spike_times), np.nan)
    previous_top = 0
    onsets = np.append(np.searchsorted(t, spike_times), len(t))
    for k, (onset, next_onset) in enumerate(itertools.pairwise(onsets)):
        if onset >= next_onset:
            continue
        top = onset + int(values[onset:next_onset].argmax())
        trough = values[previous_top : top + 1].min()
        level = values[top] - _REPOLARISED * (values[top] - trough)
        fall = top + int((values[top:next_onset] < level).argmax())
        if fall > top:
            share = (level - values[fall]) / (values[fall - 1] - values[fall])
            durations[k] = t[fall] - share * (t[fall] - t[fall - 1]) - spike_times[k]
        previous_top = top
    return durations


def durations_so_far(durations: Floats, spike_times: Floats, end: float) -> Floats:
    """The same durations, cut at the next spike or at `end`. An unknown one lasts until then."""
    return np.fmin(durations, np.diff(spike_times, append=end))


def steepest_rise(t: Floats, values: Floats) -> float:
    """The largest slope between two samples, leaving out the jumps of resets."""
    lengths = np.diff(t)
    return float((np.diff(values)[lengths > 0] / lengths[lengths > 0]).max())
