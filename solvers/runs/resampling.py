"""Traces at other times than those of their samples, so that two runs can be compared."""

from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached

from solvers.core.arrays import Floats
from solvers.engine.jit import compiled
from solvers.runs.run import Run
from solvers.truth.interpolation import Interpolant, interpolant_of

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


def true_states(truth: Run, times: Floats) -> Floats:
    """The true states at these times, as [variable, time], also at kinks and in brief transients."""
    return _interpolant(truth)(times)


@cached(WeakKeyDictionary(), key=lambda truth: truth)
def _interpolant(truth: Run) -> Interpolant:
    return interpolant_of(truth.problem, truth.t, truth.states, truth.evaluations)
