"""One step of any method, on any number of lanes."""

from typing import Any

from solvers.core.arrays import Floats
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.jit import inlined, plain_int
from solvers.engine.packs import (
    Pack,
    all_near_zero,
    broadcast,
    call_address,
    call_kernel,
    exact_flow,
    exp,
    flow_terms,
    load,
    multiply_add,
    relative_exp,
    step_by_phi,
    store,
)
from solvers.engine.stepping.instructions import (
    COPY,
    COUPLED,
    DECAY,
    DENOMINATOR,
    EVALUATE,
    FLOW,
    NUMERATOR,
    Program,
)

START = plain_int(0)  # the first instruction, or the first lane
ONE_PACK = plain_int(WIDTH)


@inlined
def take_step(
    program: Program, first: int, last: int, work: Floats, lanes: int, h: float, step_kind: int
) -> int:
    """Follow the instructions from `first` up to `last`, and return their cost for one lane."""
    cost = 0
    for number in range(first, last):
        instruction: Any = program.instructions[number]
        operation = instruction.operation
        is_due = step_kind >= instruction.needed_from
        if operation == EVALUATE:
            if is_due:
                call_kernel(program.addresses[instruction.group], work, instruction.read)
                cost += instruction.cost
            continue
        dt = h * instruction.fraction
        if operation == FLOW and is_due:
            _flow(instruction, work, lanes, dt)
        elif operation == DECAY:
            _decay(instruction, work, lanes, dt)
        elif operation == COPY:
            _copy(instruction, work, lanes)
        elif operation == COUPLED:
            numbers = (instruction.terms, instruction.variables, lanes, dt)
            products = call_address(instruction.address, (work,), numbers)
            cost += instruction.cost * products
        elif operation == FLOW:
            _repeated_flow(instruction, work, lanes, dt)
        else:
            _rational(instruction, program.polynomials, work, lanes, dt)
    return cost


@inlined
def fill_row(work: Floats, row: int, value: float) -> None:
    for lane in range(0, work.shape[1], WIDTH):
        store(work, row, lane, broadcast(value))


# Each of these copies its rows out of the instruction first. The compiler cannot know that a store
# leaves the instruction alone, and would read it again for every pack.


@inlined
def _flow(instruction: Any, work: Floats, lanes: int, dt: float) -> None:
    """Move a variable by its exact flow, and keep the terms for a `_repeated_flow`."""
    origin = instruction.origin
    target = instruction.target
    a_row = instruction.a
    b_row = instruction.b
    terms = instruction.terms
    for lane in range(0, lanes, WIDTH):
        x = load(work, origin, lane)
        a = load(work, a_row, lane)
        b = load(work, b_row, lane)
        z = a * dt
        if all_near_zero(z):  # the same result for half the work
            gain = relative_exp(z)
            store(work, target, lane, step_by_phi(x, multiply_add(a, x, b), dt, gain))
        else:
            gain, steady = flow_terms(a, b, dt)
            store(work, target, lane, exact_flow(x, a, b, dt, gain, steady))
            store(work, terms + 1, lane, steady)
        store(work, terms, lane, gain)


@inlined
def _repeated_flow(instruction: Any, work: Floats, lanes: int, dt: float) -> None:
    origin = instruction.origin
    target = instruction.target
    a_row = instruction.a
    b_row = instruction.b
    terms = instruction.terms
    for lane in range(0, lanes, WIDTH):
        x = load(work, origin, lane)
        a = load(work, a_row, lane)
        b = load(work, b_row, lane)
        gain = load(work, terms, lane)
        steady = load(work, terms + 1, lane)
        store(work, target, lane, exact_flow(x, a, b, dt, gain, steady))


@inlined
def _decay(instruction: Any, work: Floats, lanes: int, dt: float) -> None:
    origin = instruction.origin
    target = instruction.target
    factor = exp(load(work, instruction.a, 0) * dt)
    for lane in range(0, lanes, WIDTH):
        store(work, target, lane, load(work, origin, lane) * factor)


@inlined
def _copy(instruction: Any, work: Floats, lanes: int) -> None:
    origin = instruction.origin
    target = instruction.target
    for lane in range(0, lanes, WIDTH):
        x = load(work, instruction.read, lane)
        away = x - load(work, origin, lane)
        store(work, target, lane, multiply_add(away, instruction.fraction, x))


@inlined
def _rational(instruction: Any, polynomials: Floats, work: Floats, lanes: int, dt: float) -> None:
    origin = instruction.origin
    target = instruction.target
    a_row = instruction.a
    b_row = instruction.b
    for lane in range(0, lanes, WIDTH):
        x = load(work, origin, lane)
        a = load(work, a_row, lane)
        b = load(work, b_row, lane)
        phi = _phi(polynomials, instruction.phi, a * dt)
        slope = multiply_add(a, load(work, instruction.read, lane), b)
        store(work, target, lane, step_by_phi(x, slope, dt, phi))


@inlined
def _phi(polynomials: Floats, number: int, z: Pack) -> Pack:
    """Evaluate one of the program's rational functions by Horner's rule."""
    above = broadcast(polynomials[number, NUMERATOR, 0])
    below = broadcast(polynomials[number, DENOMINATOR, 0])
    for k in range(1, polynomials.shape[2]):
        above = multiply_add(above, z, polynomials[number, NUMERATOR, k])
        below = multiply_add(below, z, polynomials[number, DENOMINATOR, k])
    return above / below
