"""The true solution's own error, from a second solution at another tolerance."""

import math

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.system.problem import Problem
from solvers.truth.driver import TOLERANCE
from solvers.truth.problems import scales_of, true_states_at

SECOND_TOLERANCES = (100 * TOLERANCE, TOLERANCE / 100)
_CHECKPOINTS = 1000
_PARTED = 1e-2  # of a variable's range
_LEAST_RANGE = 1e-2  # of its scale
_SAME_TIME = 1e-7  # of the duration: on a steep jump, a shift this small is no parting


def parting_time(
    problem: Problem, t: Floats, states: Floats, most_evaluations: int
) -> Work[float | None]:
    """The last time before a second solution parts from this one, or None if it never does.

    A looser solution is cheap, and its agreement settles the matter. Where it parts, a tighter one
    tells how long this one lasts.
    """
    samples = np.unique(np.searchsorted(t, np.linspace(0, t[-1], _CHECKPOINTS + 1)[1:]))
    scales = scales_of(problem.model, states)
    ranges = np.maximum(np.ptp(states, axis=1), _LEAST_RANGE * scales)[:, None]
    speeds = np.abs(states[:, samples] - states[:, samples - 1]) / (t[samples] - t[samples - 1])
    room = _PARTED * ranges + _SAME_TIME * t[-1] * speeds
    agreed = None
    for tolerance in SECOND_TOLERANCES:
        yield 0.0
        try:
            second = true_states_at(problem, t[samples], most_evaluations, tolerance, scales)
        except InputError:
            continue
        agrees = (np.abs(second - states[:, samples]) <= room).all(axis=0)
        if problem.model.equations.events:  # a lone checkpoint may fall between the two resets
            agrees[1:] |= agrees[:-1].copy()
        if agrees.all():
            return None
        agreed = max(agreed or 0, int(np.argmin(agrees)))
    if not agreed:
        return None if agreed is None else 0.0
    time = float(t[samples[agreed - 1]])
    grain = 10.0 ** (math.floor(math.log10(time)) - 2)  # more digits would claim too much
    return float(f"{grain * math.floor(time / grain):.3g}")
