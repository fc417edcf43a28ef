"""When a run is ok, earns a warning, or is unstable."""

import itertools
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from solvers.arrays import Floats
from solvers.engine.field import coefficients
from solvers.engine.monitor import Bounds
from solvers.model import Model
from solvers.symbolic.functions import TIME

Status = Literal["ok", "warning", "unstable"]

GATE_ROUNDING = 1e-9
GATE_LIMITS = (-1.0, 2.0)
BLOW_UP = 1e9  # times a variable's usual size
ADVICE = " Try a smaller step."
_MOST_PROBES = 64
_OPEN_SLACK = 20


class Health(NamedTuple):
    status: Status
    message: str
    time: float | None


def bounds(model: Model, start: Floats, constants: Floats, inputs: Floats) -> tuple[Bounds, Bounds]:
    """The proper and the stable range of each variable and lane.

    `inputs` holds each lane's lowest and highest stimulus.
    """
    usual = np.array([[max(map(abs, variable.span))] for variable in model.variables])
    far = BLOW_UP * np.maximum(np.maximum(usual, 1), np.abs(start))
    stable = Bounds(-far, far)
    gates = np.array([variable.gate for variable in model.variables])
    if gates.any() and not gates[watch := model.index(model.watch)]:
        low, high = _reach(model, watch, start, constants, inputs)
        bottom, top = model.variables[watch].span
        slack = 1 if _is_closed(model, watch) else _OPEN_SLACK
        stable.low[watch] = np.fmax(-far[watch], low - slack * (top - np.minimum(low, bottom)))
        stable.high[watch] = np.fmin(far[watch], high + slack * (np.maximum(high, top) - bottom))
    proper = Bounds(stable.low.copy(), stable.high.copy())
    ceilings = np.array([[variable.ceiling] for variable in model.variables])[gates]
    proper.low[gates], proper.high[gates] = -GATE_ROUNDING, ceilings + GATE_ROUNDING
    stable.low[gates], stable.high[gates] = GATE_LIMITS
    return proper, stable


def _is_closed(model: Model, watch: int) -> bool:
    """Whether gates alone decide where the membrane goes. If not, its reach is only a guess."""
    others = {v.name for v in model.variables if not v.gate and v.name != model.watch}
    if model.ode and model.forms[model.watch].frozen:
        return False
    return not model.needs[watch] & {TIME.name, *others}


def _reach(
    model: Model, watch: int, start: Floats, constants: Floats, inputs: Floats
) -> tuple[Floats, Floats]:
    """The range that a membrane cannot leave. An end that is not known is not finite.

    V always moves towards −b/a, which is most extreme with every gate fully open or shut.
    """
    probes, lanes = _corners(model, watch), start.shape[1]
    count = 2 * probes.shape[1]
    varied = np.tile(constants, count)
    if model.input:
        varied[model.constants.index(model.input)] += np.tile(inputs.ravel(), count // 2)
    a, b = coefficients(model, np.repeat(probes, 2 * lanes, axis=1), varied)
    with np.errstate(all="ignore"):
        # With no conductance V drifts wherever the current pushes it.
        drift = np.where(b[watch] == 0, np.tile(start[watch], count), b[watch] * np.inf)
        targets = np.where(a[watch] < 0, -b[watch] / a[watch], np.where(a[watch], np.nan, drift))
    targets = targets.reshape(count, lanes)
    return (
        np.minimum(targets.min(axis=0), start[watch]),
        np.maximum(targets.max(axis=0), start[watch]),
    )


@lru_cache(maxsize=16)
def _corners(model: Model, watch: int) -> Floats:
    """States with each variable that the watched one needs at one end of its range."""
    ends = np.array([(0.0, 1.0) if v.gate else v.span for v in model.variables])
    needed = [i for i, name in enumerate(model.names) if name in model.needs[watch]]
    if 2 ** len(needed) <= _MOST_PROBES:
        choices = np.array(list(itertools.product((0, 1), repeat=len(needed))), dtype=int)
    else:
        choices = np.random.default_rng(0).integers(0, 2, (_MOST_PROBES, len(needed)))
        choices[0], choices[1] = 0, 1
    corners = np.repeat(ends[:, :1], len(choices), axis=1)
    corners[needed] = np.take_along_axis(ends[needed], choices.T, axis=1)
    return corners


def diagnose(model: Model, record: np.void, h: float, place: str = "") -> Health:
    """Put a lane's record from the monitor into words."""
    if step := int(record["failure_step"]):
        variable, value = model.variables[record["failure_variable"]], record["failure_value"]
        name = f"gate {variable.name}" if variable.gate else variable.name
        reason = f"{name} overflows"
        if np.isfinite(value):
            size = f"{value:,.0f}" if 100 <= abs(value) < 1e6 else f"{value:.3g}"
            reason = f"{name} reaches {size} {variable.unit}".rstrip().replace(" -", " −")
        message = f"Unstable at {moment(model, step * h)}: {reason}{place}.{ADVICE}"
        return Health("unstable", message, step * h)
    if step := int(record["stray_step"]):
        gate = model.names[record["stray_variable"]]
        message = f"Gate {gate} leaves [0, 1]{place} at {moment(model, step * h)}.{ADVICE}"
        return Health("warning", message, step * h)
    return Health("ok", "The run stayed stable.", None)


def moment(model: Model, time: float) -> str:
    return f"t = {time:.6g} {model.time_unit}".rstrip()
