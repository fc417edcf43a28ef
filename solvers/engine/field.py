"""The right-hand side of one cell or a network, with no Python between SciPy and the equations."""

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
from solvers.engine.jit import compiled, entry_point
from solvers.engine.packs import broadcast, call_kernel, store
from solvers.engine.rows import Rows
from solvers.system.model import Model
from solvers.system.stimuli import Piece

_ADDRESSES = ("work", "kernel", "result", "result_object", "sum_rows", "fastest", *Links._fields)
_SIZES = ("cells", "lanes", "blocks", "sums", "links", "evaluations", "allowed")
_PLAN = np.dtype(
    [(name, np.int64) for name in (*_ADDRESSES, *_SIZES, "a_row", "b_row", "input_row", "time_row")]
    + [(name, np.float64) for name in ("base", "amplitude", *Piece._fields)]
)
# A gate that relaxes this often in one of its model's steps is at its steady state to all the digits
# that matter. At a higher rate LSODA stalls, or goes astray when the rate falls again.
_MOST_RELAXATIONS = 1e7
_EDGE = 2e-15  # of a time: a few roundings
_TURN = 256  # evaluations, after which other threads may run


class TooManyEvaluationsError(Exception):
    """A `Field` has used up its allowance."""


class Field:
    """Its state is flat: each variable of all cells, then the next variable."""

    def __init__(
        self,
        model: Model,
        constants: Floats,  # [constant, cell]
        allowed: int,
        amplitude: float = 0.0,
        sums: Links | None = None,
    ) -> None:
        rows, cells, kernel = Rows(model.equations), constants.shape[1], kernel_of(model.equations)
        sums, places = sums or links_of([], cells), sum_rows(model.equations)
        work = rows.filled(np.zeros((rows.variables, cells)), constants)
        self._result, self._plan = np.empty(rows.variables * cells), np.zeros(1, _PLAN)
        # Addresses, because Numba's packing and unpacking of arrays costs more than the model.
        self._arrays = sums._asdict() | {"work": work, "kernel": kernel.addresses}
        self._arrays |= {"result": self._result, "sum_rows": places}
        fastest = _MOST_RELAXATIONS / model.step
        self._arrays["fastest"] = np.where(model.equations.relaxing, fastest, np.inf)
        plan = {name: array.ctypes.data for name, array in self._arrays.items()}
        plan |= {"result_object": id(self._result), "allowed": allowed, "amplitude": amplitude}
        plan |= {"cells": cells, "lanes": work.shape[1], "blocks": len(model.blocks)}
        plan |= {"sums": len(places), "links": len(sums.weights), "a_row": rows.a, "b_row": rows.b}
        plan["input_row"] = plan["time_row"] = rows.time
        if amplitude and (index := model.input_index) is not None:
            plan["input_row"], plan["base"] = rows.constants + index, constants[index, 0]
        self._plan[list(plan)] = tuple(plan.values())
        self.arguments = (self._plan.ctypes.data,)
        # function(t, x, *arguments) overwrites and returns the same array each time.
        self.function = entry_point(_slope, 0.0, self._result, *self.arguments)

    @property
    def evaluations(self) -> int:
        return int(self._plan["evaluations"][0])

    def enter(self, piece: Piece) -> None:
        """Use this piece of the stimulus from now on."""
        self._plan[list(Piece._fields)] = tuple(piece)

    def hear(self, noises: Floats) -> None:
        """Use these values of the noises, which are the last constants, from now on."""
        self._arrays["work"][-1 - len(noises) : -1] = noises[:, None]

    def __call__(self, t: float, x: Floats) -> Floats:
        return self.function(t, np.array(x, dtype=float), *self.arguments).copy()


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
    work = carray(_pointer(plan.work), (plan.time_row + 1, plan.lanes), np.float64)
    result = carray(_pointer(plan.result), len(x), np.float64)
    cells, variables = plan.cells, plan.b_row - plan.a_row
    plan.evaluations += 1
    if plan.evaluations > plan.allowed:
        raise TooManyEvaluationsError
    if plan.evaluations % _TURN == 0:
        _let_other_threads_run()
    since = t - plan.origin
    shape = plan.level + plan.slope * since + math.sin(plan.frequency * since)
    store(work, plan.input_row, 0, broadcast(plan.base + plan.amplitude * shape))
    # Clear of the piece's ends, where the equations themselves may jump.
    inside = min(max(t, plan.begin * (1 + _EDGE)), plan.end * (1 - _EDGE))
    store(work, plan.time_row, 0, broadcast(inside))
    for i in range(variables):
        store(work, i, plan.lanes - WIDTH, broadcast(x[i * cells + cells - 1]))
        for cell in range(cells - 1):
            work[i, cell] = x[i * cells + cell]
    for k in range(plan.sums):
        links = Links(
            carray(_pointer(plan.starts), (plan.sums, cells + 1), np.uint64),
            carray(_pointer(plan.partners), plan.links, np.uint32),
            carray(_pointer(plan.weights), plan.links, np.float64),
        )
        rows = carray(_pointer(plan.sum_rows), (plan.sums, 2), np.int64)
        gather(links, k, work[rows[k, 0]], work[rows[k, 1]], 0, cells)
    for address in carray(_pointer(plan.kernel), plan.blocks, np.int64):
        call_kernel(address, work, 0)
    fastest = carray(_pointer(plan.fastest), variables, np.float64)
    for i in range(variables):
        for cell in range(cells):
            a, b = work[plan.a_row + i, cell], work[plan.b_row + i, cell]
            if a < -fastest[i]:
                a, b = -fastest[i], b / a * -fastest[i]
            result[i * cells + cell] = a * x[i * cells + cell] + b
    return _existing_object(plan.result_object)
