"""Which rows of the work array some instructions read and write."""

from collections.abc import Sequence, Set
from functools import lru_cache
from typing import NamedTuple

from solvers.engine.rows import Rows
from solvers.engine.stepping.instructions import (
    COPY,
    COUPLED,
    DECAY,
    EVALUATE,
    EVERY_STEP,
    FLOW,
    Instruction,
    listing_of,
)
from solvers.engine.stepping.program import assemble
from solvers.methods.families import Method
from solvers.methods.schemes import scheme_for
from solvers.system.model import Model


class Traffic(NamedTuple):
    read: set[int]  # before they are written, so that their values come from outside
    written: set[int]


@lru_cache(maxsize=64)
def carried_rows(model: Model, method: Method) -> tuple[int, ...]:
    """Return the rows of the state, and any others that a step may take from the one before."""
    traffic = traffic_of(model, method, listing_of(assemble(model, method)))
    return tuple(sorted(traffic.read.union(range(len(model.names)))))


def traffic_of(
    model: Model,
    method: Method,
    listing: Sequence[Instruction],
    constant_rows: Set[int] = frozenset(),
) -> Traffic:
    """Return the traffic of these instructions. Of the constants, only the given rows count."""
    total = Traffic(set(), set())
    surely_written: set[int] = set()
    for instruction in listing:
        if instruction.operation == EVALUATE:
            own = _of_evaluation(model, method, instruction, constant_rows)
        else:
            own = _of_move(model, instruction)
        total.read.update(own.read - surely_written)
        total.written.update(own.written)
        if instruction.needed_from == EVERY_STEP or instruction.operation == DECAY:
            surely_written |= own.written
    return total


def _of_evaluation(
    model: Model, method: Method, instruction: Instruction, constant_rows: Set[int]
) -> Traffic:
    rows = Rows(model.equations)
    scheme = scheme_for(model, method)
    group = scheme.groups[instruction.group]
    needs = {name for i in group for name in model.equations.needs[i]}
    if scheme.stages[0].is_coupled:  # it evaluates a x + b, and not only a and b
        needs.update(model.names[i] for i in group)
    read = {instruction.read + i for i, name in enumerate(model.names) if name in needs}
    for row, constant in enumerate(model.constants, rows.constants):
        if constant.name in needs and row in constant_rows:
            read.add(row)
    written = {rows.a + i for i in group} | {rows.b + i for i in group}
    return Traffic(read, written)


def _of_move(model: Model, instruction: Instruction) -> Traffic:
    if instruction.operation == COUPLED:
        state = set(range(len(model.names)))
        return Traffic(state, state)
    read = {instruction.read, instruction.origin}
    written = {instruction.target}
    if instruction.operation not in (COPY, DECAY):
        read |= {instruction.a, instruction.b}
    if instruction.operation == FLOW:
        terms = {instruction.terms, instruction.terms + 1}
        written |= terms
        if instruction.needed_from != EVERY_STEP:
            read |= terms
    return Traffic(read, written)
