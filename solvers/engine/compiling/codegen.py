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
from solvers.engine.compiling.machine import INDEX, NUMBERS, Grid, for_range, machine_code
from solvers.engine.compiling.vectormath import WIDTH
from solvers.engine.rows import Rows
from solvers.symbolic.linearity import LinearForm
from solvers.system.equations import Equations

Outputs = Mapping[int, Expr]  # the formula for each of some rows
HeldByRow = Mapping[int, frozenset[Symbol]]  # the variables that a row reads from the slot HELD

_SIGNATURE = ir.FunctionType(ir.VoidType(), [NUMBERS, INDEX, INDEX])
MAX_INLINED_CALLS = 32  # of exp and the like: inlined, they run a little faster but compile slowly
_MAX_OPERATIONS = 200_000  # in one evaluation: it bounds the time that compiling can take
# LLVM's time grows with the square of a function's length, so a long kernel is cut into pieces.
# These two trade that time against the subexpressions that each piece must compute again.
_MAX_UNCUT_OPERATIONS = 6000
_OPERATIONS_PER_PIECE = 600


class Kernel:
    """Machine code with one function for each group of outputs, at its place in `addresses`.

    f(work, lanes, state_row) fills in the group's rows, from the state that begins at that row.
    """

    def __init__(
        self,
        equations: Equations,
        groups: Sequence[Outputs],
        held: HeldByRow | None = None,
        max_operations: float = _MAX_OPERATIONS,
    ) -> None:
        operations, calls = _checked_cost(equations, groups, max_operations)
        inline = calls <= MAX_INLINED_CALLS
        module = ir.Module()
        tables = tables_of(equations)
        names = [f"group{number}" for number in range(len(groups))]
        for name, outputs in zip(names, groups, strict=True):
            pieces = [outputs]
            if operations > _MAX_UNCUT_OPERATIONS:
                pieces = _cut_into_pieces(outputs, equations)
            emitters = [FormulaEmitter(equations, p, held or {}, tables, inline) for p in pieces]
            _define_function(module, name, emitters)
        self.addresses = machine_code(module, names, tables)


@cached(WeakKeyDictionary[Equations, Kernel](), key=lambda key: key)
def kernel_of(equations: Equations) -> Kernel:
    """Return the kernel for each block's a and b. It is compiled once, and freed with them."""
    return Kernel(
        equations, coefficient_outputs(equations, equations.blocks, equations.finite_forms)
    )


def coefficient_outputs(
    equations: Equations, groups: Sequence[Sequence[int]], forms: Sequence[LinearForm]
) -> list[Outputs]:
    """Return for each group of variables the formulas of their a and b, by row."""
    rows = Rows(equations)
    return [
        {rows.a + i: forms[i].a for i in group} | {rows.b + i: forms[i].b for i in group}
        for group in groups
    ]


def held_by_row(equations: Equations, held: Sequence[frozenset[str]]) -> HeldByRow:
    """Give the rows of each variable's a and b the variables that it sees as before the step."""
    rows = Rows(equations)
    by_row = {}
    for i, names in enumerate(held):
        by_row[rows.a + i] = by_row[rows.b + i] = frozenset(map(Symbol, names))
    return by_row


def _checked_cost(
    equations: Equations, groups: Sequence[Outputs], max_operations: float
) -> tuple[int, int]:
    """Return the operations and the calls in all groups, or refuse too many operations."""
    operations = 0
    calls = 0
    for outputs in groups:
        cost = equations.regular.definitions.cost(outputs.values())
        operations += cost.operations
        calls += cost.calls
        if operations > max_operations:
            raise InputError(
                f"This model needs more than the limit of {max_operations:,} operations for "
                "one evaluation. Shorten its formulas, or leave out equations."
            )
    return operations, calls


def _cut_into_pieces(outputs: Outputs, equations: Equations) -> list[Outputs]:
    """Share the outputs out. A variable's a and b have much in common, so they stay together."""
    definitions = equations.regular.definitions
    rows = Rows(equations)
    b_rows = range(rows.b, rows.terms)

    def place(row: int) -> int:
        return row - rows.variables if row in b_rows else row

    pieces: list[dict[int, Expr]] = [{}]
    computed: set[Expr] = set()
    size = 0
    for row in sorted(outputs, key=place):
        nodes = list(definitions.nodes([outputs[row]]))
        cost = sum(len(node.args) for node in nodes if node not in computed)
        if size > _OPERATIONS_PER_PIECE and cost > 0 and row not in b_rows:
            pieces.append({})
            computed.clear()
            size = 0
        pieces[-1][row] = outputs[row]
        computed.update(nodes)
        size += cost  # what a new piece computes again is not counted, so that it is worth while
    return list(pieces)


def _define_function(module: ir.Module, name: str, pieces: Sequence[FormulaEmitter]) -> None:
    """Add a function to the module. If it has several pieces, it calls a function for each."""
    function = ir.Function(module, _SIGNATURE, name)
    if len(pieces) == 1:
        _loop_over_packs(function, pieces[0])
        return
    builder = ir.IRBuilder(function.append_basic_block())
    for number, piece in enumerate(pieces):
        part = ir.Function(module, _SIGNATURE, f"{name}_{number}")
        _loop_over_packs(part, piece)
        builder.call(part, function.args)
    builder.ret_void()


def _loop_over_packs(function: ir.Function, formulas: FormulaEmitter) -> None:
    builder = ir.IRBuilder(function.append_basic_block())
    start, lanes, state_row = function.args
    work = Grid(builder, start, lanes)
    with for_range(builder, INDEX(0), lanes, WIDTH) as lane:

        def read_variable(i: int) -> ir.Value:
            return work.load(builder.add(state_row, INDEX(i)), lane)

        def read_row(row: int) -> ir.Value:
            return work.load(row, lane)

        for row, value in formulas.emit(builder, read_variable, read_row):
            work.store(row, lane, value)
    builder.ret_void()
