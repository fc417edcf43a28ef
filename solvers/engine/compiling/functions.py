"""The LLVM instructions from which `solvers.functions` builds each function's compiled form."""

import ctypes
import os
from collections.abc import Callable, Sequence
from functools import cache, partial

from llvmlite import ir

from solvers.core.arrays import Floats
from solvers.engine.compiling import bessel, vectormath
from solvers.engine.compiling.vectormath import PACK, WIDTH, constant
from solvers.functions.entry import Mask, Pack

_DOUBLE = ir.DoubleType()
_INT = ir.IntType(32)
_INDEX = ir.IntType(64)


class PackInstructions:
    """Emits what `functions.entry.Instructions` describes.

    Without `inline`, a function such as exp is a call: a little slower to run, but far quicker
    to compile.
    """

    def __init__(self, builder: ir.IRBuilder, inline: bool) -> None:
        self._builder = builder
        self._inline = inline

    def add(self, x: Pack, y: Pack) -> Pack:
        return self._builder.fadd(_pack(x), _pack(y))

    def subtract(self, x: Pack, y: Pack) -> Pack:
        return self._builder.fsub(_pack(x), _pack(y))

    def multiply(self, x: Pack, y: Pack) -> Pack:
        return self._builder.fmul(_pack(x), _pack(y))

    def compare(self, x: Pack, sign: str, y: Pack) -> Mask:
        return self._builder.fcmp_ordered(sign, _pack(x), _pack(y))

    def both(self, first: Mask, second: Mask) -> Mask:
        return self._builder.and_(first, second)

    def either(self, first: Mask, second: Mask) -> Mask:
        return self._builder.or_(first, second)

    def select(self, mask: Mask, yes: Pack, no: Pack) -> Pack:
        return self._builder.select(mask, _pack(yes), _pack(no))

    def intrinsic(self, name: str, x: Pack) -> Pack:
        return vectormath.intrinsic(self._builder, name, x)

    def vector_math(self, name: str, *arguments: Pack, always_inline: bool = False) -> Pack:
        emit = getattr(vectormath, name)
        if self._inline or always_inline:
            return emit(self._builder, *arguments)
        return self._call(name, emit, arguments)

    def libm(self, name: str, *arguments: Pack) -> Pack:
        return self._call(
            f"libm.{name}", partial(_lane_by_lane, _libm_address(name), []), arguments
        )

    def bessel(self, name: str, order: Pack, x: Pack) -> Pack:
        emit = partial(_lane_by_lane, bessel.address(name), [_INT(0)])
        return self._call(f"scipy.{name}", emit, [order, x])

    def load(self, values: Floats, index: Pack, count: int) -> list[Pack]:
        builder = self._builder
        start = builder.inttoptr(_INDEX(values.ctypes.data), _DOUBLE.as_pointer())
        packs = [constant(0)] * count
        for lane in map(_INDEX, range(WIDTH)):
            position = builder.fptosi(builder.extract_element(index, lane), _INDEX)
            for offset in range(count):
                address = builder.gep(start, [builder.add(position, _INDEX(offset))])
                packs[offset] = builder.insert_element(packs[offset], builder.load(address), lane)
        return packs

    def _call(self, name: str, emit_body: Callable[..., Pack], arguments: Sequence[Pack]) -> Pack:
        """Calls a function of packs, which is added to the module when it is first called."""
        module = self._builder.module
        function = module.globals.get(f"pack.{name}")
        if function is None:
            signature = ir.FunctionType(PACK, [PACK] * len(arguments))
            function = ir.Function(module, signature, f"pack.{name}")
            body = ir.IRBuilder(function.append_basic_block())
            body.ret(emit_body(body, *function.args))
        return self._builder.call(function, arguments)


def _pack(x: Pack) -> ir.Value:
    return x if isinstance(x, ir.Value) else constant(x)


def _lane_by_lane(
    address: int, last_arguments: list[ir.Value], builder: ir.IRBuilder, *packs: ir.Value
) -> ir.Value:
    """Emits a function body that applies the scalar function at this address to each lane."""
    types = [_DOUBLE] * len(packs) + [argument.type for argument in last_arguments]
    function = builder.inttoptr(_INDEX(address), ir.FunctionType(_DOUBLE, types).as_pointer())

    def with_lane(result: ir.Value, lane: int) -> ir.Value:
        arguments = [builder.extract_element(pack, _INT(lane)) for pack in packs]
        value = builder.call(function, arguments + last_arguments)
        return builder.insert_element(result, value, _INT(lane))

    result = with_lane(constant(0), 0)
    # The lanes of a single run are all alike, so one call serves them all.
    with builder.if_then(_lanes_are_alike(builder, packs)):
        builder.ret(_spread_first_lane(builder, result))
    for lane in range(1, WIDTH):
        result = with_lane(result, lane)
    return result


def _lanes_are_alike(builder: ir.IRBuilder, packs: Sequence[ir.Value]) -> ir.Value:
    all_lanes = ir.IntType(WIDTH)(-1)
    alike = all_lanes
    for pack in packs:
        equal = builder.fcmp_ordered("==", pack, _spread_first_lane(builder, pack))
        alike = builder.and_(alike, builder.bitcast(equal, all_lanes.type))
    return builder.icmp_unsigned("==", alike, all_lanes)


def _spread_first_lane(builder: ir.IRBuilder, pack: ir.Value) -> ir.Value:
    zeros = ir.Constant(ir.VectorType(_INT, WIDTH), None)
    return builder.shuffle_vector(pack, pack, zeros)


@cache
def _libm_address(name: str) -> int:
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    return ctypes.cast(library[name], ctypes.c_void_p).value or 0
