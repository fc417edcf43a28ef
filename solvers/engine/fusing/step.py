"""A `Program`'s usual step as straight LLVM instructions, with its rows in registers.

It does the arithmetic of `stepping.take_step`, operation for operation.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

from llvmlite import ir

from solvers.core.arrays import Floats
from solvers.engine.compiling import flows, vectormath
from solvers.engine.compiling.formulas import FormulaEmitter, Reader
from solvers.engine.compiling.vectormath import PACK, constant, multiply_add
from solvers.engine.stepping.program import COPY, DECAY, EVALUATE, EVERY_STEP, FLOW, Program

T = TypeVar("T")
Line = dict[str, Any]


class Registers:
    """One pack's rows. What the step has written is not read from memory again."""

    def __init__(self, load: Reader, store: Callable[[int, ir.Value], None]) -> None:
        self._load, self._store, self._written = load, store, dict[int, ir.Value]()

    def __getitem__(self, row: int) -> ir.Value:
        return self._written[row] if row in self._written else self._load(row)

    def __setitem__(self, row: int, value: ir.Value) -> None:
        self._written[row] = value
        self._store(row, value)


class FusedStep:
    def __init__(
        self, builder: ir.IRBuilder, program: Program, groups: Sequence[FormulaEmitter], h: ir.Value
    ) -> None:
        self._builder, self._program, self._groups, self._h = builder, program, groups, h

    def emit(self, packs: Sequence[Registers]) -> None:
        instructions, self._packs = self._program.instructions, packs
        for values in instructions.tolist():
            line = dict(zip(instructions.dtype.names or (), values, strict=True))
            is_due = line["needed_from"] == EVERY_STEP
            if line["operation"] == EVALUATE:
                if is_due:
                    self._abreast(partial(self._evaluate, line))
                continue
            dt = self._builder.fmul(self._h, constant(line["fraction"]))
            if line["operation"] == FLOW and is_due:
                self._flow(line, dt)
                continue
            moves = {FLOW: self._repeated_flow, DECAY: self._decay, COPY: self._copy}
            move = moves.get(line["operation"], self._rational)
            for rows, x in zip(packs, self._abreast(partial(move, line, dt)), strict=True):
                rows[line["target"]] = x

    def _abreast(self, emit: Callable[[Registers], T]) -> list[T]:
        """The packs' instructions take turns, so that one works while the other waits."""
        instructions = self._builder.block.instructions
        begin = len(instructions)
        results = [emit(rows) for rows in self._packs]
        length = (len(instructions) - begin) // len(results)
        streams = [instructions[begin + k * length :][:length] for k in range(len(results))]
        instructions[begin:] = [each for turn in zip(*streams, strict=True) for each in turn]
        return results

    def _evaluate(self, line: Line, rows: Registers) -> None:
        formulas = self._groups[line["block"]]
        outputs = formulas.emit(self._builder, lambda i: rows[line["read"] + i], rows.__getitem__)
        for row, value in outputs:
            rows[row] = value

    def _flow(self, line: Line, dt: ir.Value) -> None:
        builder = self._builder

        def is_near(rows: Registers) -> ir.Value:
            return vectormath.near_zero(builder, builder.fmul(rows[line["a"]], dt))

        def near(rows: Registers) -> tuple[ir.Value, ...]:
            x, a, b = (rows[line[name]] for name in ("origin", "a", "b"))
            gain = vectormath.relative_exp(builder, builder.fmul(a, dt))
            moved = flows.step_by_phi(builder, x, multiply_add(builder, a, x, b), dt, gain)
            return moved, gain, constant(0)

        def far(rows: Registers) -> tuple[ir.Value, ...]:
            x, a, b = (rows[line[name]] for name in ("origin", "a", "b"))
            terms = flows.flow_terms(builder, a, b, dt)
            return flows.exact_flow(builder, x, a, b, dt, *terms), *terms

        all_near = vectormath.in_all_lanes(builder, reduce(builder.and_, self._abreast(is_near)))
        outcomes = []
        with builder.if_else(all_near) as branches:
            for branch, emit in zip(branches, (near, far), strict=True):
                with branch:
                    outcomes.append((self._abreast(emit), builder.block))
        targets = line["target"], line["terms"], line["terms"] + 1
        merged = [[builder.phi(PACK) for _ in targets] for _ in self._packs]
        for k, rows in enumerate(self._packs):
            for n, row in enumerate(targets):
                for results, block in outcomes:
                    merged[k][n].add_incoming(results[k][n], block)
                rows[row] = merged[k][n]

    def _repeated_flow(self, line: Line, dt: ir.Value, rows: Registers) -> ir.Value:
        x, a, b, gain = (rows[line[name]] for name in ("origin", "a", "b", "terms"))
        return flows.exact_flow(self._builder, x, a, b, dt, gain, rows[line["terms"] + 1])

    def _decay(self, line: Line, dt: ir.Value, rows: Registers) -> ir.Value:
        factor = vectormath.exp(self._builder, self._builder.fmul(rows[line["a"]], dt))
        return self._builder.fmul(rows[line["origin"]], factor)

    def _copy(self, line: Line, dt: ir.Value, rows: Registers) -> ir.Value:
        x = rows[line["read"]]
        away = self._builder.fsub(x, rows[line["origin"]])
        return multiply_add(self._builder, away, constant(line["fraction"]), x)

    def _rational(self, line: Line, dt: ir.Value, rows: Registers) -> ir.Value:
        builder, a = self._builder, rows[line["a"]]
        horner = partial(self._horner, builder.fmul(a, dt))
        phi = builder.fdiv(*map(horner, self._program.polynomials[line["function"]]))
        slope = multiply_add(builder, a, rows[line["read"]], rows[line["b"]])
        return flows.step_by_phi(builder, rows[line["origin"]], slope, dt, phi)

    def _horner(self, z: ir.Value, coefficients: Floats) -> ir.Value:
        return reduce(
            lambda total, c: multiply_add(self._builder, total, z, c), map(constant, coefficients)
        )
