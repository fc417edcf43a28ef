"""What the equations guarantee of the true solution: sums that stay constant, and signs.

A variable cannot go negative if its rate at 0 is not negative, whatever the other variables are.
Interval arithmetic gives the proof. Take x' = y − x and y' = 1 − y, both starting above 0. At y = 0
the rate of y is 1, so y stays positive. At x = 0 the rate of x is y, so x stays positive if y does.
As the proofs lean on one another, all variables are first assumed positive, and those whose proof
fails are struck out until the rest hold.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from solvers.core.arrays import Floats
from solvers.engine.stepping.monitor import Bounds, Sums
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.system.model import Model

Ranges = dict[Expr, Interval]

# The share of its size by which a conserved sum may drift before the run gets a warning.
SUM_DRIFT = 1e-3
# Stands for no bound. Infinity would not do, since ∞ − ∞ is NaN.
_UNBOUNDED = 1e100
# Evenly spaced ceilings tried for V. More would give a tighter one, and take longer.
_CEILINGS_TRIED = 128
# How far above V's start the highest of them is, in widths of V's usual range.
_MAX_CEILING_RISE = 3


def sums_of(model: Model, start: Floats, constants: Floats, amplitudes: Floats) -> Sums:
    """Return the conserved sums and how far each may drift. Arguments have a column per lane."""
    count = len(model.equations.usual_sums)
    lanes = start.shape[1]
    weights = np.zeros((count, *start.shape))  # [sum, variable, lane]
    if count:
        for lane in range(lanes):
            found = _sum_weights(model, tuple(constants[:, lane]), bool(amplitudes[lane]))[:count]
            weights[: len(found), :, lane] = found
    terms = weights * start
    totals = terms.sum(axis=1)
    usual_sizes = np.abs(weights * model.widths[:, None]).max(axis=1)
    sizes = np.maximum(np.abs(terms).sum(axis=1), usual_sizes)
    # A lane whose constants break a sum has no weights for it, and so no bounds.
    drift = np.where(sizes != 0, SUM_DRIFT * sizes, np.inf)
    return Sums(weights.reshape(-1, lanes), Bounds(totals - drift, totals + drift))


@lru_cache(maxsize=16)
def _sum_weights(model: Model, constants: tuple[float, ...], is_stimulated: bool) -> Floats:
    values = dict(zip(model.equations.constants, constants, strict=True))
    if is_stimulated and model.experiment.input:
        del values[model.experiment.input.name]
    return model.equations.conserved_sums(values)


def proved_positive(
    model: Model, start: Floats, constants: Floats, inputs: Floats
) -> NDArray[np.bool_]:
    """Return [variable, lane]: whether a variable that is no gate is proved never to go negative.

    `inputs` holds each lane's lowest and highest stimulus.
    """
    is_gate = np.array([[variable.gate] for variable in model.variables])
    positive: NDArray[np.bool_] = (start >= 0) & ~is_gate
    while positive.any():
        ranges = _constant_ranges(model, constants, inputs) | _variable_ranges(model, positive)
        if is_gate.any():
            # Calcium flows in only while V is below its reversal, so V's ceiling matters.
            voltage = Symbol(model.watch)
            ceiling = _voltage_ceiling(model, ranges, start, constants)
            ranges[voltage] = Interval(ranges[voltage].low, ceiling)
        assumed = positive.copy()
        for i in np.flatnonzero(assumed.any(axis=1)):
            positive[i] &= _rate_range(model, model.names[i], 0.0, ranges).low >= 0
        if (positive == assumed).all():
            break
    return positive


def _constant_ranges(model: Model, constants: Floats, inputs: Floats) -> Ranges:
    ranges = {
        Symbol(name): Interval.at(values)
        for name, values in zip(model.equations.constants, constants, strict=True)
    }
    if model.experiment.input and model.input_index is not None:
        base = constants[model.input_index]
        stimulated = Interval(base + inputs.min(axis=0), base + inputs.max(axis=0))
        ranges[Symbol(model.experiment.input.name)] = stimulated
    return ranges


def _variable_ranges(model: Model, positive: NDArray[np.bool_]) -> Ranges:
    ranges = {}
    for name, variable, is_positive in zip(model.names, model.variables, positive, strict=True):
        if variable.gate:
            ranges[Symbol(name)] = Interval(0, variable.ceiling)
        else:
            ranges[Symbol(name)] = Interval(np.where(is_positive, 0, -_UNBOUNDED), _UNBOUNDED)
    return ranges


def _voltage_ceiling(model: Model, ranges: Ranges, start: Floats, constants: Floats) -> Floats:
    """Return, for each lane, the lowest voltage tried at which V is proved not to rise."""
    watch = model.index(model.watch)
    rises = np.linspace(0, _MAX_CEILING_RISE * model.widths[watch], _CEILINGS_TRIED)[:, None]
    # The constants are tried too, since the tightest ceiling is often a reversal potential.
    tried = np.vstack([start[watch] + rises, np.maximum(constants, start[watch])])
    is_ceiling = _rate_range(model, model.watch, tried, ranges).high <= 0
    return np.asarray(np.where(is_ceiling, tried, _UNBOUNDED).min(axis=0))


def _rate_range(model: Model, name: str, value: Floats | float, ranges: Ranges) -> Interval:
    """Return bounds on a variable's rate when it has this value, and all else is in its range."""
    regular = model.equations.regular
    enclose = Enclosure(regular.definitions, ranges | {Symbol(name): Interval.at(value)})
    return enclose(regular(model.equations.rates[name]))
