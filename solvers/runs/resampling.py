"""Traces at other times than those of their samples, so that two runs can be compared."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled

_CUBIC_POINTS = 4
_UNEVEN = 1e-3  # of their span: samples whose spacings differ by more may have a jump between them
_TINY = 1e-300  # in place of the time between the two samples of a jump, which is 0


@compiled
def extremes_in_bins(t: Floats, states: Floats, width: float, bins: int) -> tuple[Floats, Floats]:
    """The lowest and the highest values, as [variable, bin], of the lines between the samples."""
    lows = np.empty((len(states), bins))
    highs = np.empty((len(states), bins))
    for variable, x in enumerate(states):
        i = 1
        at_edge = x[0]
        for k in range(bins):
            low = at_edge
            high = at_edge
            end = min((k + 1) * width, t[-1])
            while t[i] < end:
                low = min(low, x[i])
                high = max(high, x[i])
                i += 1
            at_edge = x[i] - (x[i] - x[i - 1]) * (t[i] - end) / max(t[i] - t[i - 1], _TINY)
            lows[variable, k] = min(low, at_edge)
            highs[variable, k] = max(high, at_edge)
    return lows, highs


@compiled
def interpolated(t: Floats, states: Floats, times: Floats) -> Floats:
    """The states at these times: on the cubic through four samples, or else on a line through two."""
    result = np.zeros((len(states), len(times)))
    for k, after in enumerate(np.searchsorted(t, times)):
        first = max(min(after - 2, len(t) - _CUBIC_POINTS), 0)
        end = min(first + _CUBIC_POINTS, len(t))
        first_spacing = t[first + 1] - t[first]
        last_spacing = t[end - 1] - t[end - 2]
        if abs(last_spacing - first_spacing) > _UNEVEN * (t[end - 1] - t[first]):
            first = max(after - 1, 0)
            end = first + 2
        for i in range(first, end):
            weight = 1.0  # of Lagrange's polynomial for sample i
            for j in range(first, end):
                if t[j] != t[i]:
                    weight *= (times[k] - t[j]) / (t[i] - t[j])
            for variable in range(len(states)):
                result[variable, k] += weight * states[variable, i]
    return result
