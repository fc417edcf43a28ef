"""How far the true solution can be trusted, judged by a second solution at another tolerance.

A looser solution is cheap, and if it agrees throughout, that settles the matter. If it parts from
the true solution, as happens in chaos, a tighter one tells how long the true solution lasts.
"""

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.checks import InputError
from solvers.core.work import Work
from solvers.system.model import MIN_RANGE
from solvers.system.problem import Problem
from solvers.truth.driver import TOLERANCE
from solvers.truth.problems import scales_of, true_states_at

# The looser and then the tighter.
SECOND_TOLERANCES = (100 * TOLERANCE, TOLERANCE / 100)
# Times at which the solutions are compared: enough for the three digits of the answer.
_CHECKPOINTS = 1000
# Solutions have parted when they differ by this share of a variable's range, as a plot would show.
_MAX_DIFFERENCE = 1e-2
# On a steep jump, a shift in time by this share of the duration does not count as parting.
_MAX_TIME_SHIFT = 1e-7
# The tighter solution seldom lasts this many times as long as the looser, so it first goes no further.
_LIKELY_GAIN = 2
# Of the time up to which two solutions agree. They first part on a spike, between two checkpoints.
_TRUSTED_SHARE = 0.85


def parting_time(
    problem: Problem, t: Floats, states: Floats, max_evaluations: int
) -> Work[float | None]:
    """Return the last time before a second solution parts from this one.

    It is None if one agrees throughout, or if none can be found within `max_evaluations`.
    """
    checkpoints = np.unique(np.searchsorted(t, np.linspace(0, t[-1], _CHECKPOINTS + 1)[1:]))
    scales = scales_of(problem.model, states)
    allowed = _allowed_differences(t, states, checkpoints, scales)

    def agreed_among(count: int, tolerance: float) -> int:
        """Return how many of the first `count` checkpoints come before a second solution parts."""
        first = checkpoints[:count]
        shorter = replace(problem, duration=float(t[first[-1]]))
        second = true_states_at(shorter, t[first], max_evaluations, tolerance, scales)
        is_close = np.abs(second - states[:, first]) <= allowed[:, :count]
        agrees = np.asarray(is_close.all(axis=0))
        if problem.model.equations.events:
            # A lone disagreement is forgiven: it may fall between the two solutions' resets.
            agrees[1:] |= agrees[:-1].copy()
        return count if agrees.all() else int(np.argmin(agrees))

    total = len(checkpoints)
    agreed_counts: list[int] = []
    for tolerance in SECOND_TOLERANCES:
        yield 0.0
        likely = total
        if agreed_counts:
            likely = min(total, _LIKELY_GAIN * (agreed_counts[-1] + 1))
        try:
            agreed = agreed_among(likely, tolerance)
            if agreed == likely < total:
                agreed = agreed_among(total, tolerance)
        except InputError:
            continue
        if agreed == total:
            return None
        agreed_counts.append(agreed)
    if not agreed_counts:
        return None
    if max(agreed_counts) == 0:
        return 0.0
    last_agreed = checkpoints[max(agreed_counts) - 1]
    return _rounded_down(_TRUSTED_SHARE * float(t[last_agreed]))


def _allowed_differences(t: Floats, states: Floats, checkpoints: Ints, scales: Floats) -> Floats:
    """Return [variable, checkpoint]: how far a second solution may be from this one."""
    ranges = np.maximum(np.ptp(states, axis=1), MIN_RANGE * scales)[:, None]
    changes = np.abs(states[:, checkpoints] - states[:, checkpoints - 1])
    speeds = changes / (t[checkpoints] - t[checkpoints - 1])
    return np.asarray(_MAX_DIFFERENCE * ranges + _MAX_TIME_SHIFT * t[-1] * speeds)


def _rounded_down(time: float) -> float:
    """Return the time with three significant digits, since more would claim too much."""
    last_digit = 10.0 ** (math.floor(math.log10(time)) - 2)
    return float(f"{last_digit * math.floor(time / last_digit):.3g}")
