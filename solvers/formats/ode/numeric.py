"""The values of formulas that are worked out as a file is read: tables, starts and indices."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special
from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.system.extras import Table

TINY_DIVISOR = 2.23e-15  # what XPPAUT divides by in place of 0


def _remainder(x: Any, y: Any) -> Any:
    return np.where((rest := np.fmod(x, y)) < 0, rest + y, rest)


def _bessel(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda order, x: function(np.trunc(order), x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs", "sign", "ceil")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "power")},
    **{"asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2},
    **{"ln": np.log, "flr": np.floor, "max": np.maximum, "min": np.minimum, "mod": _remainder},
    **{"erf": special.erf, "erfc": special.erfc, "lgamma": special.gammaln},
    **{"besselj": _bessel(special.jv), "bessely": _bessel(special.yv)},
    **{"besseli": _bessel(special.iv), "heav": lambda x: x >= 0, "choose": np.where},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"==": np.equal, "!=": np.not_equal, "&": np.logical_and, "|": np.logical_or},
}


def looked_up(table: Table, x: Any) -> Any:
    last = len(table.values) - 1
    place = (x - table.low) / ((table.high - table.low) / last)
    before = np.nan_to_num(place).clip(0, last - 1).astype(int)
    low, high = table.values[before], table.values[before + 1]
    line = low + (high - low) * (place - before)
    return np.where(table.is_stepped & (place > -1) & (place < last), low, line)


class Evaluator:
    """Each distinct part is worked out once. A symbol's value is a number or an array."""

    def __init__(
        self,
        value_of: Callable[[Symbol], Any],
        definitions: Mapping[Symbol, Expr],
        tables: Sequence[Table],
    ) -> None:
        self._value_of, self._definitions, self._tables = value_of, definitions, tables
        self._known: dict[Expr, Any] = {}

    def __call__(self, expression: Expr) -> Any:
        with np.errstate(all="ignore"):
            return self._value(expression)

    def _value(self, node: Expr) -> Any:
        if node not in self._known:
            deadline.check()
            self._known[node] = np.asarray(self._computed(node), dtype=float)
        return self._known[node]

    def _computed(self, node: Expr) -> Any:
        if node.is_Number:
            return float(node)
        if node in self._definitions:
            return self._value(self._definitions[node])
        if node.is_Symbol:
            return self._value_of(node)
        parts = list(map(self._value, node.args))
        if node.is_Add or node.is_Mul:
            return reduce(np.add if node.is_Add else np.multiply, parts)
        if node.is_Pow:
            base, exponent = parts
            return np.where((base == 0) & (exponent < 0), TINY_DIVISOR, base) ** exponent
        if (name := type(node).__name__) == "lookup":
            return looked_up(self._tables[int(parts[0])], parts[1])
        return FUNCTIONS[name](*parts)
