"""Arithmetic on packs of lanes, as LLVM instructions.

libm's exp takes one number at a time and would be nine tenths of a sweep's cost. This one is a
polynomial on whole packs. It is within 2 ulp, and lets NaN, overflow and underflow through.
"""

import math

from llvmlite import binding, ir
from numba import config
from numba.core.codegen import get_host_cpu_features
from numpy.polynomial import Chebyshev, Polynomial

from solvers.symbolic.functions import BERNOULLI_SERIES

# Numba's view and not the processor's, because Numba compiles these instructions too. It turns
# AVX off when told to, and on some virtual machines.
HOST_FEATURES: str = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HOST_CPU: str = binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME

# LLVM drops AVX-512 along with anything that it builds on.
_BENEATH = "avx512f evex512 avx2 avx fma f16c sse4.2 sse4.1 ssse3 sse3 sse2 sse"
_FLAGS = set(HOST_FEATURES.split(","))
WIDTH = 8 if "+avx512f" in _FLAGS and _FLAGS.isdisjoint(f"-{f}" for f in _BENEATH.split()) else 4
PACK = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(64), WIDTH)

NEAR_ZERO = math.log(2) / 2
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # k · _LN2_HIGH is exact
# Adding this leaves the nearest integer in the low bits, with the bias of two exponents.
_ROUNDER = 1.5 * 2**52 + 2 * 1023


def _economised_series(terms: int) -> list[float]:
    """(exp(r) − 1) / r near zero. Chebyshev's economisation saves two of Taylor's terms."""
    series = Polynomial([NEAR_ZERO**n / math.factorial(n + 1) for n in range(terms + 6)])
    dropped = series.convert(kind=Chebyshev)
    dropped.coef[:terms] = 0
    change = dropped.convert(kind=Polynomial).coef
    return [1 / math.factorial(n + 1) - change[n] / NEAR_ZERO**n for n in range(terms)]


_RELATIVE_EXP = _economised_series(11)


def constant(value: float) -> ir.Constant:
    return ir.Constant(PACK, [float(value)] * WIDTH)


def integer(value: int) -> ir.Constant:
    return ir.Constant(BITS, [value] * WIDTH)


def spread(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """A pack with this number in every lane."""
    pack = constant(0)
    for lane in range(WIDTH):
        pack = builder.insert_element(pack, number, ir.IntType(32)(lane))
    return pack


def intrinsic(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    return _call(builder, f"llvm.{name}.v{WIDTH}f64", *arguments)


def _call(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(PACK, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


def multiply_add(builder: ir.IRBuilder, x: ir.Value, y: ir.Value, z: ir.Value) -> ir.Value:
    return intrinsic(builder, "fmuladd", x, y, z)


def polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    """Estrin's scheme, whose short chain of dependencies is what a single neuron waits for."""
    terms = [constant(c) for c in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [multiply_add(builder, high, x, low) for low, high in pairs] + unpaired
        x = builder.fmul(x, x)
    return terms[0]


def near_zero(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return builder.fcmp_ordered("<", intrinsic(builder, "fabs", x), constant(NEAR_ZERO))


def within(builder: ir.IRBuilder, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
    return builder.and_(builder.fcmp_ordered(">=", x, low), builder.fcmp_ordered("<", x, high))


def in_all_lanes(builder: ir.IRBuilder, holds: ir.Value) -> ir.Value:
    mask = builder.bitcast(holds, ir.IntType(WIDTH))
    return builder.icmp_unsigned("==", mask, mask.type(-1))


def relative_exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """(exp(x) − 1) / x, for x `near_zero` only."""
    return polynomial(builder, x, _RELATIVE_EXP)


def exp_parts(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """exp(x), and a value that is (exp(x) − 1) / x wherever x is `near_zero`."""
    for comparison, bound in ((">", 710.0), ("<", -746.0)):
        x = builder.select(builder.fcmp_ordered(comparison, x, constant(bound)), constant(bound), x)
    shifted = multiply_add(builder, x, constant(1 / math.log(2)), constant(_ROUNDER))
    k = builder.fsub(shifted, constant(_ROUNDER))
    r = multiply_add(builder, k, constant(-_LN2_HIGH), x)
    r = multiply_add(builder, k, constant(-_LN2_LOW), r)
    relative = relative_exp(builder, r)
    result = multiply_add(builder, r, relative, constant(1))
    if WIDTH == 8:
        return _times_power_of_two(builder, result, k), relative

    # 2^k comes in two factors, since it may itself overflow where the result does not.
    power = builder.bitcast(shifted, BITS)
    half = builder.lshr(power, integer(1))
    for part in (half, builder.sub(power, half)):
        result = builder.fmul(result, builder.bitcast(builder.shl(part, integer(52)), PACK))
    return result, relative


def _times_power_of_two(builder: ir.IRBuilder, x: ir.Value, k: ir.Value) -> ir.Value:
    """AVX-512 has one instruction for it."""
    all_lanes, current_rounding = ir.IntType(8)(-1), ir.IntType(32)(4)
    return _call(
        builder, "llvm.x86.avx512.mask.scalef.pd.512", x, k, x, all_lanes, current_rounding
    )


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return exp_parts(builder, x)[0]


def bernoulli(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """x / (exp(x) − 1)"""
    exponential, relative = exp_parts(builder, x)
    small = near_zero(builder, x)
    return builder.fdiv(
        builder.select(small, constant(1), x),
        builder.select(small, relative, builder.fsub(exponential, constant(1))),
    )


def bernoulli_given_exp(builder: ir.IRBuilder, x: ir.Value, exponential: ir.Value) -> ir.Value:
    even_terms = polynomial(builder, builder.fmul(x, x), BERNOULLI_SERIES)
    return builder.select(
        near_zero(builder, x),
        multiply_add(builder, x, constant(-0.5), even_terms),
        builder.fdiv(x, builder.fsub(exponential, constant(1))),
    )


def _exp_less_one(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    exponential, relative = exp_parts(builder, x)
    return builder.select(
        near_zero(builder, x), builder.fmul(x, relative), builder.fsub(exponential, constant(1))
    )


def tanh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    fall = _exp_less_one(builder, builder.fmul(intrinsic(builder, "fabs", x), constant(-2)))
    return intrinsic(builder, "copysign", builder.fdiv(fall, builder.fadd(fall, constant(2))), x)


def cosh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    growth = exp(builder, intrinsic(builder, "fabs", x))
    return multiply_add(builder, growth, constant(0.5), builder.fdiv(constant(0.5), growth))
