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
from scipy.optimize import approx_fprime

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
# The calls since the pace was last reviewed, the times that they span, and what is asked of both.
_PACE = ("calls", "earliest", "latest", "calls_per_review", "min_advance")
_PLAN = np.dtype(
    [(name, np.int64) for name in (*_ADDRESSES, *_COUNTS, *_ROWS)]
    + [(name, np.float64) for name in (*_STIMULUS, *_PACE)]
)

# A gate that relaxes this often in one of its model's steps is at its steady state to all the digits
# that matter. At a higher rate LSODA stalls, or goes astray when the rate falls again.
_MAX_RELAXATIONS_PER_STEP = 1e7
# The equations see a time at least this share of itself inside a piece: a few roundings.
_TIME_MARGIN = 2e-15
# Other threads may run once in so many evaluations. Doing so in each would cost more than the work.
_EVALUATIONS_PER_TURN = 256
# Of a variable's size. The root of a float's precision trades a difference's rounding against its bias.
_NUDGE = 1.5e-8
# A Jacobian, with the solver's work on it, takes as long as one call for every so many columns.
_COLUMNS_PER_CALL = 4


class TooManyEvaluationsError(Exception):
    """A `Field` has used up its allowance."""


class StalledError(TooManyEvaluationsError):
    """A solver goes on evaluating a `Field`, but hardly advances in time."""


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
        self.noises = self._work[rows.time - len(equations.noises) : rows.time]  # [noise, lane]
        self.is_one_cell = cells == 1 and sums is None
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
            "calls_per_review": np.inf,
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

    @property
    def stall_time(self) -> float:
        """Just after a StalledError, the earliest time of the calls that led to it."""
        return float(self._plan["earliest"][0])

    def set_piece(self, piece: Piece) -> None:
        """Use this piece of the stimulus from now on."""
        self._plan[list(Piece._fields)] = tuple(piece)

    def set_noises(self, values: Floats) -> None:
        """Use these values of the noises from now on."""
        self.noises[:] = values[:, None]

    def require_pace(self, calls: int, min_advance: float) -> None:
        """Raise StalledError whenever so many calls in a row span less time than `min_advance`."""
        self._plan["calls_per_review"] = calls
        self._plan["min_advance"] = min_advance

    def charge(self, calls: int) -> None:
        """Count work that a solver has done in Python as so many calls, towards its pace."""
        if self._plan["calls"][0]:  # otherwise a review has just ended
            self._plan["calls"] += calls

    def jacobian(self, t: float, x: Floats, min_nudges: Floats) -> Floats:
        """Return [equation, variable] by forward differences. It counts an evaluation for each."""
        if self.is_one_cell:
            return _jacobian_columns(t, np.array(x, dtype=float), min_nudges, *self.arguments).T
        nudges = np.maximum(_NUDGE * np.abs(x), min_nudges)
        return np.atleast_2d(approx_fprime(x, partial(self, t), nudges))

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
    write_slope(t, x, plan_address, carray(_pointer(plan.result), len(x), np.float64))
    return _existing_object(plan.result_object)


@partial(compiled, release_gil=False)
def _jacobian_columns(t: float, x: Floats, min_nudges: Floats, plan_address: int) -> Floats:
    """Return one cell's Jacobian as [variable, equation]. Each spare lane nudges another variable."""
    plan = carray(_pointer(plan_address), 1, _PLAN)[0]
    size = len(x)
    slope = np.empty(size)
    write_slope(t, x, plan_address, slope)
    plan.evaluations += size
    if plan.calls:  # otherwise a review has just ended
        plan.calls += size / _COLUMNS_PER_CALL
    work = carray(_pointer(plan.work), (plan.time_row + 1, plan.lanes), np.float64)
    max_rates = carray(_pointer(plan.max_rates), plan.variables, np.float64)
    kernels = carray(_pointer(plan.kernels), plan.blocks, np.int64)
    columns = np.empty((size, size))
    for first in range(0, size, WIDTH):
        lanes = min(WIDTH, size - first)
        _write_state(plan, work, x)
        for lane in range(lanes):
            j = first + lane
            work[j, lane] += max(_NUDGE * abs(x[j]), min_nudges[j])
        for kernel in kernels:
            call_kernel(kernel, work, 0)
        for lane in range(lanes):
            j = first + lane
            nudge = work[j, lane] - x[j]
            for i in range(size):
                columns[j, i] = (_rate(plan, work, i, lane, max_rates[i]) - slope[i]) / nudge
    return columns


@partial(compiled, release_gil=False)
def write_slope(t: float, x: Floats, plan_address: int, result: Floats) -> None:
    """Evaluate the field from compiled code. The address is the one in `Field.arguments`."""
    plan = carray(_pointer(plan_address), 1, _PLAN)[0]
    plan.evaluations += 1
    if plan.evaluations > plan.allowed:
        raise TooManyEvaluationsError
    if plan.evaluations % _EVALUATIONS_PER_TURN == 0:
        _let_other_threads_run()
    if _has_stalled(plan, t):
        raise StalledError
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
    for i in range(plan.variables):
        for cell in range(plan.cells):
            result[i * plan.cells + cell] = _rate(plan, work, i, cell, max_rates[i])


@inlined
def _has_stalled(plan: Any, t: float) -> bool:
    """Note a call at this time, and review the pace if that is due."""
    if plan.calls == 0:
        plan.earliest = t
        plan.latest = t
    plan.calls += 1
    plan.earliest = min(plan.earliest, t)
    plan.latest = max(plan.latest, t)
    if plan.calls < plan.calls_per_review:
        return False
    plan.calls = 0
    return bool(plan.latest - plan.earliest < plan.min_advance)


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
def _rate(plan: Any, work: Floats, i: int, lane: int, max_rate: float) -> float:
    """Return a x + b for one variable, once the kernels have been called."""
    a = work[plan.a_row + i, lane]
    b = work[plan.b_row + i, lane]
    if a < -max_rate:  # slow the gate down, and keep its steady state −b/a
        b = b / a * -max_rate
        a = -max_rate
    return a * work[i, lane] + b
