"""Each variable's usual range, and whether it is a gate."""

import math
from dataclasses import replace

import numpy as np

from solvers.core.arrays import Floats
from solvers.engine.evaluation import coefficients
from solvers.system.model import Model, Variable

_OVERSHOOT = 1.05  # Connor and Stevens's a∞ reaches 1.014
_GATE_PROBES, _LEAST_GATING = 512, 0.25  # random states, and how far a steady level must vary
_OFF_TIES = 1.003  # so that rounding errors never decide which way a round number goes


def with_ranges(draft: Model, states: Floats) -> Model:
    variables = [replace(v, span=_span(x)) for v, x in zip(draft.variables, states, strict=True)]
    return replace(draft, variables=tuple(_with_gates(draft, variables, states)))


def to_one_digit(value: float) -> float:
    return float(f"{value * _OFF_TIES:.1g}")


def rounded(value: float, grain: float) -> float:
    """To a multiple of 1, 2 or 5 times a power of ten, no coarser than the grain."""
    decade = 10.0 ** math.floor(math.log10(grain * _OFF_TIES))
    unit = decade * max(digit for digit in (1, 2, 5) if digit * decade <= grain * _OFF_TIES)
    return float(f"{unit * round(value / unit + _OFF_TIES - 1):.12g}")


def extent(values: Floats) -> tuple[float, float]:
    """Lowest and highest, pushed apart if the variable hardly moves."""
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low > 1e-4 * size > 1e-100:
        return low, high
    room = 0.1 * size if size > 1e-96 else 1
    return low - room, high + 3 * room


def _span(values: Floats) -> tuple[float, float]:
    low, high = extent(values)
    room = (high - low) / 8
    return rounded(low - room, room / 2), rounded(high + room, room / 2)


def _with_gates(draft: Model, variables: list[Variable], states: Floats) -> list[Variable]:
    """A gate always relaxes towards a level in [0, 1], wherever the other variables are."""
    inside = (states.min(axis=1) > -1e-6) & (states.max(axis=1) < _OVERSHOOT)
    inside[draft.index(draft.watch)] = False
    low, high = np.array([variable.span for variable in variables]).T
    reach = np.maximum(high - low, np.maximum(np.abs(low), np.abs(high)))
    low, high = np.where(inside, 0, low - reach), np.where(inside, 1, high + reach)
    probes = np.random.default_rng(0).uniform(low, high, (_GATE_PROBES, len(variables))).T
    constants = np.array(list(draft.equations.constants.values())).reshape(-1, 1)
    a, b = coefficients(draft.equations, probes, constants)
    with np.errstate(all="ignore"):
        steady = -b / a
        relaxes = ((a < 0) & (steady > -1e-12) & (steady < _OVERSHOOT)).all(axis=1)
        gates = inside & relaxes & (np.ptp(steady, axis=1) > _LEAST_GATING)
    tops = np.maximum(steady.max(axis=1), states.max(axis=1) - 1e-6)
    return [
        replace(v, gate=True, span=(0, 1), ceiling=_OVERSHOOT if top > 1 + 1e-12 else 1)
        if is_gate and not draft.equations.forms[v.name].frozen and 0 <= v.start <= _OVERSHOOT
        else v
        for v, is_gate, top in zip(variables, gates, tops, strict=True)
    ]
