"""The quotient (f(x) − f(x₀)) / (x − x₀), as a formula that loses no digits near x₀.

It is built by rules like those of differentiation (Kahan and Fateman, Symbolic computation of
divided differences, 1999).
"""

import math
from collections.abc import Sequence
from functools import cache

from sympy import Add, Expr, Function, Mul, Rational, S

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.functions import BERNOULLI_SERIES, bernoulli, choose, exp, ln
from solvers.symbolic.samples import Sample
from solvers.symbolic.zeros import Point

_SERIES_REACH = Rational(3, 10)
_sin, _cos, _abs, _less = map(Function, ("sin", "cos", "abs", "<"))


class NoQuotientError(Exception):
    """The formula holds a part that has no rule, or that is undefined at the point."""


class Differences:
    def __init__(self, definitions: Definitions, point: Point, generic: Sample) -> None:
        """`generic` gives the formulas' values at the point, with arbitrary constants."""
        self._definitions, self._point, self._generic = definitions, point, generic
        self.at, self.quotient = cache(self._at), cache(self._quotient)

    def varies(self, node: Expr) -> bool:
        return self._definitions.holds(node, self._point.x)

    def _at(self, node: Expr) -> Expr:
        """The formula at the point."""
        if not self.varies(node):
            return node
        if (value := self._generic(node)) == 0 or (value == 1 and node.is_Function):
            return Rational(value)
        if node == self._point.x:
            return self._point.value
        if node in self._definitions.formulas:
            return self.at(self._definitions.formulas[node])
        if (result := node.func(*map(self.at, node.args))).has(S.ComplexInfinity, S.NaN):
            raise NoQuotientError
        return result

    def _quotient(self, node: Expr) -> Expr:
        deadline.check()
        if not self.varies(node) or node == self._point.x:
            return S(int(node == self._point.x))
        if node in self._definitions.formulas:
            return self.quotient(self._definitions.formulas[node])
        if node.is_Add:
            return Add(*map(self.quotient, node.args))
        if node.is_Mul:
            return self._of_product(node.args)
        if node.is_Pow and node.exp < 0:
            return -self.quotient(node.base**-node.exp) * node * self.at(node)
        if node.is_Pow:
            base, n = node.base, int(node.exp)
            terms = (base**j * self.at(base) ** (n - 1 - j) for j in range(n))
            return self.quotient(base) * Add(*terms)
        if isinstance(node, choose) and not self.varies(node.args[0]):
            return choose(node.args[0], *map(self.quotient, node.args[1:]))
        return self._of_function(node)

    def _of_product(self, factors: Sequence[Expr]) -> Expr:
        """Factors that vanish go first, and then those without functions: x drops out of them."""

        def rank(factor: Expr) -> tuple[bool, int]:
            return self.at(factor) != 0, self._definitions.cost([factor]).calls

        fixed, varying = Mul(*(f for f in factors if not self.varies(f))), []
        ordered, before = sorted(filter(self.varies, factors), key=rank), S.One
        for i, factor in enumerate(ordered):
            if before != 0:
                varying.append(Mul(before, self.quotient(factor), *ordered[i + 1 :]))
                before *= self.at(factor)
        return Add(*(fixed * term for term in varying))

    def _of_function(self, node: Expr) -> Expr:
        name, g = type(node).__name__, node.args[0]
        match name:
            case "power":
                return self.quotient(exp(node.args[1] * ln(g)))
            case "sinh" | "cosh":
                return self.quotient(exp(g) + (1 if name == "cosh" else -1) * exp(-g)) / 2
            case "tan":
                return self.quotient(_sin(g) / _cos(g))
            case "log10":
                return self.quotient(ln(g)) / Rational(math.log(10))
        return self._chord(name, node, g, self.at(g)) * self.quotient(g)

    def _chord(self, name: str, node: Expr, g: Expr, g0: Expr) -> Expr:
        """(f(g) − f(g₀)) / (g − g₀)"""
        d = g - g0
        match name:
            case "frozen":
                return S.One
            case "exp":
                return self.at(node) / bernoulli(d)
            case "ln" | "log" if g0 != 0:
                return bernoulli(ln(g / g0)) / g0
            case "sqrt" if g0 != 0:
                return 1 / (node + self.at(node))
            case "tanh":
                return 2 * (1 - node * self.at(node)) / (bernoulli(2 * d) + bernoulli(-2 * d))
            case "sin" | "cos":
                middle = _cos(g0 + d / 2) if name == "sin" else -_sin(g0 + d / 2)
                return middle * choose(d, 2 * _sin(d / 2) / d, S.One)
            case "bernoulli" if g0 == 0:
                terms = (Rational(c) * g ** (2 * n + 1) for n, c in enumerate(BERNOULLI_SERIES[1:]))
                return choose(_less(_abs(g), _SERIES_REACH), Add(*terms) - S.Half, (node - 1) / g)
        raise NoQuotientError
