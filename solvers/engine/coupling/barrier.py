"""A barrier for threads in compiled code. A step is too short to pass through Python's."""

import ctypes
import os
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from solvers.core.arrays import Ints
from solvers.engine.jit import inlined

# A barrier is an array with these entries.
_ARRIVALS = 0  # of all threads, since it was made
_BROKEN = 1
_THREADS = 2
_YIELD_ADDRESS = 3  # of the system's function that lets another thread run


def barrier_for(threads: int) -> Ints:
    return np.array([0, 0, threads, _yield_address()], dtype=np.int64)


def break_barrier(barrier: Ints) -> None:
    """Let every thread through from now on, so that none waits for one that will never come."""
    barrier[_BROKEN] = 1


@inlined
def wait(barrier: Ints) -> None:
    """Return once every thread has arrived, or the barrier is broken."""
    threads = barrier[_THREADS]
    if threads > 1:
        finished_rounds = _arrive(barrier) // threads
        awaited = (finished_rounds + 1) * threads
        while _atomic_load(barrier, _ARRIVALS) < awaited and not _atomic_load(barrier, _BROKEN):
            _call(barrier[_YIELD_ADDRESS])


@cache
def _yield_address() -> int:
    if os.name == "nt":
        function = ctypes.CDLL("kernel32")["SwitchToThread"]
    else:
        function = ctypes.CDLL(None)["sched_yield"]
    return ctypes.cast(function, ctypes.c_void_p).value or 0


@intrinsic
def _arrive(typing: Any, barrier: Any) -> Any:
    """Add one to the first entry, _ARRIVALS, atomically. Returns its value before that."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(barrier)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "seq_cst")

    return types.int64(barrier), generate


@intrinsic
def _atomic_load(typing: Any, barrier: Any, index: Any) -> Any:
    """Return barrier[index] as other threads have left it."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(barrier)(context, builder, values[0]).data
        return builder.load_atomic(builder.gep(data, [values[1]]), "acquire", 8)

    return types.int64(barrier, types.intp), generate


@intrinsic
def _call(typing: Any, address: Any) -> Any:
    """Call a C function that takes no arguments."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [])

    return types.void(types.intp), generate
