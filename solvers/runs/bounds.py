"""Where a run may go.

Each variable has two ranges. A run that leaves the proper range gets a warning, as when a gate
leaves [0, 1]. A run that leaves the wider, stable range ends there as unstable.

A membrane's voltage gets its limits from its equation. With the gates held, V' = a V + b moves V
towards −b/a, which is most extreme when every gate is fully open or shut. For example,
V' = −(V + 65) − 4 m (V − 50) moves V towards −65 at m = 0 and towards 27 at m = 1, so V cannot leave
[−65, 27]. The stable range is that reach with a wide margin on each side.
"""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients, slopes
from solvers.engine.stepping.monitor import Bounds
from solvers.symbolic.functions import TIME
from solvers.system.model import BLOW_UP, Model

# The share of its range by which rounding may take a variable past a bound without a warning.
_ROUNDING = 1e-9
# A gate may stray by the whole width of [0, 1] before its run is ended.
_STABLE_GATE_RANGE = (-1.0, 2.0)
# All combinations of six variables. Beyond that they are sampled, to bound the cost.
_MAX_CORNERS = 64
# Where V's reach is only a guess, the margin is this much wider, lest a sound run be ended.
_UNCERTAIN_MARGIN_FACTOR = 20


class RunBounds(NamedTuple):
    proper: Bounds  # leaving these is a warning
    stable: Bounds  # leaving these ends the run


class _Probes(NamedTuple):
    """Points at which to evaluate the equations: a column for each corner, input and lane."""

    states: Floats
    constants: Floats
    lanes: int


def bounds_of(
    model: Model, start: Floats, limits: Floats, positive: ArrayLike = False
) -> RunBounds:
    """Return the proper and the stable range of each variable and lane.

    `limits` are those of `voltage_limits`. `positive` marks the variables that cannot go negative.
    """
    usual_sizes = np.array([[max(map(abs, variable.span))] for variable in model.variables])
    blown_up = BLOW_UP * np.maximum(np.maximum(usual_sizes, 1), np.abs(start))
    stable = Bounds(-blown_up, blown_up)
    watch = model.index(model.watch)
    lowest_voltage, highest_voltage = limits
    stable.low[watch] = np.fmax(stable.low[watch], lowest_voltage)
    stable.high[watch] = np.fmin(stable.high[watch], highest_voltage)

    just_below_zero = -_ROUNDING * model.widths[:, None]
    proper_low = np.where(positive, np.maximum(stable.low, just_below_zero), stable.low)
    proper = Bounds(proper_low, stable.high.copy())

    for i, variable in enumerate(model.variables):
        if variable.gate:
            proper.low[i] = -_ROUNDING
            proper.high[i] = variable.ceiling + _ROUNDING
            stable.low[i], stable.high[i] = _STABLE_GATE_RANGE
    return RunBounds(proper, stable)


def voltage_limits(model: Model, start: Floats, constants: Floats, inputs: Floats) -> Floats:
    """Return V's stable range, as [low or high, lane]. A limit that is not known is not finite.

    `inputs` holds each lane's lowest and highest stimulus.
    """
    has_gates = any(variable.gate for variable in model.variables)
    if model.watched.gate or not has_gates:
        return np.full((2, start.shape[1]), np.nan)
    probes = _probes(model, constants, inputs)
    reach = _reach(model, probes, start[model.index(model.watch)])
    usual_low, usual_high = model.watched.span
    margin_below = usual_high - np.minimum(reach.low, usual_low)
    margin_above = np.maximum(reach.high, usual_high) - usual_low

    is_certain = np.full(probes.lanes, _depends_only_on_gates(model))
    if model.equations.forms[model.watch].frozen:
        # The reach then changes with V itself, and holds only if V is driven back from its limits.
        falls_on = _voltage_slopes(model, probes, reach.low - margin_below) < 0
        rises_on = _voltage_slopes(model, probes, reach.high + margin_above) > 0
        is_certain &= ~(falls_on | rises_on).any(axis=0)
    factor = np.where(is_certain, 1, _UNCERTAIN_MARGIN_FACTOR)
    return np.array([reach.low - factor * margin_below, reach.high + factor * margin_above])


def _depends_only_on_gates(model: Model) -> bool:
    """Tell whether V's equation reads nothing that changes, besides V and the gates."""
    unbounded = {variable.name for variable in model.variables if not variable.gate}
    unbounded = (unbounded - {model.watch}) | {TIME.name}
    return model.equations.needs[model.index(model.watch)].isdisjoint(unbounded)


def _probes(model: Model, constants: Floats, inputs: Floats) -> _Probes:
    corners = _corners(model)
    corner_count = corners.shape[1]
    states = np.repeat(corners, inputs.size, axis=1)
    probe_constants = np.tile(constants, corner_count * len(inputs))
    if model.input_index is not None:
        probe_constants[model.input_index] += np.tile(inputs.ravel(), corner_count)
    return _Probes(states, probe_constants, lanes=inputs.shape[1])


def _reach(model: Model, probes: _Probes, start: Floats) -> Bounds:
    """Return the range that holds V's start and all the values that it moves towards."""
    watch = model.index(model.watch)
    all_a, all_b = coefficients(model.equations, probes.states, probes.constants)
    a = all_a[watch].reshape(-1, probes.lanes)
    b = all_b[watch].reshape(-1, probes.lanes)
    with np.errstate(all="ignore"):
        # With no conductance V drifts wherever the current pushes it.
        drift = np.where(b == 0, start, b * np.inf)
        targets = np.select([a < 0, a == 0], [-b / a, drift], default=np.nan)
    return Bounds(np.minimum(targets.min(axis=0), start), np.maximum(targets.max(axis=0), start))


def _voltage_slopes(model: Model, probes: _Probes, voltages: Floats) -> Floats:
    """Return V' as [probe, lane], with each lane's V set to the given value."""
    watch = model.index(model.watch)
    states = probes.states.copy()
    states[watch] = np.resize(voltages, states.shape[1])
    with np.errstate(all="ignore"):
        return slopes(model.equations, states, probes.constants)[watch].reshape(-1, probes.lanes)


@lru_cache(maxsize=16)
def _corners(model: Model) -> Floats:
    """Return states, as columns, in which each variable that V reads is at an end of its range."""
    ends = np.array([(0.0, 1.0) if v.gate else v.span for v in model.variables])
    read_by_voltage = model.equations.needs[model.index(model.watch)]
    varied = [i for i, name in enumerate(model.names) if name in read_by_voltage]
    choices = _choices_of_ends(len(varied))
    corners = np.repeat(ends[:, :1], len(choices), axis=1)
    corners[varied] = np.take_along_axis(ends[varied], choices.T, axis=1)
    return corners


def _choices_of_ends(variables: int) -> NDArray[np.int64]:
    """Return [corner, variable]: 0 for the low end of the variable's range, and 1 for the high."""
    if 2**variables <= _MAX_CORNERS:
        return np.array(list(itertools.product((0, 1), repeat=variables)), dtype=int)
    choices = np.random.default_rng(0).integers(0, 2, (_MAX_CORNERS, variables))
    choices[0] = 0  # all shut
    choices[1] = 1  # all open
    return choices
