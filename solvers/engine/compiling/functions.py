"""The meaning of each function in `symbolic.functions`, as LLVM instructions on a pack."""

import ctypes
import os
from collections.abc import Callable
from functools import cache, partial

from llvmlite import ir
from numba.extending import get_cython_function_address

from solvers.core.arrays import Floats
from solvers.engine.compiling import vectormath
from solvers.engine.compiling.vectormath import PACK, WIDTH, constant, intrinsic
from solvers.symbolic.functions import COMPARISONS, FASTEST_RATE
from solvers.system.extras import Table

Emitter = Callable[..., ir.Value]
_DOUBLE, _INT = ir.DoubleType(), ir.IntType(32)
_C_NAMES = {"ln": "log", "power": "pow", "mod": "fmod"}
_BESSEL = {"besselj": "jv", "bessely": "yv", "besseli": "iv"}


def call(builder: ir.IRBuilder, name: str, arguments: list[ir.Value], inline: bool) -> ir.Value:
    """Without `inline` an exponential is a call: a little slower to run, far quicker to compile."""
    if name in _BRIEF:
        return _BRIEF[name](builder, *arguments)
    if name in _LONG and inline:
        return _LONG[name](builder, *arguments)
    if name in _BESSEL:
        arguments = [intrinsic(builder, "trunc", arguments[0]), arguments[1]]
    if (function := builder.module.globals.get(f"pack.{name}")) is None:
        kind = ir.FunctionType(PACK, [PACK] * len(arguments))
        function = ir.Function(builder.module, kind, f"pack.{name}")
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(_LONG.get(name, partial(_lane_by_lane, name))(body, *function.args))
    result = builder.call(function, arguments)
    if name == "mod":  # XPPAUT's
        return builder.select(
            _test(builder, "<", result), builder.fadd(result, arguments[1]), result
        )
    return result


def look_up(builder: ir.IRBuilder, table: Table, values: Floats, x: ir.Value) -> ir.Value:
    """The index is held within the values, also where x is NaN."""
    last, index = len(values) - 1, ir.IntType(64)
    place = builder.fmul(
        builder.fsub(x, constant(table.low)), constant(last / (table.high - table.low))
    )
    nudged = builder.fadd(place, constant(1e-9))  # a place that is meant to be whole may fall short
    whole = _BRIEF["max"](builder, intrinsic(builder, "floor", nudged), constant(0))
    whole = _BRIEF["min"](builder, whole, constant(max(last - (not table.is_stepped), 0)))
    first = builder.inttoptr(index(values.ctypes.data), ir.DoubleType().as_pointer())
    ends = [constant(0), constant(0)]
    for lane in map(index, range(PACK.count)):
        position = builder.fptosi(builder.extract_element(whole, lane), index)
        for side in range(1 if table.is_stepped or not last else 2):
            value = builder.load(builder.gep(first, [builder.add(position, index(side))]))
            ends[side] = builder.insert_element(ends[side], value, lane)
    if table.is_stepped or not last:
        return ends[0]
    return builder.fadd(
        ends[0], builder.fmul(builder.fsub(place, whole), builder.fsub(*ends[::-1]))
    )


def _test(builder: ir.IRBuilder, comparison: str, x: ir.Value) -> ir.Value:
    return builder.fcmp_ordered(comparison, x, constant(0))


def _compare(comparison: str, builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered(comparison, x, y), constant(1), constant(0))


def _logical(join: Emitter, builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    holds = join(builder, _test(builder, "!=", x), _test(builder, "!=", y))
    return builder.select(holds, constant(1), constant(0))


def _sign(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return builder.fsub(*(_compare(side, builder, x, constant(0)) for side in "><"))


def _capped(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """NaN passes through."""
    for side, bound in ((">", constant(FASTEST_RATE)), ("<", constant(-FASTEST_RATE))):
        x = builder.select(builder.fcmp_ordered(side, x, bound), bound, x)
    return x


_LONG: dict[str, Emitter] = {
    name: getattr(vectormath, name) for name in ("exp", "bernoulli", "tanh", "cosh")
}
_BRIEF: dict[str, Emitter] = {
    **{comparison: partial(_compare, comparison) for comparison in COMPARISONS},
    "&": partial(_logical, ir.IRBuilder.and_),
    "|": partial(_logical, ir.IRBuilder.or_),
    "bernoulli_given_exp": vectormath.bernoulli_given_exp,
    "choose": lambda builder, x, yes, no: builder.select(_test(builder, "!=", x), yes, no),
    "frozen": lambda builder, x: x,
    "capped": _capped,
    "heav": lambda builder, x: _compare(">=", builder, x, constant(0)),
    "sign": _sign,
    "max": lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y),
    "min": lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y),
    "sqrt": lambda builder, x: intrinsic(builder, "sqrt", x),
    "abs": lambda builder, x: intrinsic(builder, "fabs", x),
    "flr": lambda builder, x: intrinsic(builder, "floor", x),
    "ceil": lambda builder, x: intrinsic(builder, "ceil", x),
}


def _lane_by_lane(name: str, builder: ir.IRBuilder, *packs: ir.Value) -> ir.Value:
    """Through a scalar function. One call serves a single run, whose lanes are all alike."""
    extra = [_INT(0)] * (name in _BESSEL)  # Cython's hidden argument
    kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(packs) + [_INT] * len(extra))
    function = builder.inttoptr(ir.IntType(64)(_address(name)), kind.as_pointer())

    def with_lane(result: ir.Value, lane: int) -> ir.Value:
        arguments = [builder.extract_element(pack, _INT(lane)) for pack in packs]
        return builder.insert_element(result, builder.call(function, arguments + extra), _INT(lane))

    def spread(pack: ir.Value) -> ir.Value:
        return builder.shuffle_vector(pack, pack, ir.Constant(ir.VectorType(_INT, WIDTH), None))

    result, alike = with_lane(constant(0), 0), ir.IntType(WIDTH)(-1)
    for pack in packs:
        equal = builder.fcmp_ordered("==", pack, spread(pack))
        alike = builder.and_(alike, builder.bitcast(equal, alike.type))
    with builder.if_then(builder.icmp_unsigned("==", alike, alike.type(-1))):
        builder.ret(spread(result))
    for lane in range(1, WIDTH):
        result = with_lane(result, lane)
    return result


@cache
def _address(name: str) -> int:
    if name in _BESSEL:  # the second of SciPy's fused variants is the real one
        exported = f"__pyx_fuse_1{_BESSEL[name]}"
        return get_cython_function_address("scipy.special.cython_special", exported)
    library = ctypes.CDLL("ucrtbase" if os.name == "nt" else None)
    return ctypes.cast(library[_C_NAMES.get(name, name)], ctypes.c_void_p).value or 0
