"""The quotient (f(x) − f(x₀)) / (x − x₀), as a formula that loses no digits near x₀.

Computed as written, the quotient is 0/0 at x₀ and mostly rounding close to it. Here it is built by
rules like those of differentiation, in which nothing cancels (Kahan and Fateman, Symbolic
computation of divided differences, 1999). For example:

    f(x)        quotient
    x²          x + x₀
    1/x         −1 / (x x₀)
    exp(x)      exp(x₀) / bernoulli(x − x₀), where bernoulli(u) = u / (exp(u) − 1) is 1 at u = 0
    f(g(x))     the quotient of f between g(x₀) and g(x), times the quotient of g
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

# Below this the series of bernoulli is accurate. Above it, bernoulli − 1 keeps enough digits.
_SERIES_RADIUS = Rational(3, 10)

_sin = Function("sin")
_cos = Function("cos")
_abs = Function("abs")
_less = Function("<")


class NoQuotientError(Exception):
    """The formula holds a part that has no rule, or that is undefined at the point."""


class Differences:
    """Gives `at(f)`, which is f(x₀), and `quotient(f)` for formulas f and one point x = x₀."""

    def __init__(self, definitions: Definitions, point: Point, generic: Sample) -> None:
        """`generic` gives the formulas' values at the point, with arbitrary constants."""
        self._definitions = definitions
        self._point = point
        self._generic = generic
        self.at = cache(self._at)
        self.quotient = cache(self._quotient)

    def varies(self, node: Expr) -> bool:
        """Tell whether the formula depends on x."""
        return self._definitions.contains(node, self._point.x)

    def _at(self, node: Expr) -> Expr:
        if not self.varies(node):
            return node
        # SymPy does not know our functions, so the sample must tell it that exp(0) is 1.
        value = self._generic(node)
        if value == 0 or (value == 1 and node.is_Function):
            return Rational(value)
        if node == self._point.x:
            return self._point.value
        if node in self._definitions.formulas:
            return self.at(self._definitions.formulas[node])
        result = node.func(*map(self.at, node.args))
        if result.has(S.ComplexInfinity, S.NaN):
            raise NoQuotientError
        return result

    def _quotient(self, node: Expr) -> Expr:
        deadline.check()
        if node == self._point.x:
            return S.One
        if not self.varies(node):
            return S.Zero
        if node in self._definitions.formulas:
            return self.quotient(self._definitions.formulas[node])
        if node.is_Add:
            return Add(*map(self.quotient, node.args))
        if node.is_Mul:
            return self._product_rule(node.args)
        if node.is_Pow:
            return self._power_rule(node)
        if isinstance(node, choose) and not self.varies(node.args[0]):
            condition, if_true, if_false = node.args
            return choose(condition, self.quotient(if_true), self.quotient(if_false))
        return self._chain_rule(node)

    def _product_rule(self, factors: Sequence[Expr]) -> Expr:
        """Apply quotient(f g) = quotient(f) g + f(x₀) quotient(g) to any number of factors."""

        def rank(factor: Expr) -> tuple[bool, int]:
            # A factor that vanishes goes first, since it ends the sum. Those without functions
            # come next, since x drops out of them.
            return self.at(factor) != 0, self._definitions.cost([factor]).calls

        constant = Mul(*(factor for factor in factors if not self.varies(factor)))
        varying = sorted(filter(self.varies, factors), key=rank)
        terms = []
        earlier_at_point = S.One
        for i, factor in enumerate(varying):
            terms.append(Mul(earlier_at_point, self.quotient(factor), *varying[i + 1 :]))
            earlier_at_point *= self.at(factor)
            if earlier_at_point == 0:
                break
        return Add(*(constant * term for term in terms))

    def _power_rule(self, node: Expr) -> Expr:
        base = node.base
        if node.exp < 0:
            return -self.quotient(base**-node.exp) * node * self.at(node)
        n = int(node.exp)
        terms = (base**j * self.at(base) ** (n - 1 - j) for j in range(n))
        return self.quotient(base) * Add(*terms)

    def _chain_rule(self, call: Expr) -> Expr:
        """Return the quotient of a call f(g). Some functions are first written in terms of others."""
        g = call.args[0]
        match type(call).__name__:
            case "power":
                return self.quotient(exp(call.args[1] * ln(g)))
            case "sinh":
                return self.quotient(exp(g) - exp(-g)) / 2
            case "cosh":
                return self.quotient(exp(g) + exp(-g)) / 2
            case "tan":
                return self.quotient(_sin(g) / _cos(g))
            case "log10":
                return self.quotient(ln(g)) / Rational(math.log(10))
        return self._chord_slope(call) * self.quotient(g)

    def _chord_slope(self, call: Expr) -> Expr:
        """Return (f(g) − f(g₀)) / (g − g₀) for a call f(g), where g₀ is g at the point."""
        g = call.args[0]
        g0 = self.at(g)
        d = g - g0
        match type(call).__name__:
            case "frozen":
                return S.One
            case "exp":
                return self.at(call) / bernoulli(d)
            case "ln" | "log" if g0 != 0:
                return bernoulli(ln(g / g0)) / g0
            case "sqrt" if g0 != 0:
                return 1 / (call + self.at(call))
            case "tanh":
                return 2 * (1 - call * self.at(call)) / (bernoulli(2 * d) + bernoulli(-2 * d))
            case "sin":
                return _cos(g0 + d / 2) * _chord_over_arc(d)
            case "cos":
                return -_sin(g0 + d / 2) * _chord_over_arc(d)
            case "bernoulli" if g0 == 0:
                return choose(_less(_abs(g), _SERIES_RADIUS), _bernoulli_series(g), (call - 1) / g)
        raise NoQuotientError


def _chord_over_arc(angle: Expr) -> Expr:
    """Return 2 sin(angle/2) / angle, which is 1 at 0."""
    return choose(angle, 2 * _sin(angle / 2) / angle, S.One)


def _bernoulli_series(u: Expr) -> Expr:
    """Return the Taylor series of (bernoulli(u) − 1) / u."""
    terms = (Rational(c) * u ** (2 * n + 1) for n, c in enumerate(BERNOULLI_SERIES[1:]))
    return Add(*terms) - S.Half
