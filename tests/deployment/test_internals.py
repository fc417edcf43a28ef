"""Each private part of Numba and llvmlite that `engine/internals.py` uses still does its job.

A failure here after an upgrade names the part that has changed. If the module cannot even be
imported, the ImportError names it.
"""

import numba
import numpy as np
import pytest
from llvmlite import ir

from solvers.engine import internals


def test_numbas_nrt_option_still_turns_reference_counts_off():
    """The sign of it is that such code can use an array, but cannot make one."""

    def first(values):
        return values[0]

    def allocate():
        return np.empty(1).size

    without_counts = numba.njit(**internals.NO_REFERENCE_COUNTS)
    assert without_counts(first)(np.ones(2)) == 1
    assert numba.njit(allocate)() == 1
    with pytest.raises(numba.NumbaError):
        without_counts(allocate)()


def test_numbas_options_still_leave_the_wrappers_out():
    helper = numba.njit(**internals.NO_C_WRAPPER, **internals.NO_PYTHON_WRAPPER)(lambda x: x + 1)
    assert numba.njit(lambda x: helper(x))(1) == 2
    [code] = helper.inspect_llvm().values()
    assert "cfunc." not in code, "Numba ignores no_cfunc_wrapper"
    assert "cpython" not in code, "Numba ignores no_cpython_wrapper"


def test_numbas_dispatcher_still_gives_its_entry_points():
    double = numba.njit(lambda x: 2 * x)
    assert internals.entry_point(double, 1.0)(3.0) == 6, "Dispatcher.compile has changed"
    assert internals.entry_point(double, 1.0)(3.0) == 6, "Dispatcher.overloads has changed"


def test_numba_still_compiles_under_its_global_lock():
    held = []

    @numba.extending.intrinsic
    def probe(typing):
        held.append(internals.global_compiler_lock.is_locked())
        return numba.types.void(), lambda *arguments: None

    numba.njit(lambda: probe())()
    assert set(held) == {True}


def test_numbas_cgutils_still_unpack_tuples_and_index_arrays():
    @numba.extending.intrinsic
    def item(typing, array, indices):
        def generate(context, builder, signature, values):
            fields = context.make_array(array)(context, builder, values[0])
            place = internals.unpack_tuple(builder, values[1])
            return builder.load(internals.get_item_pointer(context, builder, array, fields, place))

        return array.dtype(array, indices), generate

    assert numba.njit(lambda x, at: item(x, at))(np.arange(6.0).reshape(2, 3), (1, 2)) == 5


def test_numba_still_lists_the_processors_features_with_signs():
    flags = internals.get_host_cpu_features().split(",")
    assert all(flag.startswith(("+", "-")) for flag in flags if flag)


def test_llvmlites_list_of_instructions_still_orders_the_code():
    number = ir.DoubleType()
    function = ir.Function(ir.Module(), ir.FunctionType(number, [number]), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    [x] = function.args
    builder.fadd(x, x)
    builder.fmul(x, x)
    internals.emitted_instructions(builder).reverse()
    assert str(function).index("fmul") < str(function).index("fadd")
