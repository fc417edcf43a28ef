"""The values of formulas that are worked out as a file is read: tables, starts and indices."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from sympy import Expr, Function, Symbol

from solvers.core import deadline
from solvers.formats.exact import decimal
from solvers.functions import FUNCTIONS, entry_of
from solvers.symbolic.functions import lookup
from solvers.system.extras import Table

TINY_DIVISOR = 2.23e-15  # what XPPAUT divides by in place of 0


def applied(name: str, *arguments: Expr) -> Expr:
    """A call of this function, or its value if that is exact, so that an array's conditions vanish."""
    entry = FUNCTIONS[name]
    if entry.is_exact and all(argument.is_Number for argument in arguments):
        with np.errstate(all="ignore"):
            value = float(entry.value(*map(float, arguments)))
        if math.isfinite(value):
            return decimal(value)
    return Function(name)(*arguments)


class Evaluator:
    """Call it with a formula to get its value. `value_of` gives a symbol's: a number or an array."""

    def __init__(
        self,
        value_of: Callable[[Symbol], Any],
        definitions: Mapping[Symbol, Expr],
        tables: Sequence[Table],
    ) -> None:
        self._value_of = value_of
        self._definitions = definitions
        self._tables = tables
        self._cache: dict[Expr, Any] = {}

    def __call__(self, expression: Expr) -> Any:
        with np.errstate(all="ignore"):
            return self._value(expression)

    def _value(self, node: Expr) -> Any:
        if node not in self._cache:
            deadline.check()
            self._cache[node] = np.asarray(self._computed(node), dtype=float)
        return self._cache[node]

    def _computed(self, node: Expr) -> Any:
        if node.is_Number:
            return float(node)
        if node in self._definitions:
            return self._value(self._definitions[node])
        if node.is_Symbol:
            return self._value_of(node)
        parts = [self._value(part) for part in node.args]
        if node.is_Add:
            return reduce(np.add, parts)
        if node.is_Mul:
            return reduce(np.multiply, parts)
        if node.is_Pow:
            base, exponent = parts
            return np.where((base == 0) & (exponent < 0), TINY_DIVISOR, base) ** exponent
        if isinstance(node, lookup):
            number, x = parts
            return self._tables[int(number)].value(x)
        return entry_of(node).value(*parts)
