"""The model's a, b and right-hand side, for code that does not step with the engine."""

from collections.abc import Callable
from functools import partial

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.engine.jit import compiled
from solvers.engine.packs import broadcast, call_kernel, store
from solvers.model import Model


def coefficients(model: Model, states: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """a and b at t = 0. Arguments and results are [row, lane]."""
    rows, lanes = model.kernel.rows, states.shape[1]
    work = rows.filled(states, constants)
    _evaluate(model.kernel.addresses, work)
    return work[rows.a : rows.b, :lanes], work[rows.b : rows.terms, :lanes]


def slopes(model: Model, states: Floats, constants: Floats) -> Floats:
    a, b = coefficients(model, states, constants)
    return a * states + b


def right_hand_side(model: Model, constants: Floats) -> Callable[[float, Floats, float], Floats]:
    """f(t, x, stimulus) for one lane. The array it returns is overwritten by the next call."""
    rows, size = model.kernel.rows, len(model.variables)
    work = rows.filled(np.zeros((size, 1)), constants[:, None])
    input_row, base = rows.time, 0.0
    if model.input:
        position = model.constants.index(model.input)
        input_row, base = rows.constants + position, float(constants[position])
    plan = np.array([rows.a, rows.b, input_row, *model.kernel.addresses], np.int64)
    result = np.empty(size)

    def slope(t: float, x: Floats, stimulus: float, _keep_alive: Model = model) -> Floats:
        _slope(plan, work, t, x, base + stimulus, result)
        return result

    return slope


@compiled
def _evaluate(addresses: Ints, work: Floats) -> None:
    for address in addresses:
        call_kernel(address, work, 0)


# Handing over the GIL would cost more than the work.
@partial(compiled, release_gil=False)
def _slope(plan: Ints, work: Floats, t: float, x: Floats, current: float, result: Floats) -> None:
    a_row, b_row, input_row = plan[0], plan[1], plan[2]
    for i in range(len(x)):
        store(work, i, 0, broadcast(x[i]))
    store(work, input_row, 0, broadcast(current))
    store(work, len(work) - 1, 0, broadcast(t))
    for k in range(3, len(plan)):
        call_kernel(plan[k], work, 0)
    for i in range(len(x)):
        result[i] = work[a_row + i, 0] * x[i] + work[b_row + i, 0]
