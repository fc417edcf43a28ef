"""The exact flow of x' = a x + b over dt, as LLVM instructions on a pack.

It is x + φ(a dt) · (a x + b) · dt, where φ(z) = (exp(z) − 1) / z.
"""

from llvmlite import ir

from solvers.engine.compiling.vectormath import constant, exp_parts, multiply_add, near_zero


def step_by_phi(
    builder: ir.IRBuilder, x: ir.Value, slope: ir.Value, dt: ir.Value, phi: ir.Value
) -> ir.Value:
    """Return x + φ · slope · dt."""
    return multiply_add(builder, phi, builder.fmul(slope, dt), x)


def flow_terms(
    builder: ir.IRBuilder, a: ir.Value, b: ir.Value, dt: ir.Value
) -> tuple[ir.Value, ir.Value]:
    """Return the gain and the steady state −b / a, which `exact_flow` can use for any x.

    The gain is φ(a dt) in lanes where a dt is near zero, and exp(a dt) in the others.
    """
    z = builder.fmul(a, dt)
    growth, phi = exp_parts(builder, z)
    steady = builder.fdiv(builder.fsub(constant(0), b), a)
    return builder.select(near_zero(builder, z), phi, growth), steady


def exact_flow(
    builder: ir.IRBuilder,
    x: ir.Value,
    a: ir.Value,
    b: ir.Value,
    dt: ir.Value,
    gain: ir.Value,
    steady: ir.Value,
) -> ir.Value:
    """Return x after dt, given the gain and the steady state from `flow_terms`."""
    # Away from a = 0, shrinking the distance to the steady state keeps a gate in [0, 1] to the
    # last bit. Near it, where that would divide by a, φ comes from its series.
    is_near_zero = near_zero(builder, builder.fmul(a, dt))
    by_series = step_by_phi(builder, x, multiply_add(builder, a, x, b), dt, gain)
    by_distance = multiply_add(builder, gain, builder.fsub(x, steady), steady)
    return builder.select(is_near_zero, by_series, by_distance)
