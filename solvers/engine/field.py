"""The model's a, b and right-hand side, for code that does not step with the engine."""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import box, intrinsic, models, register_model

from solvers.arrays import Floats, Ints
from solvers.engine.jit import compiled, entry_point
from solvers.engine.packs import broadcast, call_kernel, store
from solvers.engine.vectormath import WIDTH
from solvers.model import Formulas, Model
from solvers.stimuli import Piece

_LANES_AT_ONCE = 1024


def coefficients(model: Model, states: Floats, constants: Floats) -> tuple[Floats, Floats]:
    """a and b at t = 0. Arguments and results are [row, lane]."""
    rows, lanes = model.rows, states.shape[1]
    work = rows.filled(states, constants)
    _evaluate(model.kernel.addresses, work)
    return work[rows.a : rows.b, :lanes], work[rows.b : rows.terms, :lanes]


def slopes(model: Model, states: Floats, constants: Floats) -> Floats:
    a, b = coefficients(model, states, constants)
    return a * states + b


def values(
    model: Model, formulas: Formulas, t: Floats, states: Floats, constants: Floats
) -> Floats:
    """[formula, time]. States and constants have one column for each time, or one for all."""
    rows, result = model.rows, np.empty((len(formulas.expressions), len(t)))
    states, constants = (np.broadcast_to(x, (len(x), len(t))) for x in (states, constants))
    for first in range(0, len(t), _LANES_AT_ONCE):
        part = slice(first, first + _LANES_AT_ONCE)
        work, lanes = rows.filled(states[:, part], constants[:, part], len(result)), len(t[part])
        work[rows.time, :lanes] = t[part]
        _evaluate(formulas.kernel.addresses, work)
        result[:, part] = work[rows.time + 1 :, :lanes]
    return result


class TooManyEvaluationsError(Exception):
    """A `Field` has used up its allowance."""


_PLAN = np.dtype(
    [(name, np.int64) for name in ("work", "addresses", "blocks", "a_row", "b_row", "input_row")]
    + [
        (name, np.int64)
        for name in ("time_row", "result", "result_object", "evaluations", "allowed")
    ]
    + [(name, np.float64) for name in ("base", "amplitude", *Piece._fields)]
)


class Field:
    """One lane's right-hand side for SciPy, with no Python between the solver and the model."""

    def __init__(self, model: Model, constants: Floats, amplitude: float, allowed: int) -> None:
        self._kernel, rows, size = model.kernel, model.rows, len(model.variables)
        self._work = rows.filled(np.zeros((size, 1)), constants[:, None])
        self._plan = plan = np.zeros(1, _PLAN)
        # Addresses, because Numba's packing and unpacking of arrays costs more than the model.
        plan["work"], plan["addresses"] = self._work.ctypes.data, self._kernel.addresses.ctypes.data
        plan["a_row"], plan["b_row"], plan["blocks"] = rows.a, rows.b, len(model.blocks)
        plan["input_row"] = plan["time_row"] = rows.time
        plan["amplitude"], plan["allowed"] = amplitude, allowed
        if model.input:
            position = model.constants.index(model.input)
            plan["input_row"], plan["base"] = rows.constants + position, constants[position]
        self._result = np.empty(size)
        plan["result"], plan["result_object"] = self._result.ctypes.data, id(self._result)
        self.arguments = (plan.ctypes.data,)
        # function(t, x, *arguments) overwrites and returns the same array each time.
        self.function = entry_point(_slope, 0.0, np.zeros(size), *self.arguments)

    @property
    def evaluations(self) -> int:
        return int(self._plan["evaluations"][0])

    def enter(self, piece: Piece) -> None:
        """Use this piece of the stimulus from now on."""
        self._plan[list(Piece._fields)] = tuple(piece)

    def __call__(self, t: float, x: Floats) -> Floats:
        return self.function(t, np.array(x, dtype=float), *self.arguments).copy()


@compiled
def _evaluate(addresses: Ints, work: Floats) -> None:
    for address in addresses:
        call_kernel(address, work, 0)


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.inttoptr(values[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.intp), generate


class _ObjectType(types.Type):
    """A Python object that compiled code only hands back."""


_OBJECT = _ObjectType("Object")
register_model(_ObjectType)(models.OpaqueModel)
box(_ObjectType)(lambda kind, value, context: value)


@intrinsic
def _existing_object(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        reference = builder.inttoptr(values[0], python.pyobj)
        python.incref(reference)
        return reference

    return _OBJECT(types.intp), generate


@intrinsic
def _let_other_threads_run(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        python = context.get_python_api(builder)
        python.restore_thread(python.save_thread())

    return types.void(), generate


# Handing over the GIL in every call would cost more than the work.
@partial(compiled, release_gil=False)
def _slope(t: float, x: Floats, plan_address: int) -> Floats:
    plan = carray(_pointer(plan_address), 1, _PLAN)[0]
    work = carray(_pointer(plan.work), (plan.time_row + 1, WIDTH), np.float64)
    result = carray(_pointer(plan.result), len(x), np.float64)
    plan.evaluations += 1
    if plan.evaluations > plan.allowed:
        raise TooManyEvaluationsError
    if plan.evaluations % 256 == 0:
        _let_other_threads_run()
    since = t - plan.origin
    shape = plan.level + plan.slope * since + math.sin(plan.frequency * since)
    store(work, plan.input_row, 0, broadcast(plan.base + plan.amplitude * shape))
    # Short of the piece's end, where the equations themselves may jump.
    store(work, plan.time_row, 0, broadcast(min(t, plan.end * (1 - 1e-15))))
    for i in range(len(x)):
        store(work, i, 0, broadcast(x[i]))
    for address in carray(_pointer(plan.addresses), plan.blocks, np.int64):
        call_kernel(address, work, 0)
    for i in range(len(x)):
        result[i] = work[plan.a_row + i, 0] * x[i] + work[plan.b_row + i, 0]
    return _existing_object(plan.result_object)
