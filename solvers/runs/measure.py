"""Measurements on a trace, taken from every step."""

import itertools

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled

_REPOLARISED = 0.9


@compiled
def spike_shapes(t: Floats, values: Floats, spike_times: Floats, rearm: float) -> Floats:
    """Rows of peak, width at half height, and the trough before. NaN where the run ends too soon.

    Half height lies midway between the peak and the lowest value since the spike before.
    """
    shapes = np.full((3, len(spike_times)), np.nan)
    last, since = len(values) - 1, 0
    for k, onset in enumerate(np.searchsorted(t, spike_times)):
        top = end = min(onset, last)
        while end < last and values[end] >= rearm:
            end += 1
            if values[end] > values[top]:
                top = end
        if top == last:
            break
        trough = values[since : top + 1].min()
        half = (values[top] + trough) / 2
        rise = fall = top
        while rise > 0 and values[rise] >= half:
            rise -= 1
        while fall < last and values[fall] >= half:
            fall += 1
        shapes[0, k], shapes[2, k], since = values[top], trough, top
        if values[fall] < half:
            up = (half - values[rise]) / (values[rise + 1] - values[rise])
            down = (half - values[fall]) / (values[fall - 1] - values[fall])
            begins = t[rise] + up * (t[rise + 1] - t[rise])
            shapes[1, k] = t[fall] - down * (t[fall] - t[fall - 1]) - begins
    return shapes


def beat_durations(t: Floats, values: Floats, spike_times: Floats) -> Floats:
    """From each spike's time until it has fallen 90% of the way back. NaN if it never does.

    The way back ends at the lowest value since the peak before.
    """
    durations, since = np.full(len(spike_times), np.nan), 0
    edges = np.append(np.searchsorted(t, spike_times), len(t))
    for k, (first, last) in enumerate(itertools.pairwise(edges)):
        if first >= last:
            continue
        top = first + int(values[first:last].argmax())
        level = values[top] - _REPOLARISED * (values[top] - values[since : top + 1].min())
        fall = top + int((values[top:last] < level).argmax())
        if fall > top:
            share = (level - values[fall]) / (values[fall - 1] - values[fall])
            durations[k] = t[fall] - share * (t[fall] - t[fall - 1]) - spike_times[k]
        since = top
    return durations
