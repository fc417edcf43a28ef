"""A program's usual step as straight LLVM instructions, with its rows in registers.

It does the arithmetic of `stepping.step.take_step`, operation for operation.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple, TypeVar

from llvmlite import ir

from solvers.core.arrays import Floats
from solvers.engine.compiling import flows, vectormath
from solvers.engine.compiling.formulas import FormulaEmitter
from solvers.engine.compiling.vectormath import PACK, constant, multiply_add
from solvers.engine.internals import emitted_instructions
from solvers.engine.stepping.instructions import (
    COPY,
    DECAY,
    DENOMINATOR,
    EVALUATE,
    EVERY_STEP,
    FLOW,
    NUMERATOR,
    RATIONAL,
    Instruction,
    Program,
    listing_of,
)

T = TypeVar("T")


class Registers:
    """One pack's rows. What the step has written is not read from memory again."""

    def __init__(
        self, load: Callable[[int], ir.Value], store: Callable[[int, ir.Value], None]
    ) -> None:
        self._load = load
        self._store = store
        self._written: dict[int, ir.Value] = {}

    def __getitem__(self, row: int) -> ir.Value:
        return self._written[row] if row in self._written else self._load(row)

    def __setitem__(self, row: int, value: ir.Value) -> None:
        self._written[row] = value
        self._store(row, value)


class _FlowResult(NamedTuple):
    x: ir.Value
    gain: ir.Value
    steady: ir.Value


class FusedStep:
    """Emits one step for a few packs, given the formulas of each of the program's groups."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        program: Program,
        groups: Sequence[FormulaEmitter],
        h: ir.Value,
        packs: Sequence[Registers],
    ) -> None:
        self._builder = builder
        self._program = program
        self._groups = groups
        self._h = h
        self._packs = packs

    def emit(self) -> None:
        moves = {
            FLOW: self._repeated_flow,
            DECAY: self._decay,
            COPY: self._copy,
            RATIONAL: self._rational,
        }
        for instruction in listing_of(self._program):
            is_due = instruction.needed_from == EVERY_STEP
            if instruction.operation == EVALUATE:
                if is_due:
                    self._interleaved(self._evaluate, instruction)
                continue
            dt = self._builder.fmul(self._h, constant(instruction.fraction))
            if instruction.operation == FLOW and is_due:
                self._flow(instruction, dt)
            else:
                moved = self._interleaved(moves[instruction.operation], instruction, dt)
                for rows, x in zip(self._packs, moved, strict=True):
                    rows[instruction.target] = x

    def _interleaved(self, emit: Callable[..., T], *arguments: object) -> list[T]:
        """Call emit(rows, *arguments) for each pack, and return the results.

        The packs' LLVM instructions then take turns, so that one works while the other waits.
        """
        code = emitted_instructions(self._builder)
        begin = len(code)
        results = []
        streams = []
        for rows in self._packs:
            start = len(code)
            results.append(emit(rows, *arguments))
            streams.append(code[start:])
        code[begin:] = [each for turn in zip(*streams, strict=True) for each in turn]
        return results

    def _evaluate(self, rows: Registers, instruction: Instruction) -> None:
        def read_variable(i: int) -> ir.Value:
            return rows[instruction.read + i]

        formulas = self._groups[instruction.group]
        for row, value in formulas.emit(self._builder, read_variable, rows.__getitem__):
            rows[row] = value

    def _flow(self, instruction: Instruction, dt: ir.Value) -> None:
        """Emit an exact flow, with a shorter branch for when a dt is near zero in all lanes."""
        builder = self._builder
        is_near = reduce(builder.and_, self._interleaved(self._is_near_zero, instruction, dt))
        with builder.if_else(vectormath.in_all_lanes(builder, is_near)) as (if_near, otherwise):
            with if_near:
                near_results = self._interleaved(self._flow_near_zero, instruction, dt)
                near_block = builder.block
            with otherwise:
                other_results = self._interleaved(self._flow_anywhere, instruction, dt)
                other_block = builder.block

        def merge(near: ir.Value, other: ir.Value) -> ir.Value:
            value = builder.phi(PACK)
            value.add_incoming(near, near_block)
            value.add_incoming(other, other_block)
            return value

        # LLVM wants all merges at the top of the block, before any store.
        results = [
            _FlowResult(*map(merge, near, other))
            for near, other in zip(near_results, other_results, strict=True)
        ]
        for rows, result in zip(self._packs, results, strict=True):
            rows[instruction.target] = result.x
            rows[instruction.terms] = result.gain
            rows[instruction.terms + 1] = result.steady

    def _is_near_zero(self, rows: Registers, instruction: Instruction, dt: ir.Value) -> ir.Value:
        return vectormath.near_zero(self._builder, self._builder.fmul(rows[instruction.a], dt))

    def _flow_near_zero(
        self, rows: Registers, instruction: Instruction, dt: ir.Value
    ) -> _FlowResult:
        builder = self._builder
        x, a, b = _operands(rows, instruction)
        gain = vectormath.relative_exp(builder, builder.fmul(a, dt))
        moved = flows.step_by_phi(builder, x, multiply_add(builder, a, x, b), dt, gain)
        return _FlowResult(moved, gain, steady=constant(0))

    def _flow_anywhere(
        self, rows: Registers, instruction: Instruction, dt: ir.Value
    ) -> _FlowResult:
        x, a, b = _operands(rows, instruction)
        gain, steady = flows.flow_terms(self._builder, a, b, dt)
        moved = flows.exact_flow(self._builder, x, a, b, dt, gain, steady)
        return _FlowResult(moved, gain, steady)

    def _repeated_flow(self, rows: Registers, instruction: Instruction, dt: ir.Value) -> ir.Value:
        x, a, b = _operands(rows, instruction)
        gain = rows[instruction.terms]
        steady = rows[instruction.terms + 1]
        return flows.exact_flow(self._builder, x, a, b, dt, gain, steady)

    def _decay(self, rows: Registers, instruction: Instruction, dt: ir.Value) -> ir.Value:
        factor = vectormath.exp(self._builder, self._builder.fmul(rows[instruction.a], dt))
        return self._builder.fmul(rows[instruction.origin], factor)

    def _copy(self, rows: Registers, instruction: Instruction, dt: ir.Value) -> ir.Value:
        x = rows[instruction.read]
        away = self._builder.fsub(x, rows[instruction.origin])
        return multiply_add(self._builder, away, constant(instruction.fraction), x)

    def _rational(self, rows: Registers, instruction: Instruction, dt: ir.Value) -> ir.Value:
        builder = self._builder
        a = rows[instruction.a]
        z = builder.fmul(a, dt)
        polynomials = self._program.polynomials[instruction.phi]
        above = _horner(builder, z, polynomials[NUMERATOR])
        below = _horner(builder, z, polynomials[DENOMINATOR])
        phi = builder.fdiv(above, below)
        slope = multiply_add(builder, a, rows[instruction.read], rows[instruction.b])
        return flows.step_by_phi(builder, rows[instruction.origin], slope, dt, phi)


def _operands(rows: Registers, instruction: Instruction) -> tuple[ir.Value, ir.Value, ir.Value]:
    """Return the x, a and b of a move."""
    return rows[instruction.origin], rows[instruction.a], rows[instruction.b]


def _horner(builder: ir.IRBuilder, z: ir.Value, coefficients: Floats) -> ir.Value:
    total = constant(coefficients[0])
    for coefficient in coefficients[1:]:
        total = multiply_add(builder, total, z, constant(coefficient))
    return total
