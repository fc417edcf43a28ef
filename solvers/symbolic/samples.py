"""The values of formulas at one point, which show whether a formula vanishes there."""

import math
import random
from collections.abc import Hashable, Mapping

import numpy as np
from sympy import Expr

from solvers.functions import FUNCTIONS
from solvers.symbolic.definitions import Definitions

# When typed decimals cancel in a sum, rounding leaves less than this share of the terms' sizes.
_CANCELLED = 1e-12


class Sample:
    """Call it with a formula to get its value. A sum that cancels is exactly 0, and what is
    undefined is NaN.

    A name without a value, and a function that may be flat, such as heav, get a random value.
    So a formula is 0 here only if it is 0 whatever they are.
    """

    def __init__(self, definitions: Definitions, values: Mapping[Expr, float]) -> None:
        self._definitions = definitions
        self._given = values
        self._cache = dict(values)

    def where(self, x: Expr, value: Expr) -> "Sample":
        """The same point, but with x moved to this value."""
        return Sample(self._definitions, {**self._given, x: self(value)})

    def __call__(self, node: Expr) -> float:
        if node not in self._cache:
            try:
                self._cache[node] = self._computed(node)
            except (ArithmeticError, ValueError):
                self._cache[node] = math.nan
        return self._cache[node]

    def _computed(self, node: Expr) -> float:
        if node.is_Rational:
            return node.p / node.q
        if node in self._definitions.formulas:
            return self(self._definitions.formulas[node])
        if node.is_Symbol:
            return arbitrary(node.name)
        if node.is_Atom:
            return math.nan
        parts = [self(part) for part in node.args]
        if node.is_Add:
            return _sum(parts)
        if node.is_Mul:
            return math.prod(parts)
        if node.is_Pow:
            return parts[0] ** int(parts[1])
        return _call(type(node).__name__, parts)


def _sum(terms: list[float]) -> float:
    total = sum(terms)
    return 0.0 if abs(total) <= _CANCELLED * sum(map(abs, terms)) else total


def _call(name: str, arguments: list[float]) -> float:
    if math.isnan(sum(arguments)):
        return math.nan
    if name == "power" and arguments[0] > 0:
        base, exponent = arguments
        return _call("exp", [exponent * math.log(base)])
    if name in FUNCTIONS and abs(arguments[0]) < FUNCTIONS[name].sampled_within:
        with np.errstate(all="ignore"):
            value = float(FUNCTIONS[name].value(*arguments))
        return value if math.isfinite(value) else math.nan
    return arbitrary((name, *(f"{argument:.10g}" for argument in arguments)))


def arbitrary(key: Hashable) -> float:
    """A number between 1 and 2 that is always the same for one key."""
    return random.Random(repr(key)).uniform(1, 2)
