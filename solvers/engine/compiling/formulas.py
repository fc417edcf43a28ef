"""A model's formulas as LLVM instructions on a pack.

Every multiply-add is written out. Left to choose them, LLVM would round the same formula
differently in different surroundings.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from llvmlite import ir
from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.core.arrays import Floats
from solvers.engine.compiling.functions import PackInstructions
from solvers.engine.compiling.vectormath import constant, multiply_add
from solvers.engine.rows import Rows
from solvers.functions import entry_of
from solvers.methods.families import Slot
from solvers.symbolic.exponentials import shortcuts
from solvers.symbolic.functions import TIME, lookup
from solvers.symbolic.printing import factored
from solvers.system.equations import Equations

Reader = Callable[[int], ir.Value]


def tables_of(equations: Equations) -> list[Floats]:
    """The arrays that compiled code reads by address. They must live as long as it does."""
    return [np.ascontiguousarray(table.values, float) for table in equations.tables]


class _Places(NamedTuple):
    variables: dict[Symbol, int]  # each variable's position in the state
    constants: dict[Symbol, int]  # the row of each constant, and of time


@cached(WeakKeyDictionary(), key=lambda equations: equations)
def _places(equations: Equations) -> _Places:
    variables = {Symbol(name): i for i, name in enumerate(equations.names)}
    symbols = [*map(Symbol, equations.constants), TIME]
    first_row = Rows(equations).constants
    return _Places(variables, {symbol: row for row, symbol in enumerate(symbols, first_row)})


class FormulaEmitter:
    """Emits the formula of each output row, and computes each distinct subexpression once.

    `held` gives, for some rows, the variables that are read as they were before the step.
    """

    def __init__(
        self,
        equations: Equations,
        outputs: Mapping[int, Expr],
        held: Mapping[int, frozenset[Symbol]],
        tables: list[Floats],
        inline: bool,
    ) -> None:
        self._outputs = outputs
        self._held_by_row = held
        self._inline = inline
        self._tables = [
            replace(table, values=values)
            for table, values in zip(equations.tables, tables, strict=True)
        ]
        self._definitions = equations.regular.definitions
        self._shortcuts = shortcuts(outputs.values(), self._definitions)
        self._variables, self._constants = _places(equations)
        self._first_held_row = Rows(equations).slot(Slot.HELD)

    def emit(
        self, builder: ir.IRBuilder, read_variable: Reader, read_row: Reader
    ) -> Iterator[tuple[int, ir.Value]]:
        """Yields each output's row and value."""
        self._builder = builder
        self._instructions = PackInstructions(builder, self._inline)
        self._read_variable = read_variable
        self._read_row = read_row
        self._cache: dict[tuple[Expr, frozenset[Symbol]], ir.Value] = {}
        for row, expression in self._outputs.items():
            self._held = self._held_by_row.get(row, frozenset())
            yield row, self._value(expression)

    def _value(self, node: Expr) -> ir.Value:
        # Rows share a value only if they hold the same ones of its variables.
        held = self._held & self._definitions.leaves(node) if self._held else self._held
        if (node, held) not in self._cache:
            deadline.check()
            self._cache[node, held] = self._computed(node)
        return self._cache[node, held]

    def _computed(self, node: Expr) -> ir.Value:
        if node in self._definitions.formulas:
            return self._value(self._definitions.formulas[node])
        if node in self._shortcuts:
            return self._value(self._shortcuts[node])
        if node.is_Number:
            return constant(float(node))
        if node.is_Symbol:
            return self._read(node)
        if node.is_Add:
            return self._sum_of_times(node) if self._is_of_time(node) else self._sum(node)
        if node.is_Mul:
            return self._quotient(self._constants_first(node.args))
        if node.is_Pow:
            return self._power(self._value(node.base), int(node.exp))
        if isinstance(node, lookup):
            number, x = node.args
            return self._tables[int(number)].llvm(self._instructions, self._value(x))
        return entry_of(node).llvm(self._instructions, *map(self._value, node.args))

    def _read(self, symbol: Symbol) -> ir.Value:
        if symbol in self._held:
            return self._read_row(self._first_held_row + self._variables[symbol])
        if symbol in self._variables:
            return self._read_variable(self._variables[symbol])
        return self._read_row(self._constants[symbol])

    def _constants_first(self, parts: Sequence[Expr]) -> list[Expr]:
        """Sorts the parts so that the constant ones combine first, which can then leave a loop."""
        return sorted(parts, key=self._depends_on_state)

    def _depends_on_state(self, node: Expr) -> bool:
        return not self._variables.keys().isdisjoint(self._definitions.leaves(node))

    def _is_of_time(self, node: Expr) -> bool:
        return TIME in self._definitions.leaves(node) and not self._depends_on_state(node)

    def _sum(self, node: Expr) -> ir.Value:
        first, *others = self._constants_first(node.args)
        return reduce(self._plus, others, self._value(first))

    def _sum_of_times(self, node: Expr) -> ir.Value:
        """Computes t/17 − 10/17 as (t − 10)/17, so that a pulse's edge is exactly where it was put."""
        parts = factored(node)
        if not parts:
            return self._sum(node)
        divisor = constant(float(1 / parts.coefficient))
        return self._builder.fdiv(self._sum(parts.bracket), divisor)

    def _plus(self, total: ir.Value, term: Expr) -> ir.Value:
        if not term.is_Mul or any(map(self._is_divisor, term.args)):
            return self._builder.fadd(total, self._value(term))
        *others, last = self._constants_first(term.args)
        return multiply_add(self._builder, self._quotient(others), self._value(last), total)

    def _is_divisor(self, factor: Expr) -> bool:
        # A constant's reciprocal is shared, and is ready before the state that it multiplies.
        return factor.is_Pow and factor.exp == -1 and factor.base not in self._constants

    def _quotient(self, factors: Sequence[Expr]) -> ir.Value:
        above = [self._value(factor) for factor in factors if not self._is_divisor(factor)]
        below = [self._value(factor.base) for factor in factors if self._is_divisor(factor)]
        product = reduce(self._builder.fmul, above or [constant(1)])
        return reduce(self._builder.fdiv, below, product)

    def _power(self, base: ir.Value, exponent: int) -> ir.Value:
        """Raises to a whole power by repeated squaring."""
        builder = self._builder
        if exponent < 0:
            return builder.fdiv(constant(1), self._power(base, -exponent))
        if exponent == 1:
            return base
        root = self._power(base, exponent // 2)
        square = builder.fmul(root, root)
        return square if exponent % 2 == 0 else builder.fmul(square, base)
