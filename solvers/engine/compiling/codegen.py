"""Compile a model's a and b to machine code, through the LLVM that Numba ships.

Going straight to LLVM takes a fraction of the time of a Numba `cfunc`, builds no source text, and
gives the memory back when the model is dropped, which Numba never does.
"""

from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from cachetools import cached
from llvmlite import ir
from sympy import Expr, Symbol

from solvers.core.checks import InputError
from solvers.engine.compiling.formulas import FormulaEmitter, tables_of
from solvers.engine.compiling.machine import INDEX, NUMBERS, Grid, machine_code
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.rows import Rows
from solvers.symbolic.linearity import LinearForm
from solvers.system.equations import Equations

_SIGNATURE = ir.FunctionType(ir.VoidType(), [NUMBERS, INDEX, INDEX])
MOST_INLINED = 32  # exponentials
_MOST_IN_ONE, _PIECE = 6000, 600  # operations: of a kernel that is left whole, and of a piece
MOST_OPERATIONS = 200_000


class Kernel:
    """One function for each group of outputs: f(work, lanes, state_row) fills in their rows.

    An output whose row is in `held` reads those variables from the slot HELD.
    """

    def __init__(
        self,
        equations: Equations,
        groups: Sequence[Mapping[int, Expr]],
        held: Mapping[int, frozenset[Symbol]] | None = None,
        most: float = MOST_OPERATIONS,
    ) -> None:
        operations = calls = 0
        for outputs in groups:
            cost = equations.regular.definitions.cost(outputs.values())
            operations, calls = operations + cost.operations, calls + cost.calls
            if operations > most:
                raise InputError(
                    f"This model needs more than the limit of {most:,} operations for "
                    "one evaluation. Shorten its formulas, or leave out equations."
                )
        module = ir.Module()
        tables = tables_of(equations)
        for number, outputs in enumerate(groups):
            function = ir.Function(module, _SIGNATURE, f"group{number}")
            pieces = _pieces(outputs, equations) if operations > _MOST_IN_ONE else [outputs]
            for part, piece in zip(_parts_of(function, len(pieces)), pieces, strict=True):
                emitter = FormulaEmitter(
                    equations, piece, held or {}, tables, calls <= MOST_INLINED
                )
                _loop_over_packs(part, emitter)
        self.addresses = machine_code(module, [f"group{n}" for n in range(len(groups))], tables)


def _pieces(outputs: Mapping[int, Expr], equations: Equations) -> list[Mapping[int, Expr]]:
    """LLVM's time grows with the square of a function's length, so a long one is cut up."""
    definitions, rows = equations.regular.definitions, Rows(equations)
    pieces: list[dict[int, Expr]] = [{}]
    seen, size = set[Expr](), 0
    # A variable's a and b have much in common, so they stay together.
    for row in sorted(
        outputs, key=lambda r: r - rows.b + rows.a if rows.b <= r < rows.terms else r
    ):
        fresh = [node for node in definitions.nodes([outputs[row]]) if node not in seen]
        cost = sum(len(node.args) for node in fresh)
        if size > _PIECE and cost and not rows.b <= row < rows.terms:
            pieces.append({})
            fresh, seen, size = list(definitions.nodes([outputs[row]])), set(), 0
        pieces[-1][row] = outputs[row]
        seen.update(fresh)
        size += cost  # what a new piece works out again is not counted, so that it is worth while
    return list(pieces)


def _parts_of(function: ir.Function, count: int) -> list[ir.Function]:
    """Functions that this one calls in turn, or else itself."""
    if count == 1:
        return [function]
    builder = ir.IRBuilder(function.append_basic_block())
    parts = [ir.Function(function.module, _SIGNATURE, f"{function.name}_{n}") for n in range(count)]
    for part in parts:
        builder.call(part, function.args)
    builder.ret_void()
    return parts


def kernel_for(
    equations: Equations,
    groups: Sequence[Sequence[int]],
    forms: Sequence[LinearForm],
    held: Sequence[frozenset[str]] = (),
) -> Kernel:
    """Gives a and b, group by group. Each variable sees its `held` ones as before the step."""
    return Kernel(equations, *outputs_for(equations, groups, forms, held))


def outputs_for(
    equations: Equations,
    groups: Sequence[Sequence[int]],
    forms: Sequence[LinearForm],
    held: Sequence[frozenset[str]],
) -> tuple[list[dict[int, Expr]], dict[int, frozenset[Symbol]]]:
    """By row: each group's a and b, and the variables that they read from the slot HELD."""
    rows, seen = Rows(equations), enumerate(frozenset(map(Symbol, names)) for names in held)
    outputs = [
        {rows.a + i: forms[i].a for i in group} | {rows.b + i: forms[i].b for i in group}
        for group in groups
    ]
    return outputs, {row + i: x for i, x in seen for row in (rows.a, rows.b)}


@cached(WeakKeyDictionary[Equations, Kernel](), key=lambda key: key)
def kernel_of(equations: Equations) -> Kernel:
    """Block by block. It is compiled once, and freed with the equations."""
    return kernel_for(equations, equations.blocks, equations.finite_forms)


def _loop_over_packs(function: ir.Function, formulas: FormulaEmitter) -> None:
    builder, (start, lanes, state_row) = ir.IRBuilder(function.append_basic_block()), function.args
    work = Grid(builder, start, lanes)
    entry, body, end = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    lane = builder.phi(INDEX)
    for row, value in formulas.emit(
        builder,
        lambda i: work.load(builder.add(state_row, INDEX(i)), lane),
        lambda row: work.load(row, lane),
    ):
        work.store(row, lane, value)
    following = builder.add(lane, INDEX(WIDTH))
    lane.add_incoming(INDEX(0), entry)
    lane.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, lanes), body, end)
    builder.position_at_end(end)
    builder.ret_void()
