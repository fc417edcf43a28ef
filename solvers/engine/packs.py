"""A Numba type for a SIMD pack of lanes, so that the loops read like scalar code."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from solvers.engine.compiling import flows, vectormath
from solvers.engine.compiling.vectormath import PACK

Pack = Any


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


_pack = _PackType()
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, PACK))


def _as_pack(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    if kind == _pack:
        return value
    return vectormath.spread(builder, context.cast(builder, value, kind, types.float64))


def _on_packs(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """Numba's code generator for an operation whose arguments are packs or numbers."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_as_pack(context, builder, *pair) for pair in pairs))

    return generate


def _define(operation: Any, emit: Callable[..., ir.Value]) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return _pack(left, right), _on_packs(emit)

    @overload(operation, jit_options={"forceinline": True})
    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        return (lambda left, right: apply(left, right)) if _pack in (left, right) else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def broadcast(typing: Any, value: Any) -> Any:
    return _pack(value), _on_packs(lambda builder, pack: pack)


@intrinsic
def multiply_add(typing: Any, x: Any, y: Any, z: Any) -> Any:
    return _pack(x, y, z), _on_packs(vectormath.multiply_add)


@intrinsic
def exp_parts(typing: Any, z: Any) -> Any:
    """See `vectormath.exp_parts`."""
    return types.UniTuple(_pack, 2)(z), _on_packs(
        lambda builder, pack: cgutils.pack_array(builder, vectormath.exp_parts(builder, pack))
    )


@intrinsic
def relative_exp(typing: Any, z: Any) -> Any:
    return _pack(z), _on_packs(vectormath.relative_exp)


@intrinsic
def step_by_phi(typing: Any, x: Any, slope: Any, dt: Any, phi: Any) -> Any:
    return _pack(x, slope, dt, phi), _on_packs(flows.step_by_phi)


@intrinsic
def flow_terms(typing: Any, a: Any, b: Any, dt: Any) -> Any:
    return types.UniTuple(_pack, 2)(a, b, dt), _on_packs(
        lambda builder, *packs: cgutils.pack_array(builder, flows.flow_terms(builder, *packs))
    )


@intrinsic
def exact_flow(typing: Any, x: Any, a: Any, b: Any, dt: Any, gain: Any, steady: Any) -> Any:
    return _pack(x, a, b, dt, gain, steady), _on_packs(flows.exact_flow)


@intrinsic
def all_near_zero(typing: Any, z: Any) -> Any:
    return types.boolean(z), _on_packs(
        lambda builder, z: vectormath.in_all_lanes(builder, vectormath.near_zero(builder, z))
    )


@intrinsic
def any_outside(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """Whether low ≤ x < high fails in any lane, as it does for NaN."""

    def emit(builder: ir.IRBuilder, *packs: ir.Value) -> ir.Value:
        return builder.not_(vectormath.in_all_lanes(builder, vectormath.within(builder, *packs)))

    return types.boolean(x, low, high), _on_packs(emit)


def _pointer(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
    """The address of array[row, lane], from the first three arguments."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    item = cgutils.get_item_pointer(context, builder, kind, array, values[1:3])
    return builder.bitcast(item, PACK.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, lane: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return _pack(array, types.intp, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, lane: Any, value: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        builder.store(values[3], _pointer(context, builder, signature, values), align=8)

    return types.void(array, types.intp, types.intp, _pack), generate


@intrinsic
def call_kernel(typing: Any, address: Any, work: Any, state_row: Any) -> Any:
    """Call one of a `Kernel`'s functions. The address is data, so the caller can be cached."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        array = context.make_array(signature.args[1])(context, builder, values[1])
        arguments = [array.data, builder.extract_value(array.shape, 1), values[2]]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)

    return types.void(types.intp, work, types.intp), generate


@intrinsic
def call_address(typing: Any, address: Any, arrays: Any, numbers: Any) -> Any:
    """Call a function that gives an integer. Each array is passed as its start and its last dimension."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        passed = []
        for kind, value in zip(arrays, cgutils.unpack_tuple(builder, values[1]), strict=True):
            array = context.make_array(kind)(context, builder, value)
            passed += [array.data, builder.extract_value(array.shape, kind.ndim - 1)]
        passed += cgutils.unpack_tuple(builder, values[2])
        function = ir.FunctionType(values[0].type, [value.type for value in passed])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)

    return types.intp(types.intp, arrays, numbers), generate
