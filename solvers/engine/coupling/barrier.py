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

_ARRIVALS, _BROKEN, _THREADS, _YIELD = range(4)


def barrier_for(threads: int) -> Ints:
    return np.array([0, 0, threads, _yield_address()], dtype=np.int64)


def break_barrier(barrier: Ints) -> None:
    """Let every thread through from now on, so that none waits for one that will never come."""
    barrier[_BROKEN] = 1


@inlined
def wait(barrier: Ints) -> None:
    threads = barrier[_THREADS]
    if threads > 1:
        complete = (_arrive(barrier) // threads + 1) * threads
        while _newest(barrier, _ARRIVALS) < complete and not _newest(barrier, _BROKEN):
            _call(barrier[_YIELD])


@cache
def _yield_address() -> int:
    library, name = ("kernel32", "SwitchToThread") if os.name == "nt" else (None, "sched_yield")
    return ctypes.cast(ctypes.CDLL(library)[name], ctypes.c_void_p).value or 0


@intrinsic
def _arrive(typing: Any, barrier: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(barrier)(context, builder, values[0]).data
        return builder.atomic_rmw("add", data, ir.IntType(64)(1), "seq_cst")

    return types.int64(barrier), generate


@intrinsic
def _newest(typing: Any, barrier: Any, index: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        data = context.make_array(barrier)(context, builder, values[0]).data
        return builder.load_atomic(builder.gep(data, [values[1]]), "acquire", 8)

    return types.int64(barrier, types.intp), generate


@intrinsic
def _call(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), [])

    return types.void(types.intp), generate
