"""Measurements on a trace, taken from every step."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled

_REPOLARISED = 0.9  # the 90 in APD90
# A spike is a bump if it is this much lower than the beat before, and comes within it or is this
# much briefer. A premature beat keeps more of both.
_MAX_BUMP_HEIGHT = 2 / 3
_MAX_BUMP_DURATION = 1 / 4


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


class _Rise(NamedTuple):
    """A spike's way up."""

    top: int  # the position of its peak among the samples
    next_onset: int  # and that of the next spike, or of the end
    height: float  # above the lowest value since the peak before


def beat_durations(t: Floats, values: Floats, spike_times: Floats) -> Floats:
    """Each spike's APD90: the time until it has fallen 90% of the way back.

    It is NaN for a beat that a new one or the run's end cuts short. It is also NaN for a bump: a
    small spike that comes within a beat, and so prolongs it, or that is over far sooner than one.
    """
    durations = np.full(len(spike_times), np.nan)
    beat: _Rise | None = None  # the last spike that was no bump
    number = 0  # of that spike
    for k, rise in _rises(t, values, spike_times):
        own = _repolarisation_time(t, values, rise, rise.top, rise.next_onset) - spike_times[k]
        if beat and rise.height < _MAX_BUMP_HEIGHT * beat.height:
            if np.isnan(durations[number]):
                end = _repolarisation_time(t, values, beat, rise.top, rise.next_onset)
                durations[number] = end - spike_times[number]
                continue
            if own < _MAX_BUMP_DURATION * durations[number]:
                continue
        durations[k] = own
        beat = rise
        number = k
    return durations


def _rises(t: Floats, values: Floats, spike_times: Floats) -> Iterator[tuple[int, _Rise]]:
    previous_top = 0
    onsets = np.append(np.searchsorted(t, spike_times), len(t))
    for k, (onset, next_onset) in enumerate(itertools.pairwise(onsets)):
        if onset < next_onset:
            top = onset + int(values[onset:next_onset].argmax())
            trough = values[previous_top : top + 1].min()
            yield k, _Rise(top, next_onset, values[top] - trough)
            previous_top = top


def _repolarisation_time(t: Floats, values: Floats, beat: _Rise, first: int, end: int) -> float:
    """When, between these two samples, the trace is 90% of the way down this beat. Else NaN."""
    level = values[beat.top] - _REPOLARISED * beat.height
    fall = first + int((values[first:end] < level).argmax())
    if fall == first:
        return np.nan
    share = (level - values[fall]) / (values[fall - 1] - values[fall])
    return float(t[fall] - share * (t[fall] - t[fall - 1]))


def durations_so_far(durations: Floats, spike_times: Floats, end: float) -> Floats:
    """The same durations, cut at `end`. An unknown one lasts until the next spike, or until then."""
    until_next = np.diff(spike_times, append=end)
    return np.where(np.isnan(durations), until_next, np.minimum(durations, end - spike_times))


def steepest_rise(t: Floats, values: Floats) -> float:
    """The largest slope between two samples, leaving out the jumps of resets."""
    lengths = np.diff(t)
    return float((np.diff(values)[lengths > 0] / lengths[lengths > 0]).max())
