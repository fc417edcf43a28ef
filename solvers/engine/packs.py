"""A Numba type for a SIMD pack of lanes, so that the loops read like scalar code."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from solvers.engine import vectormath
from solvers.engine.vectormath import PACK, WIDTH

Pack = Any


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


_pack = _PackType()
register_model(_PackType)(lambda manager, kind: models.PrimitiveModel(manager, kind, PACK))


def _as_pack(context: Any, builder: ir.IRBuilder, kind: types.Type, value: ir.Value) -> ir.Value:
    if kind == _pack:
        return value
    scalar, result = context.cast(builder, value, kind, types.float64), vectormath.constant(0)
    for lane in range(WIDTH):
        result = builder.insert_element(result, scalar, ir.IntType(32)(lane))
    return result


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
def all_near_zero(typing: Any, z: Any) -> Any:
    def emit(builder: ir.IRBuilder, z: ir.Value) -> ir.Value:
        mask = builder.bitcast(vectormath.near_zero(builder, z), ir.IntType(WIDTH))
        return builder.icmp_unsigned("==", mask, mask.type(-1))

    return types.boolean(z), _on_packs(emit)


@intrinsic
def where_near_zero(typing: Any, z: Any, near: Any, far: Any) -> Any:
    return _pack(z, near, far), _on_packs(
        lambda builder, z, *choices: builder.select(vectormath.near_zero(builder, z), *choices)
    )


@intrinsic
def any_outside(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """Whether low ≤ x < high fails in any lane, as it does for NaN."""

    def emit(builder: ir.IRBuilder, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
        outside = builder.or_(
            builder.fcmp_unordered("<", x, low), builder.fcmp_unordered(">=", x, high)
        )
        mask = builder.bitcast(outside, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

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
