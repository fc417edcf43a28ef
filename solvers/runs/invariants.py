"""What the equations guarantee of the true solution: sums that stay constant, and signs."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from sympy import Expr, Symbol

from solvers.core.arrays import Floats
from solvers.engine.stepping.monitor import Bounds, Sums
from solvers.symbolic.intervals import Enclosure, Interval
from solvers.system.model import Model

SUM_DRIFT = 1e-3  # of a sum's size
_HUGE = 1e100  # stands for no bound; two infinities would not add up
_CEILINGS, _HIGHEST_CEILING = 128, 3  # that are tried, up to so many of the usual range


def sums_of(model: Model, start: Floats, constants: Floats, amplitudes: Floats) -> Sums:
    """Arguments have one column for each lane."""
    count = len(model.equations.usual_sums)
    weights = np.zeros((count, *start.shape))
    for lane in range(start.shape[1] if count else 0):
        found = _sums(model, tuple(constants[:, lane]), bool(amplitudes[lane]))[:count]
        weights[: len(found), :, lane] = found
    sizes = np.maximum(
        np.abs(weights * start).sum(axis=1), np.abs(weights * model.widths[:, None]).max(axis=1)
    )
    totals, room = (weights * start).sum(axis=1), np.where(sizes, SUM_DRIFT * sizes, np.inf)
    return Sums(weights.reshape(-1, start.shape[1]), Bounds(totals - room, totals + room))


@lru_cache(maxsize=16)
def _sums(model: Model, constants: tuple[float, ...], is_stimulated: bool) -> Floats:
    values = dict(zip(model.equations.constants, constants, strict=True))
    if is_stimulated and model.experiment.input:
        del values[model.experiment.input.name]
    return model.equations.conserved_sums(values)


def stay_positive(
    model: Model, start: Floats, constants: Floats, inputs: Floats
) -> NDArray[np.bool_]:
    """[variable, lane]: those besides the gates whose rate at 0 is proved not to be negative.

    The proofs lean on one another, so those that fail are struck out until the rest hold.
    `inputs` holds each lane's lowest and highest stimulus.
    """
    positive = (start >= 0) & ~np.array([[variable.gate] for variable in model.variables])
    if not positive.any():
        return positive
    equations, symbols = model.equations, list(map(Symbol, model.names))
    ranges = {
        Symbol(c): Interval.at(x) for c, x in zip(equations.constants, constants, strict=True)
    }
    if (current := model.experiment.input) and model.input_index is not None:
        level = constants[model.input_index]
        ranges[Symbol(current.name)] = Interval(
            level + inputs.min(axis=0), level + inputs.max(axis=0)
        )
    while positive.any():
        for symbol, variable, is_positive in zip(symbols, model.variables, positive, strict=True):
            low, high = np.where(is_positive, 0, -_HUGE), _HUGE
            ranges[symbol] = Interval(0, variable.ceiling) if variable.gate else Interval(low, high)
        if any(variable.gate for variable in model.variables):
            ranges[Symbol(model.watch)] = _below_ceiling(model, ranges, start, constants)
        before = positive.copy()
        for i in np.flatnonzero(positive.any(axis=1)):
            positive[i] &= _rate(model, model.names[i], 0.0, ranges).low >= 0
        if (positive == before).all():
            break
    return np.asarray(positive)


def _below_ceiling(
    model: Model, ranges: dict[Expr, Interval], start: Floats, constants: Floats
) -> Interval:
    """Calcium flows in as long as V is below its reversal, so it matters how high V can go."""
    first, watch = start[model.index(model.watch)], model.index(model.watch)
    rises = np.linspace(0, _HIGHEST_CEILING * model.widths[watch], _CEILINGS)[:, None]
    tried = np.vstack([first + rises, np.maximum(constants, first)])
    holds = _rate(model, model.watch, tried, ranges).high <= 0
    return Interval(ranges[Symbol(model.watch)].low, np.where(holds, tried, _HUGE).min(axis=0))


def _rate(model: Model, name: str, value: Floats | float, ranges: dict[Expr, Interval]) -> Interval:
    regular = model.equations.regular
    bounds = Enclosure(regular.definitions, ranges | {Symbol(name): Interval.at(value)})
    return bounds(regular(model.equations.rates[name]))
