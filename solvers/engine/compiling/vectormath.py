"""Arithmetic on packs of lanes, as LLVM instructions.

libm's exp takes one number at a time and would be nine tenths of a sweep's cost. This one is a
polynomial on whole packs. It is within 2 ulp, and lets NaN, overflow and underflow through.
"""

import math

from llvmlite import binding, ir
from numba import config
from numpy.polynomial import Chebyshev, Polynomial

from solvers.engine.internals import get_host_cpu_features
from solvers.symbolic.functions import BERNOULLI_SERIES

# Numba's view and not the processor's, because Numba compiles these instructions too. It turns
# AVX off when told to, and on some virtual machines.
HOST_FEATURES: str = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HOST_CPU: str = binding.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME


def _has_avx_512() -> bool:
    """LLVM drops AVX-512 along with any feature that it builds on."""
    prerequisites = "avx512f evex512 avx2 avx fma f16c sse4.2 sse4.1 ssse3 sse3 sse2 sse"
    flags = HOST_FEATURES.split(",")
    return "+avx512f" in flags and not any(f"-{name}" in flags for name in prerequisites.split())


_HAS_AVX_512 = _has_avx_512()
WIDTH = 8 if _HAS_AVX_512 else 4  # lanes in a pack
PACK = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(64), WIDTH)

# exp(x) is 2^k exp(r), where k is whole and r = x − k ln 2 is within NEAR_ZERO of zero.
NEAR_ZERO = math.log(2) / 2
_LN2_HIGH = 0.6931471803691238  # the leading bits of ln 2, so few that k times them is exact
_LN2_LOW = 1.9082149292705877e-10  # the rest of ln 2
_MAX_EXP_ARGUMENT = 710.0  # exp has overflowed here
_MIN_EXP_ARGUMENT = -746.0  # exp has underflowed to 0 here
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
# Adding this leaves the nearest integer in the low bits, with the bias of two exponents.
_ROUNDER = 1.5 * 2**_MANTISSA_BITS + 2 * _EXPONENT_BIAS
_SERIES_TERMS = 11  # enough for 2 ulp
_ECONOMISED_TERMS = 6  # of Taylor's series beyond those, which are folded into them


def _relative_exp_series() -> list[float]:
    """Return the coefficients of (exp(r) − 1) / r near zero, from the lowest power.

    Chebyshev's economisation makes them as accurate as a Taylor series that is two terms longer.
    """
    powers = range(_SERIES_TERMS + _ECONOMISED_TERMS)
    taylor = Polynomial([NEAR_ZERO**n / math.factorial(n + 1) for n in powers])
    dropped = taylor.convert(kind=Chebyshev)
    dropped.coef[:_SERIES_TERMS] = 0
    change = dropped.convert(kind=Polynomial).coef
    return [1 / math.factorial(n + 1) - change[n] / NEAR_ZERO**n for n in range(_SERIES_TERMS)]


_RELATIVE_EXP = _relative_exp_series()


def constant(value: float) -> ir.Constant:
    return ir.Constant(PACK, [float(value)] * WIDTH)


def integer(value: int) -> ir.Constant:
    return ir.Constant(BITS, [value] * WIDTH)


def spread(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    """Return a pack with this number in every lane."""
    pack = constant(0)
    for lane in range(WIDTH):
        pack = builder.insert_element(pack, number, ir.IntType(32)(lane))
    return pack


def intrinsic(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    """Call one of LLVM's own functions on packs, such as "sqrt"."""
    return _call(builder, f"llvm.{name}.v{WIDTH}f64", *arguments)


def _call(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    function = builder.module.globals.get(name)
    if function is None:
        kind = ir.FunctionType(PACK, [argument.type for argument in arguments])
        function = ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


def multiply_add(builder: ir.IRBuilder, x: ir.Value, y: ir.Value, z: ir.Value) -> ir.Value:
    """Return x y + z, with a single rounding if the processor can do that."""
    return intrinsic(builder, "fmuladd", x, y, z)


def polynomial(builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
    """Evaluate a polynomial, given its coefficients from the lowest power.

    A single neuron waits for the longest chain of operations, which Estrin's scheme keeps short.
    """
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
    """Return for each lane whether low ≤ x < high."""
    return builder.and_(builder.fcmp_ordered(">=", x, low), builder.fcmp_ordered("<", x, high))


def in_all_lanes(builder: ir.IRBuilder, holds: ir.Value) -> ir.Value:
    mask = builder.bitcast(holds, ir.IntType(WIDTH))
    return builder.icmp_unsigned("==", mask, mask.type(-1))


def relative_exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """Return (exp(x) − 1) / x, which is valid only where x is `near_zero`."""
    return polynomial(builder, x, _RELATIVE_EXP)


def exp_parts(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Return exp(x), and a value that is (exp(x) − 1) / x wherever x is `near_zero`."""
    x = _clipped(builder, x, constant(_MIN_EXP_ARGUMENT), constant(_MAX_EXP_ARGUMENT))
    shifted = multiply_add(builder, x, constant(1 / math.log(2)), constant(_ROUNDER))
    k = builder.fsub(shifted, constant(_ROUNDER))
    r = multiply_add(builder, k, constant(-_LN2_HIGH), x)
    r = multiply_add(builder, k, constant(-_LN2_LOW), r)
    relative = relative_exp(builder, r)
    exp_r = multiply_add(builder, r, relative, constant(1))
    if _HAS_AVX_512:
        return _scale_by_instruction(builder, exp_r, k), relative
    return _scale_by_bits(builder, exp_r, shifted), relative


def _clipped(builder: ir.IRBuilder, x: ir.Value, low: ir.Value, high: ir.Value) -> ir.Value:
    """Return x held between the bounds. NaN passes through."""
    x = builder.select(builder.fcmp_ordered(">", x, high), high, x)
    return builder.select(builder.fcmp_ordered("<", x, low), low, x)


def _scale_by_instruction(builder: ir.IRBuilder, x: ir.Value, k: ir.Value) -> ir.Value:
    """Return x · 2^k, for which AVX-512 has one instruction."""
    all_lanes = ir.IntType(8)(-1)
    current_rounding = ir.IntType(32)(4)
    name = "llvm.x86.avx512.mask.scalef.pd.512"
    return _call(builder, name, x, k, x, all_lanes, current_rounding)


def _scale_by_bits(builder: ir.IRBuilder, x: ir.Value, shifted: ir.Value) -> ir.Value:
    """Return x · 2^k, where `shifted` is k + _ROUNDER."""
    # 2^k comes in two factors, since it may itself overflow where the result does not.
    power = builder.bitcast(shifted, BITS)
    half = builder.lshr(power, integer(1))
    for exponent in (half, builder.sub(power, half)):
        factor = builder.bitcast(builder.shl(exponent, integer(_MANTISSA_BITS)), PACK)
        x = builder.fmul(x, factor)
    return x


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    exponential, _ = exp_parts(builder, x)
    return exponential


def bernoulli(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """Return x / (exp(x) − 1), which is 1 at x = 0."""
    exponential, relative = exp_parts(builder, x)
    small = near_zero(builder, x)
    return builder.fdiv(
        builder.select(small, constant(1), x),
        builder.select(small, relative, builder.fsub(exponential, constant(1))),
    )


def bernoulli_given_exp(builder: ir.IRBuilder, x: ir.Value, exponential: ir.Value) -> ir.Value:
    """Return `bernoulli` of x, where exp(x) is known already."""
    even_terms = polynomial(builder, builder.fmul(x, x), BERNOULLI_SERIES)
    return builder.select(
        near_zero(builder, x),
        multiply_add(builder, x, constant(-0.5), even_terms),
        builder.fdiv(x, builder.fsub(exponential, constant(1))),
    )


def _expm1(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    exponential, relative = exp_parts(builder, x)
    return builder.select(
        near_zero(builder, x), builder.fmul(x, relative), builder.fsub(exponential, constant(1))
    )


def tanh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """Return tanh(x). With u = exp(−2|x|) − 1, which cannot overflow, its size is |u / (u + 2)|."""
    u = _expm1(builder, builder.fmul(intrinsic(builder, "fabs", x), constant(-2)))
    return intrinsic(builder, "copysign", builder.fdiv(u, builder.fadd(u, constant(2))), x)


def cosh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    growth = exp(builder, intrinsic(builder, "fabs", x))
    return multiply_add(builder, growth, constant(0.5), builder.fdiv(constant(0.5), growth))
