"""Where a run may go: outside its proper range it has a warning, and outside its stable one it ends."""

import itertools
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, slopes
from solvers.engine.stepping.monitor import Bounds
from solvers.symbolic.functions import TIME
from solvers.system.model import BLOW_UP, Model

_ROUNDING = 1e-9
_GATE_LIMITS = (-1.0, 2.0)
_MOST_PROBES = 64
_OPEN_SLACK = 20  # times its range, by which V may pass a reach that is only a guess


def bounds_of(
    model: Model, start: Floats, limits: Floats, positive: ArrayLike = False
) -> tuple[Bounds, Bounds]:
    """The proper and the stable range of each variable and lane, given the watched one's limits."""
    usual = np.array([[max(map(abs, variable.span))] for variable in model.variables])
    far, watch = BLOW_UP * np.maximum(np.maximum(usual, 1), np.abs(start)), model.index(model.watch)
    stable = Bounds(-far, far)
    stable.low[watch] = np.fmax(-far[watch], limits[0])
    stable.high[watch] = np.fmin(far[watch], limits[1])
    proper = Bounds(stable.low.copy(), stable.high.copy())
    np.maximum(
        proper.low, -_ROUNDING * model.widths[:, None], out=proper.low, where=np.asarray(positive)
    )
    gates = np.array([variable.gate for variable in model.variables])
    ceilings = np.array([[variable.ceiling] for variable in model.variables])[gates]
    proper.low[gates], proper.high[gates] = -_ROUNDING, ceilings + _ROUNDING
    stable.low[gates], stable.high[gates] = _GATE_LIMITS
    return proper, stable


def voltage_limits(model: Model, start: Floats, constants: Floats, inputs: Floats) -> Floats:
    """[low or high, lane]: a margin beyond what a membrane can reach, or NaN where none is known.

    `inputs` holds each lane's lowest and highest stimulus.
    """
    watch, lanes = model.index(model.watch), start.shape[1]
    others = {v.name for v in model.variables if not v.gate} - {model.watch}
    if model.variables[watch].gate or len(others) + 1 == len(model.variables):
        return np.full((2, lanes), np.nan)
    probes = np.repeat(_corners(model, watch), 2 * lanes, axis=1)
    varied = np.tile(constants, probes.shape[1] // lanes)
    if model.input_index is not None:
        varied[model.input_index] += np.tile(inputs.ravel(), probes.shape[1] // lanes // 2)
    low, high = _reach(model, probes, varied, start[watch])
    bottom, top = model.watched.span
    margins = np.array([np.minimum(low, bottom) - top, np.maximum(high, top) - bottom])
    is_certain = np.full(lanes, not model.equations.needs[watch] & {TIME.name, *others})
    if model.equations.forms[model.watch].frozen:
        # The reach then changes with V itself, and holds only if V is driven back from its limits.
        for limit, outwards in ((low + margins[0], -1), (high + margins[1], 1)):
            probes[watch] = np.resize(limit, probes.shape[1])
            with np.errstate(all="ignore"):
                push = outwards * slopes(model.equations, probes, varied)[watch].reshape(-1, lanes)
            is_certain &= ~(push > 0).any(axis=0)
    return np.array([low, high]) + margins * np.where(is_certain, 1, _OPEN_SLACK)


def _reach(model: Model, probes: Floats, constants: Floats, start: Floats) -> tuple[Floats, Floats]:
    """The range that a membrane cannot leave. An end that is not known is not finite.

    V always moves towards −b/a, which is most extreme with every gate fully open or shut.
    """
    both, watch = coefficients(model.equations, probes, constants), model.index(model.watch)
    a, b = (part[watch].reshape(-1, len(start)) for part in both)
    with np.errstate(all="ignore"):
        # With no conductance V drifts wherever the current pushes it.
        drift = np.where(b == 0, start, b * np.inf)
        targets = np.where(a < 0, -b / a, np.where(a, np.nan, drift))
    return np.minimum(targets.min(axis=0), start), np.maximum(targets.max(axis=0), start)


@lru_cache(maxsize=16)
def _corners(model: Model, watch: int) -> Floats:
    """States with each variable that the watched one needs at one end of its range."""
    ends = np.array([(0.0, 1.0) if v.gate else v.span for v in model.variables])
    needed = [i for i, name in enumerate(model.names) if name in model.equations.needs[watch]]
    if 2 ** len(needed) <= _MOST_PROBES:
        choices = np.array(list(itertools.product((0, 1), repeat=len(needed))), dtype=int)
    else:
        choices = np.random.default_rng(0).integers(0, 2, (_MOST_PROBES, len(needed)))
        choices[0], choices[1] = 0, 1
    corners = np.repeat(ends[:, :1], len(choices), axis=1)
    corners[needed] = np.take_along_axis(ends[needed], choices.T, axis=1)
    return corners
