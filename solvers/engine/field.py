"""The right-hand side of one cell or a network, with no Python between SciPy and the equations.

Numba takes longer to unpack array arguments than a neuron takes to evaluate. So the compiled
function gets a single address, that of a record, the plan, which holds the addresses and sizes of
all that it needs.
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import box, intrinsic, models, register_model

from solvers.core.arrays import Floats
from solvers.engine.compiling.codegen import kernel_of
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.coupling.links import Links, gather, links_of, sum_rows
from solvers.engine.internals import entry_point
from solvers.engine.jit import compiled, inlined
from solvers.engine.packs import broadcast, call_kernel, store
from solvers.engine.rows import Rows
from solvers.system.model import Model
from solvers.system.stimuli import Piece

_ADDRESSES = (
    "work",
    "kernels",  # the compiled equations, one for each block
    "result",
    "result_object",  # the NumPy array around `result`, which is handed back to SciPy
    "max_rates",
    "sum_rows",
    *Links._fields,
)
_COUNTS = ("variables", "cells", "lanes", "blocks", "sums", "links", "evaluations", "allowed")
_ROWS = ("a_row", "b_row", "input_row", "time_row")
_STIMULUS = ("input_base", "amplitude", *Piece._fields)
_PLAN = np.dtype(
    [(name, np.int64) for name in (*_ADDRESSES, *_COUNTS, *_ROWS)]
    + [(name, np.float64) for name in _STIMULUS]
)

# A gate that relaxes this often in one of its model's steps is at its steady state to all the digits
# that matter. At a higher rate LSODA stalls, or goes astray when the rate falls again.
_MAX_RELAXATIONS_PER_STEP = 1e7
# The equations see a time at least this share of itself inside a piece: a few roundings.
_TIME_MARGIN = 2e-15
# Other threads may run once in so many evaluations. Doing so in each would cost more than the work.
_EVALUATIONS_PER_TURN = 256


class TooManyEvaluationsError(Exception):
    """A `Field` has used up its allowance."""


class Field:
    """The function x' = f(t, x). The state is flat: one variable of all cells, then the next.

    For speed, give SciPy `function` and `arguments`. The call `function(t, x, *arguments)`
    overwrites and returns the same array each time. Calling the field itself gives a new array.
    """

    def __init__(
        self,
        model: Model,
        constants: Floats,  # [constant, cell]
        allowed: int,  # evaluations, after which it raises TooManyEvaluationsError
        amplitude: float = 0.0,  # of the stimulus
        sums: Links | None = None,  # by which a network's cells read one another
    ) -> None:
        equations = model.equations
        rows = Rows(equations)
        cells = constants.shape[1]
        links = sums or links_of([], cells)
        max_rate = _MAX_RELAXATIONS_PER_STEP / model.step
        self._work = rows.filled(np.zeros((rows.variables, cells)), constants)
        self._noise_rows = slice(rows.time - len(equations.noises), rows.time)
        result = np.empty(rows.variables * cells)
        # The plan holds only addresses, so the arrays must be kept alive here.
        self._arrays = {
            "work": self._work,
            "kernels": kernel_of(equations).addresses,
            "result": result,
            "max_rates": np.where(equations.relaxing, max_rate, np.inf),
            "sum_rows": sum_rows(equations),
            **links._asdict(),
        }
        plan = {name: array.ctypes.data for name, array in self._arrays.items()}
        plan |= {
            "result_object": id(result),
            "variables": rows.variables,
            "cells": cells,
            "lanes": self._work.shape[1],
            "blocks": len(model.blocks),
            "sums": len(self._arrays["sum_rows"]),
            "links": len(links.weights),
            "allowed": allowed,
            "a_row": rows.a,
            "b_row": rows.b,
            "time_row": rows.time,
            "amplitude": amplitude,
        }
        if amplitude and model.input_index is not None:
            plan["input_row"] = rows.constants + model.input_index
            plan["input_base"] = constants[model.input_index, 0]
        else:
            plan["input_row"] = rows.time  # a harmless place, since the time is written after it
        self._plan = np.zeros(1, _PLAN)
        self._plan[list(plan)] = tuple(plan.values())
        self.arguments = (self._plan.ctypes.data,)
        self.function = entry_point(_slope, 0.0, result, *self.arguments)

    @property
    def evaluations(self) -> int:
        return int(self._plan["evaluations"][0])

    def set_piece(self, piece: Piece) -> None:
        """Use this piece of the stimulus from now on."""
        self._plan[list(Piece._fields)] = tuple(piece)

    def set_noises(self, values: Floats) -> None:
        """Use these values of the noises from now on."""
        self._work[self._noise_rows] = values[:, None]

    def __call__(self, t: float, x: Floats) -> Floats:
        return self.function(t, np.array(x, dtype=float), *self.arguments).copy()


@intrinsic
def _pointer(typing: Any, address: Any) -> Any:
    """Turn an integer address into a pointer."""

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
    """Give a new reference to the Python object at this address."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        reference = builder.inttoptr(values[0], python.pyobj)
        python.incref(reference)
        return reference

    return _OBJECT(types.intp), generate


@intrinsic
def _let_other_threads_run(typing: Any) -> Any:
    """Release the GIL and take it back."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        python = context.get_python_api(builder)
        python.restore_thread(python.save_thread())

    return types.void(), generate


@partial(compiled, release_gil=False)
def _slope(t: float, x: Floats, plan_address: int) -> Floats:
    """Return a x + b, in the plan's own result array."""
    plan = carray(_pointer(plan_address), 1, _PLAN)[0]
    plan.evaluations += 1
    if plan.evaluations > plan.allowed:
        raise TooManyEvaluationsError
    if plan.evaluations % _EVALUATIONS_PER_TURN == 0:
        _let_other_threads_run()
    work = carray(_pointer(plan.work), (plan.time_row + 1, plan.lanes), np.float64)
    _write_input_and_time(plan, work, t)
    _write_state(plan, work, x)
    for k in range(plan.sums):  # in a network, each cell's weighted sums over its partners
        links = Links(
            carray(_pointer(plan.starts), (plan.sums, plan.cells + 1), np.uint64),
            carray(_pointer(plan.partners), plan.links, np.uint32),
            carray(_pointer(plan.weights), plan.links, np.float64),
        )
        rows = carray(_pointer(plan.sum_rows), (plan.sums, 2), np.int64)
        source_row = rows[k, 0]
        total_row = rows[k, 1]
        gather(links, k, work[source_row], work[total_row], 0, plan.cells)
    for kernel in carray(_pointer(plan.kernels), plan.blocks, np.int64):
        call_kernel(kernel, work, 0)
    max_rates = carray(_pointer(plan.max_rates), plan.variables, np.float64)
    result = carray(_pointer(plan.result), len(x), np.float64)
    _write_result(plan, work, x, max_rates, result)
    return _existing_object(plan.result_object)


@inlined
def _write_input_and_time(plan: Any, work: Floats, t: float) -> None:
    since = t - plan.origin
    shape = plan.level + plan.slope * since + math.sin(plan.frequency * since)
    store(work, plan.input_row, 0, broadcast(plan.input_base + plan.amplitude * shape))
    # Stay clear of the piece's ends, where the equations themselves may jump.
    inside = min(max(t, plan.begin * (1 + _TIME_MARGIN)), plan.end * (1 - _TIME_MARGIN))
    store(work, plan.time_row, 0, broadcast(inside))


@inlined
def _write_state(plan: Any, work: Floats, x: Floats) -> None:
    cells = plan.cells
    for i in range(plan.variables):
        # The last cell's value fills the whole last pack, and so its spare lanes too.
        store(work, i, plan.lanes - WIDTH, broadcast(x[i * cells + cells - 1]))
        for cell in range(cells - 1):
            work[i, cell] = x[i * cells + cell]


@inlined
def _write_result(plan: Any, work: Floats, x: Floats, max_rates: Floats, result: Floats) -> None:
    cells = plan.cells
    for i in range(plan.variables):
        for cell in range(cells):
            a = work[plan.a_row + i, cell]
            b = work[plan.b_row + i, cell]
            if a < -max_rates[i]:  # slow the gate down, and keep its steady state −b/a
                b = b / a * -max_rates[i]
                a = -max_rates[i]
            result[i * cells + cell] = a * x[i * cells + cell] + b
