"""One step of any method, on any number of lanes."""

from typing import Any

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import inlined
from solvers.engine.packs import (
    Pack,
    all_near_zero,
    broadcast,
    call_address,
    call_kernel,
    exact_flow,
    exp_parts,
    flow_terms,
    load,
    multiply_add,
    relative_exp,
    step_by_phi,
    store,
)
from solvers.engine.stepping.program import COPY, COUPLED, DECAY, EVALUATE, FLOW, Program


@inlined
def take_step(
    program: Program, first: int, last: int, work: Floats, lanes: int, h: float, step_kind: int
) -> int:
    """Follow these instructions. Returns the number of variables whose a and b were evaluated."""
    cost = 0
    for number in range(first, last):
        line: Any = program.instructions[number]
        if line.operation == EVALUATE:
            if step_kind >= line.needed_from:
                call_kernel(program.addresses[line.block], work, line.read)
                cost += line.cost
            continue
        dt = h * line.fraction
        origin, target, a_row, b_row = line.origin, line.target, line.a, line.b
        terms = line.terms
        if line.operation == FLOW and step_kind >= line.needed_from:
            for lane in range(0, lanes, WIDTH):
                x, a, b = load(work, origin, lane), load(work, a_row, lane), load(work, b_row, lane)
                z = a * dt
                if all_near_zero(z):  # the same result for half the work
                    gain = relative_exp(z)
                    store(work, target, lane, step_by_phi(x, multiply_add(a, x, b), dt, gain))
                else:
                    gain, steady = flow_terms(a, b, dt)
                    store(work, target, lane, exact_flow(x, a, b, dt, gain, steady))
                    store(work, terms + 1, lane, steady)
                store(work, terms, lane, gain)
        elif line.operation == DECAY:
            factor = exp_parts(load(work, a_row, 0) * dt)[0]
            for lane in range(0, lanes, WIDTH):
                store(work, target, lane, load(work, origin, lane) * factor)
        elif line.operation == COPY:
            for lane in range(0, lanes, WIDTH):
                x = load(work, line.read, lane)
                store(
                    work, target, lane, multiply_add(x - load(work, origin, lane), line.fraction, x)
                )
        elif line.operation == COUPLED:
            cost += line.cost * call_address(line.function, (work,), (terms, line.block, lanes, dt))
        elif line.operation == FLOW:
            for lane in range(0, lanes, WIDTH):
                x, a, b = load(work, origin, lane), load(work, a_row, lane), load(work, b_row, lane)
                gain, steady = load(work, terms, lane), load(work, terms + 1, lane)
                store(work, target, lane, exact_flow(x, a, b, dt, gain, steady))
        else:
            for lane in range(0, lanes, WIDTH):
                x, a, b = load(work, origin, lane), load(work, a_row, lane), load(work, b_row, lane)
                phi = _phi(program.polynomials, line.function, a * dt)
                slope = multiply_add(a, load(work, line.read, lane), b)
                store(work, target, lane, step_by_phi(x, slope, dt, phi))
    return cost


@inlined
def _phi(polynomials: Floats, function: int, z: Pack) -> Pack:
    above, below = broadcast(polynomials[function, 0, 0]), broadcast(polynomials[function, 1, 0])
    for k in range(1, polynomials.shape[2]):
        above = multiply_add(above, z, polynomials[function, 0, k])
        below = multiply_add(below, z, polynomials[function, 1, k])
    return above / below
