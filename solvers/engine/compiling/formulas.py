"""A model's formulas as LLVM instructions on a pack.

Every multiply-add is written out. Left to choose them, LLVM would round the same formula
differently in different surroundings.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np
from cachetools import cached
from llvmlite import ir
from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.core.arrays import Floats
from solvers.engine.compiling import functions
from solvers.engine.compiling.vectormath import constant, multiply_add
from solvers.engine.rows import Rows
from solvers.methods.families import Slot
from solvers.symbolic.exponentials import shortcuts
from solvers.symbolic.functions import TIME, lookup
from solvers.system.equations import Equations

Reader = Callable[[int], ir.Value]


def tables_of(equations: Equations) -> list[Floats]:
    return [np.ascontiguousarray(table.values, float) for table in equations.tables]


@cached(WeakKeyDictionary(), key=lambda key: key)
def _places(equations: Equations) -> tuple[dict[Symbol, int], dict[Symbol, int]]:
    """Each variable's position, and each constant's row."""
    constants = enumerate([*map(Symbol, equations.constants), TIME], Rows(equations).constants)
    variables = {Symbol(name): i for i, name in enumerate(equations.names)}
    return variables, {symbol: row for row, symbol in constants}


class FormulaEmitter:
    """Emits outputs by row, and computes each distinct subexpression once."""

    def __init__(
        self,
        equations: Equations,
        outputs: Mapping[int, Expr],
        held: Mapping[int, frozenset[Symbol]],
        tables: list[Floats],
        inline: bool,
    ) -> None:
        rows, definitions = Rows(equations), equations.regular.definitions
        self._outputs, self._held_by_row, self._inline = outputs, held, inline
        self._tables = list(zip(equations.tables, tables, strict=True))
        self._formulas, self._leaves = definitions.formulas, definitions.leaves
        self._shortcuts = shortcuts(outputs.values(), definitions)
        self._variables, self._constants = _places(equations)
        self._held_row, self._held = rows.slot(Slot.HELD), frozenset[Symbol]()

    def emit(
        self, builder: ir.IRBuilder, read_variable: Reader, read_row: Reader
    ) -> Iterator[tuple[int, ir.Value]]:
        self._builder, self._read_variable, self._read_row = builder, read_variable, read_row
        self._values: dict[tuple[Expr, frozenset[Symbol]], ir.Value] = {}
        for row, expression in self._outputs.items():
            self._held = self._held_by_row.get(row, frozenset())
            yield row, self._value(expression)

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
        if node in self._held:
            return self._read_row(self._held_row + self._variables[node])
        if node in self._variables:
            return self._read_variable(self._variables[node])
        if node.is_Symbol:
            return self._read_row(self._constants[node])
        if node.is_Add:
            first, *others = self._constants_first(node.args)
            return reduce(self._plus, others, self._value(first))
        if node.is_Mul:
            return self._quotient(self._constants_first(node.args))
        if node.is_Pow:
            return self._power(self._value(node.base), int(node.exp))
        if isinstance(node, lookup):
            return functions.look_up(
                builder, *self._tables[int(node.args[0])], self._value(node.args[1])
            )
        arguments = list(map(self._value, node.args))
        return functions.call(builder, type(node).__name__, arguments, self._inline)

    def _constants_first(self, parts: Sequence[Expr]) -> list[Expr]:
        """What they make together is then ready before the state, and can leave a loop."""
        return sorted(parts, key=lambda x: not self._variables.keys().isdisjoint(self._leaves(x)))

    def _plus(self, total: ir.Value, term: Expr) -> ir.Value:
        if not term.is_Mul or any(map(self._is_divisor, term.args)):
            return self._builder.fadd(total, self._value(term))
        *others, last = self._constants_first(term.args)
        return multiply_add(self._builder, self._quotient(others), self._value(last), total)

    def _is_divisor(self, factor: Expr) -> bool:
        # A constant's reciprocal is shared, and is ready before the state that it multiplies.
        return factor.is_Pow and factor.exp == -1 and factor.base not in self._constants

    def _quotient(self, factors: Sequence[Expr]) -> ir.Value:
        above = [self._value(f) for f in factors if not self._is_divisor(f)]
        below = [self._value(f.base) for f in factors if self._is_divisor(f)]
        product = reduce(self._builder.fmul, above or [constant(1)])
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
