"""The parts of Numba and llvmlite that we need, and that have no public equivalent.

A new release may change any of them, so pyproject.toml bounds both versions from above, and
tests/deployment/test_internals.py says which one has changed.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core.cgutils import get_item_pointer, unpack_tuple
from numba.core.codegen import get_host_cpu_features
from numba.core.compiler_lock import global_compiler_lock

__all__ = [
    "NO_C_WRAPPER",
    "NO_PYTHON_WRAPPER",
    "NO_REFERENCE_COUNTS",
    "emitted_instructions",
    "entry_point",
    "get_host_cpu_features",
    "get_item_pointer",
    "global_compiler_lock",
    "unpack_tuple",
]

# Options of `numba.njit`. Counting the references to each array costs more than a step does.
# Code that does not count them cannot allocate.
NO_REFERENCE_COUNTS: dict[str, Any] = {"_nrt": False}
# The wrappers through which C or Python could call a function take longer to compile than it does.
NO_C_WRAPPER: dict[str, Any] = {"no_cfunc_wrapper": True}
NO_PYTHON_WRAPPER: dict[str, Any] = {"no_cpython_wrapper": True}


def entry_point(function: Any, *examples: object) -> Callable[..., Any]:
    """Return a compiled function for the types of these arguments, which never checks them."""
    signature = tuple(map(numba.typeof, examples))
    if signature in function.overloads:  # `compile` would wait for any other thread that compiles
        return function.overloads[signature].entry_point
    return function.compile(signature)


def emitted_instructions(builder: ir.IRBuilder) -> list[ir.Instruction]:
    """Return the current block's own list of instructions. Reordering it reorders the code."""
    return builder.block.instructions
