"""The values of formulas at one point, which show whether a formula vanishes there."""

import math
import random
from collections.abc import Callable, Hashable, Mapping

from sympy import Expr

from solvers.symbolic.definitions import Definitions

_CANCELLED = 1e-12  # of the terms' sizes: what is left of a sum when typed decimals cancel
_SATURATED = 12  # an exponent past which a term could be lost beside the others
_MEANINGS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("log", "log10", "sqrt", "sin", "cos", "tan")},
    "ln": math.log,
    "frozen": float,
}
_EXPONENTIAL: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("exp", "sinh", "cosh", "tanh")},
    "bernoulli": lambda u: u / math.expm1(u) if u else 1.0,
}


class Sample:
    """A sum that cancels is exactly 0, and what is undefined is NaN.

    A name without a value, and a function that may be flat, such as heav, get a random value.
    So a formula is 0 here only if it is 0 whatever they are.
    """

    def __init__(self, definitions: Definitions, values: Mapping[Expr, float]) -> None:
        self._definitions, self._given, self._known = definitions, values, dict(values)

    def where(self, x: Expr, value: Expr) -> "Sample":
        return Sample(self._definitions, {**self._given, x: self(value)})

    def __call__(self, node: Expr) -> float:
        if node not in self._known:
            try:
                self._known[node] = self._computed(node)
            except (ArithmeticError, ValueError):
                self._known[node] = math.nan
        return self._known[node]

    def _computed(self, node: Expr) -> float:
        if node.is_Rational:
            return node.p / node.q
        if node in self._definitions.formulas:
            return self(self._definitions.formulas[node])
        if node.is_Atom:
            return arbitrary(node.name) if node.is_Symbol else math.nan
        parts, name = list(map(self, node.args)), type(node).__name__
        if node.is_Add:
            return 0.0 if abs(sum(parts)) <= _CANCELLED * sum(map(abs, parts)) else sum(parts)
        if node.is_Mul:
            return math.prod(parts)
        if node.is_Pow:
            return parts[0] ** int(parts[1])
        if math.isnan(sum(parts)):
            return math.nan
        if name == "power" and parts[0] > 0:
            name, parts = "exp", [parts[1] * math.log(parts[0])]
        if name in _MEANINGS or (name in _EXPONENTIAL and abs(parts[0]) < _SATURATED):
            return (_MEANINGS | _EXPONENTIAL)[name](*parts)
        return arbitrary((name, *(f"{part:.10g}" for part in parts)))


def arbitrary(key: Hashable) -> float:
    """Between 1 and 2, and always the same for one key."""
    return random.Random(repr(key)).uniform(1, 2)
