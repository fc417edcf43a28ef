"""Compile a model's a and b to machine code, through the LLVM that Numba ships.

Going straight to LLVM takes a fraction of the time of a Numba `cfunc`, builds no source text, and
gives the memory back when the model is dropped, which Numba never does.
"""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from llvmlite import binding, ir
from numba.core.compiler_lock import global_compiler_lock
from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.core.arrays import Floats
from solvers.core.checks import InputError
from solvers.engine import functions
from solvers.engine.rows import Rows
from solvers.engine.vectormath import HOST_CPU, HOST_FEATURES, PACK, WIDTH, constant
from solvers.methods.families import Slot
from solvers.symbolic.exponentials import shortcuts
from solvers.symbolic.functions import TIME, lookup
from solvers.symbolic.linearity import LinearForm
from solvers.system.equations import Equations

_FUSE = ("contract",)  # into multiply-adds; no flag that would break NaN or infinity
_INDEX = ir.IntType(64)
_SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer(), _INDEX, _INDEX])
_MOST_INLINED = 32  # exponentials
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
        tables = [np.ascontiguousarray(table.values, float) for table in equations.tables]
        for number, outputs in enumerate(groups):
            function = ir.Function(module, _SIGNATURE, f"group{number}")
            pieces = _pieces(outputs, equations) if operations > _MOST_IN_ONE else [outputs]
            for part, piece in zip(_parts_of(function, len(pieces)), pieces, strict=True):
                _LaneLoop(part, equations, tables).emit(piece, held or {}, calls <= _MOST_INLINED)
        with global_compiler_lock:
            engine = _machine_code(module)
            addresses = [engine.get_function_address(f"group{n}") for n in range(len(groups))]
        owner = np.array(addresses, dtype=np.int64).view(_Addresses)
        owner.engine, owner.tables = engine, tables
        self.addresses = np.frombuffer(owner.data, dtype=np.int64)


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
    rows, seen = Rows(equations), enumerate(frozenset(map(Symbol, names)) for names in held)
    outputs = [
        {rows.a + i: forms[i].a for i in group} | {rows.b + i: forms[i].b for i in group}
        for group in groups
    ]
    return Kernel(equations, outputs, {row + i: x for i, x in seen for row in (rows.a, rows.b)})


@cached(WeakKeyDictionary[Equations, Kernel](), key=lambda key: key)
def kernel_of(equations: Equations) -> Kernel:
    """Block by block. It is compiled once, and freed with the equations."""
    return kernel_for(equations, equations.blocks, equations.finite_forms)


class _Addresses(np.ndarray):
    """Keeps the machine code alive for as long as anything holds its addresses."""

    engine: binding.ExecutionEngine
    tables: list[Floats]  # whose addresses are in that code


def _machine_code(module: ir.Module) -> binding.ExecutionEngine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=HOST_CPU, features=HOST_FEATURES, opt=2, jit=True
    )
    # A context of its own, or the constants of every model would pile up in the global one.
    parsed = binding.parse_assembly(str(module), binding.create_context())
    engine = binding.create_mcjit_compiler(parsed, machine)
    engine.finalize_object()
    return engine


@cached(WeakKeyDictionary(), key=lambda key: key)
def _places(equations: Equations) -> tuple[dict[Symbol, int], dict[Symbol, int]]:
    """Each variable's position, and each constant's row."""
    constants = enumerate([*map(Symbol, equations.constants), TIME], Rows(equations).constants)
    variables = {Symbol(name): i for i, name in enumerate(equations.names)}
    return variables, {symbol: row for row, symbol in constants}


class _LaneLoop:
    """Emits a loop over packs whose body computes each distinct subexpression once."""

    def __init__(self, function: ir.Function, equations: Equations, tables: list[Floats]) -> None:
        self._tables = list(zip(equations.tables, tables, strict=True))
        rows, self._definitions = Rows(equations), equations.regular.definitions
        self._work, self._lanes, self._state_row = function.args
        self._variables, self._constants = _places(equations)
        self._held_row, self._held = rows.slot(Slot.HELD), frozenset[Symbol]()
        self._values: dict[tuple[Expr, frozenset[Symbol]], ir.Value] = {}
        self._builder = ir.IRBuilder(function.append_basic_block())

    def emit(
        self, outputs: Mapping[int, Expr], held: Mapping[int, frozenset[Symbol]], inline: bool
    ) -> None:
        builder, self._inline, definitions = self._builder, inline, self._definitions
        self._formulas, self._leaves = definitions.formulas, definitions.leaves
        self._shortcuts = shortcuts(outputs.values(), definitions)
        entry, body, end = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        self._lane = builder.phi(_INDEX)
        for row, expression in outputs.items():
            self._held = held.get(row, frozenset())
            builder.store(self._value(expression), self._pointer(_INDEX(row)), align=8)
        following = builder.add(self._lane, _INDEX(WIDTH))
        self._lane.add_incoming(_INDEX(0), entry)
        self._lane.add_incoming(following, builder.block)
        builder.cbranch(builder.icmp_signed("<", following, self._lanes), body, end)
        builder.position_at_end(end)
        builder.ret_void()

    def _pointer(self, row: ir.Value) -> ir.Value:
        builder = self._builder
        offset = builder.add(builder.mul(row, self._lanes), self._lane)
        return builder.bitcast(builder.gep(self._work, [offset]), PACK.as_pointer())

    def _value(self, node: Expr) -> ir.Value:
        if (key := (node, self._held and self._held & self._leaves(node))) not in self._values:
            deadline.check()
            same = self._formulas.get(node, self._shortcuts.get(node))
            self._values[key] = self._computed(node) if same is None else self._value(same)
        return self._values[key]

    def _computed(self, node: Expr) -> ir.Value:
        builder = self._builder
        if node.is_Number:
            return constant(float(node))
        if node in self._variables:
            slot = _INDEX(self._held_row) if node in self._held else self._state_row
            row = builder.add(slot, _INDEX(self._variables[node]))
            return builder.load(self._pointer(row), align=8)
        if node.is_Symbol:
            return builder.load(self._pointer(_INDEX(self._constants[node])), align=8)
        if node.is_Add:
            return reduce(partial(builder.fadd, flags=_FUSE), map(self._value, node.args))
        if node.is_Mul:
            return self._quotient(node.args)
        if node.is_Pow:
            return self._power(self._value(node.base), int(node.exp))
        if isinstance(node, lookup):
            return functions.look_up(
                builder, *self._tables[int(node.args[0])], self._value(node.args[1])
            )
        arguments = list(map(self._value, node.args))
        return functions.call(builder, type(node).__name__, arguments, self._inline)

    def _quotient(self, factors: Sequence[Expr]) -> ir.Value:
        # A constant's reciprocal is shared, and is ready before the state that it multiplies.
        divisors = [
            f for f in factors if f.is_Pow and f.exp == -1 and f.base not in self._constants
        ]
        above = [self._value(f) for f in factors if f not in divisors]
        below = [self._value(f.base) for f in divisors]
        product = reduce(partial(self._builder.fmul, flags=_FUSE), above or [constant(1)])
        return reduce(self._builder.fdiv, below, product)

    def _power(self, base: ir.Value, exponent: int) -> ir.Value:
        builder = self._builder
        if exponent < 0:
            return builder.fdiv(constant(1), self._power(base, -exponent))
        if exponent == 1:
            return base
        root = self._power(base, exponent // 2)
        square = builder.fmul(root, root)
        return builder.fmul(square, base) if exponent % 2 else square
