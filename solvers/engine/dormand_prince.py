"""Follow a `Field` through a noise's draws with SciPy's DOP853 formulas, in one compiled loop.

The equations jump at every draw. LSODA must then start afresh at order 1, and each call of SciPy
costs as much as hundreds of evaluations. A Runge–Kutta method keeps no history, and so loses nothing.
"""

import math
from functools import partial

import numpy as np
from scipy.integrate import DOP853

from solvers.core.arrays import Floats
from solvers.engine.field import write_slope
from solvers.engine.jit import called, compiled

_STAGES = DOP853.n_stages
_NODES = np.array(DOP853.C)
# A row for each stage, and then one for the step itself.
_WEIGHTS = np.vstack([DOP853.A, DOP853.B])
_FIFTH_ORDER_ERROR = np.array(DOP853.E5[:_STAGES])
_THIRD_ORDER_ERROR = np.array(DOP853.E3[:_STAGES])

# The control of the step, as in SciPy.
_THIRD_ORDER_SHARE = 0.01
_ERROR_EXPONENT = -1 / 8
_SAFETY = 0.9
_MIN_FACTOR = 0.2
_MAX_FACTOR = 10.0

# Steps tried from one draw or sample to the next. More mean stiffness, where LSODA is quicker.
_MAX_TRIES = 30
# A time within this share of an interval from a change of the noise counts as on the change.
NOISE_ROUNDING = 1e-9


@partial(compiled, release_gil=False)
def through_noise(
    grid: Floats,
    start: Floats,
    draws: Floats,  # [noise, interval]
    interval: float,
    rtol: float,
    atol: Floats,
    longest_step: float,
    noises: Floats,  # the field's own
    plan_address: int,
) -> Floats:
    """Return the states [sample, entry] on the grid, as far as the equations are not stiff."""
    states = np.empty((len(grid), len(start)))
    states[0] = start
    x = start.copy()
    trial = np.empty_like(x)
    slopes = np.empty((_STAGES, len(x)))
    t = grid[0]
    h = interval
    for sample in range(1, len(grid)):
        while t < grid[sample]:
            draw = int(t / interval + NOISE_ROUNDING)
            for k in range(len(noises)):
                noises[k] = draws[k, min(draw, draws.shape[1] - 1)]
            end = (draw + 1) * interval
            if end > grid[sample] - NOISE_ROUNDING * interval:
                end = grid[sample]

            for _ in range(_MAX_TRIES):
                steps_left = math.ceil((end - t) / min(h, longest_step))
                step = (end - t) / steps_left
                _try_step(t, x, step, plan_address, slopes, trial)
                error = step * _error_rate(x, trial, slopes, rtol, atol)
                if error > 1 or step > _MIN_FACTOR * h:  # a mere remainder says little about h
                    h = step * min(max(_SAFETY * error**_ERROR_EXPONENT, _MIN_FACTOR), _MAX_FACTOR)
                if error <= 1:
                    x, trial = trial, x
                    t = t + step if steps_left > 1 else end
                if t == end or h < NOISE_ROUNDING * interval:
                    break
            if t != end:
                return states[:sample]
        states[sample] = x
    return states


@partial(compiled, release_gil=False)
def _try_step(
    t: float, x: Floats, h: float, plan_address: int, slopes: Floats, result: Floats
) -> None:
    """Fill in the slope at each stage, and the state after the step."""
    for stage in range(_STAGES + 1):
        for i in range(len(x)):
            result[i] = 0.0
        for earlier in range(stage):
            weight = _WEIGHTS[stage, earlier]
            for i in range(len(x)):
                result[i] += weight * slopes[earlier, i]
        for i in range(len(x)):
            result[i] = x[i] + h * result[i]
        if stage < _STAGES:
            write_slope(t + _NODES[stage] * h, result, plan_address, slopes[stage])


@called
def _error_rate(x: Floats, after: Floats, slopes: Floats, rtol: float, atol: Floats) -> float:
    """Return the worst entry's error, in tolerances for each unit of the step's length."""
    worst = 0.0
    for i in range(len(x)):
        fifth = 0.0
        third = 0.0
        for stage in range(_STAGES):
            fifth += _FIFTH_ORDER_ERROR[stage] * slopes[stage, i]
            third += _THIRD_ORDER_ERROR[stage] * slopes[stage, i]
        tolerance = atol[i] + rtol * max(abs(x[i]), abs(after[i]))
        fifth /= tolerance
        third /= tolerance
        size = math.sqrt(fifth**2 + _THIRD_ORDER_SHARE * third**2)
        if not math.isfinite(size + after[i]):
            return math.inf
        if size > 0:
            worst = max(worst, fifth**2 / size)
    return worst
