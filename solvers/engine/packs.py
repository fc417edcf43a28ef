"""A Numba type for a pack of lanes, so that the compiled loops read like scalar code.

Only compiled code can call these functions. An `intrinsic` runs while its caller is compiled: it
is given the types of the arguments, and returns a signature and a function that emits the LLVM
instructions. Callers leave out its first parameter. A number may stand wherever a pack is used in
arithmetic.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from solvers.engine.compiling import flows, vectormath
from solvers.engine.compiling.vectormath import PACK
from solvers.engine.internals import get_item_pointer, unpack_tuple

Pack = Any  # for annotations


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


@register_model(_PackType)
def _pack_model(manager: Any, kind: _PackType) -> Any:
    return models.PrimitiveModel(manager, kind, PACK)


_pack = _PackType()
_two_packs = types.UniTuple(_pack, 2)


def _on_packs(emit: Callable[..., Any]) -> Callable[..., ir.Value]:
    """Adapt emit(builder, *packs) to Numba, spreading any number among the arguments to a pack."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        packs = []
        for kind, value in zip(signature.args, values, strict=True):
            if kind == _pack:
                packs.append(value)
            else:
                number = context.cast(builder, value, kind, types.float64)
                packs.append(vectormath.spread(builder, number))
        result = emit(builder, *packs)
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, result)
        return result

    return generate


def _define_operator(operation: Any, emit: Callable[..., ir.Value]) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _pack(left, right), _on_packs(emit)

    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        if _pack in (left, right):
            return lambda left, right: apply(left, right)
        return None


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    """Return a pack with this number in every lane."""
    return _pack(value), _on_packs(lambda builder, pack: pack)


# These six are explained where they are emitted, in `vectormath` and `flows`.


@intrinsic
def multiply_add(typing: Any, x: Any, y: Any, z: Any) -> Any:
    return _pack(x, y, z), _on_packs(vectormath.multiply_add)


@intrinsic
def exp(typing: Any, z: Any) -> Any:
    return _pack(z), _on_packs(vectormath.exp)


@intrinsic
def relative_exp(typing: Any, z: Any) -> Any:
    return _pack(z), _on_packs(vectormath.relative_exp)


@intrinsic
def step_by_phi(typing: Any, x: Any, slope: Any, dt: Any, phi: Any) -> Any:
    return _pack(x, slope, dt, phi), _on_packs(flows.step_by_phi)


@intrinsic
def flow_terms(typing: Any, a: Any, b: Any, dt: Any) -> Any:
    return _two_packs(a, b, dt), _on_packs(flows.flow_terms)


@intrinsic
def exact_flow(typing: Any, x: Any, a: Any, b: Any, dt: Any, gain: Any, steady: Any) -> Any:
    return _pack(x, a, b, dt, gain, steady), _on_packs(flows.exact_flow)


@intrinsic
def all_near_zero(typing: Any, z: Any) -> Any:
    """Return whether `relative_exp` is valid in every lane."""

    def emit(builder: ir.IRBuilder, z: ir.Value) -> ir.Value:
        return vectormath.in_all_lanes(builder, vectormath.near_zero(builder, z))

    return types.boolean(z), _on_packs(emit)


@intrinsic
def any_outside(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """Return whether low ≤ x < high fails in any lane, as it does for NaN."""

    def emit(builder: ir.IRBuilder, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
        is_within = vectormath.within(builder, x, low, high)
        return builder.not_(vectormath.in_all_lanes(builder, is_within))

    return types.boolean(x, low, high), _on_packs(emit)


def _pack_pointer(
    context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value, row: ir.Value, lane: ir.Value
) -> ir.Value:
    fields = context.make_array(kind)(context, builder, array)
    item = get_item_pointer(context, builder, kind, fields, [row, lane])
    return builder.bitcast(item, PACK.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, lane: Any) -> Any:
    """Return the pack that begins at array[row, lane]."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load(_pack_pointer(context, builder, array, *values), align=8)

    return _pack(array, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, lane: Any, value: Any) -> Any:
    """Overwrite the pack that begins at array[row, lane]."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        *place, pack = values
        builder.store(pack, _pack_pointer(context, builder, array, *place), align=8)

    return types.void(array, types.intp, types.intp, _pack), generate


def _start_and_width(
    context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value
) -> list[ir.Value]:
    """Return an array as generated code takes it: its address, and its last dimension."""
    fields = context.make_array(kind)(context, builder, array)
    return [fields.data, builder.extract_value(fields.shape, kind.ndim - 1)]


def _call(
    builder: ir.IRBuilder, address: ir.Value, result: ir.Type, arguments: list[ir.Value]
) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)


@intrinsic
def call_kernel(typing: Any, address: Any, work: Any, state_row: Any) -> Any:
    """Call one of a `Kernel`'s functions. The address is data, so the caller can be cached."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        function, array, row = values
        arguments = [*_start_and_width(context, builder, work, array), row]
        _call(builder, function, ir.VoidType(), arguments)

    return types.void(types.intp, work, types.intp), generate


@intrinsic
def call_address(typing: Any, address: Any, arrays: Any, numbers: Any) -> Any:
    """Call a function that returns an integer, with a tuple of arrays and a tuple of numbers.

    The function receives each array as two arguments: its address and its last dimension.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        function, array_tuple, number_tuple = values
        arguments = []
        for kind, array in zip(arrays, unpack_tuple(builder, array_tuple), strict=True):
            arguments += _start_and_width(context, builder, kind, array)
        arguments += unpack_tuple(builder, number_tuple)
        return _call(builder, function, context.get_value_type(types.intp), arguments)

    return types.intp(types.intp, arrays, numbers), generate
