"""Remove the 0/0 points from formulas such as x / (1 − exp(−x/k)), however they are spelt.

A divisor's zero x₀ is carried outwards through sums, products and named parts. Each part there is
written as (x − x₀)ᵏ times a formula that is finite at x₀, and the first in which the powers cancel
is replaced by that formula.
"""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from sympy import Add, Expr, Function, Mul, Rational, S, Symbol

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.differences import Differences, NoQuotientError
from solvers.symbolic.functions import choose, frozen
from solvers.symbolic.samples import Sample, arbitrary
from solvers.symbolic.zeros import Point, Zeros

_HIGHEST_ORDER = 3  # of a sum's zero
_LARGEST = 3000  # nodes, in a part that is searched for a 0/0
_ROUNDING = Rational(1, 10**14)  # of the terms' sizes
_abs, _greater = Function("abs"), Function(">")


class Regulariser:
    """Rewrites each removable 0/0, and leaves all else as it was written."""

    def __init__(
        self,
        formulas: Mapping[Symbol, Expr],
        variables: Collection[Symbol],
        constants: Mapping[Symbol, float],
    ) -> None:
        self.definitions, self._variables = Definitions(), variables
        any_size = {c: math.copysign(arbitrary(c.name), value) for c, value in constants.items()}
        self._samples = Sample(self.definitions, constants), Sample(self.definitions, any_size)
        self._zeros = Zeros(self.definitions, variables, self._samples[0])
        self._done: dict[Expr, Expr] = {}
        self._poles, self._near = cache(self._find_poles), cache(self._expansion)
        for symbol, formula in formulas.items():
            self.definitions.define(symbol, self(formula))

    def __call__(self, expression: Expr) -> Expr:
        if expression not in self._done:
            deadline.check()
            arguments = tuple(map(self, expression.args))
            result = expression if arguments == expression.args else expression.func(*arguments)
            for point in self._meeting_in(result):
                with suppress(NoQuotientError):
                    result = self._near(point).without_pole(result)
            self._done[expression] = result
        return self._done[expression]

    def _expansion(self, point: Point) -> "_Expansion":
        usual, generic = (sample.where(point.x, point.value) for sample in self._samples)
        return _Expansion(self.definitions, self._variables, point, usual, generic)

    def _find_poles(self, node: Expr) -> frozenset[Point]:
        if self.definitions.bulk(node).size > _LARGEST:
            return frozenset()
        if node in self.definitions.formulas:
            return self._poles(self.definitions.formulas[node])
        if node.is_Pow and node.exp < 0:
            return self._zeros.of(node.base) | self._poles(node.base)
        is_arithmetic = node.is_Add or node.is_Mul or node.is_Pow
        return frozenset().union(*map(self._poles, node.args if is_arithmetic else ()))

    def _meeting_in(self, node: Expr) -> list[Point]:
        """The poles that another term or factor of this node might cancel."""
        if node.is_Add and (points := self._poles(node)):
            has_poles = [term for term in node.args if self._poles(term)]
            points = frozenset(p for p in points if sum(self._is_at(t, p) for t in has_poles) > 1)
        elif node.is_Mul:
            holds, points = self.definitions.holds, self._poles(node) | self._suggested(node)
            points = frozenset(p for p in points if sum(holds(f, p.x) for f in node.args) > 1)
        else:
            return []
        return sorted(points, key=lambda p: (p.x not in self._variables, str(p)))

    def _is_at(self, term: Expr, point: Point) -> bool:
        return any(other.x == point.x for other in self._poles(term))

    def _suggested(self, product: Expr) -> set[Point]:
        """A divisor whose zero is hard to find may share that of a factor above it."""
        zeros, below = self._zeros, (f.base for f in product.args if f.is_Pow and f.exp < 0)
        return {
            point
            for divisor in below
            if divisor.is_Add and not zeros.sign(divisor)
            if not any(point.x in self._variables for point in zeros.of(divisor))
            for point in zeros.of(product)
            if point.x in self._variables and zeros.is_zero(divisor, point)
        }


class _Factored(NamedTuple):
    """(x − x₀) to the power `order`, times `rest`."""

    order: int
    rest: Expr


class _Expansion:
    """Formulas near one point."""

    def __init__(
        self,
        definitions: Definitions,
        variables: Collection[Symbol],
        point: Point,
        usual: Sample,
        generic: Sample,
    ) -> None:
        self._definitions, self._variables, self._point = definitions, variables, point
        self._usual, self._generic = usual, generic
        self._differences = Differences(definitions, point, generic)
        self._distance = frozen(point.x - point.value)  # so that no spelling puts it into a
        self._factored = cache(self._factor)

    def without_pole(self, node: Expr) -> Expr:
        has_pole = any(self._factored(part, 0).order < 0 for part in node.args)
        if not has_pole or (whole := self._factored(node, 0)).order < 0:
            return node
        result, positive = self._joined(whole), self._point.positive
        return result if positive.is_Number else choose(_greater(positive, 0), result, node)

    def _joined(self, part: _Factored, less: int = 0) -> Expr:
        return self._distance ** (part.order - less) * part.rest

    def _factor(self, node: Expr, most: int) -> _Factored:
        """Takes out any pole, and zeros up to the order `most`."""
        if not self._differences.varies(node):
            return _Factored(0, node)
        if node != self._point.x and node in self._definitions.formulas:
            inner = self._factored(self._definitions.formulas[node], most)
            return inner if inner.order else _Factored(0, node)
        if node.is_Mul:
            return self._product(node, most)
        if node.is_Pow and node != self._point.x:
            n = int(node.exp)
            order, rest = self._factored(
                node.base, math.ceil(most / n) if n > 0 else _HIGHEST_ORDER
            )
            return (
                _Factored(order * n, rest**n)
                if order * n < 0 or (order and most)
                else _Factored(0, node)
            )
        return self._divided(self._sum(node) if node.is_Add else _Factored(0, node), most)

    def _product(self, node: Expr, most: int) -> _Factored:
        parts = {factor: self._factored(factor, 0) for factor in node.args}
        # A factor that vanishes only with today's constants is the last resort.
        for factor in sorted(parts, key=lambda f: self._generic(f) != 0):
            lacking = most - sum(part.order for part in parts.values())
            if lacking > 0 and not parts[factor].order:
                parts[factor] = self._factored(factor, lacking)
        return _Factored(
            sum(p.order for p in parts.values()), Mul(*(p.rest for p in parts.values()))
        )

    def _sum(self, node: Expr) -> _Factored:
        terms = [self._factored(term, 0) for term in node.args]
        if not (poles := [term for term in terms if term.order < 0]):
            return _Factored(0, node)
        lowest = min(term.order for term in poles)
        joint = self._divided(_Factored(lowest, Add(*(self._joined(t, lowest) for t in poles))), 0)
        others = (self._joined(term, joint.order) for term in terms if term.order >= 0)
        return _Factored(joint.order, Add(joint.rest, *others))

    def _divided(self, part: _Factored, most: int) -> _Factored:
        order, rest = part
        while order < min(most, _HIGHEST_ORDER) and 0 in (self._generic(rest), self._usual(rest)):
            order, rest = order + 1, self._differences.quotient(rest) + self._remainder(rest)
        return _Factored(order, rest)

    def _remainder(self, node: Expr) -> Expr:
        """In (v + a) / (1 − exp(v + b)) the pole returns as soon as a is set apart from b."""
        if (left := self._differences.at(node)) == 0:
            return S.Zero
        fixed = self._without_variables(left)  # or a gate's equation would not be linear
        is_real = _greater(_abs(fixed), _ROUNDING * _size(fixed))
        return choose(is_real, left / self._distance, S.Zero)

    def _without_variables(self, node: Expr) -> Expr:
        if node in self._variables:
            return Rational(arbitrary(node.name))
        if node.is_Function or self._definitions.leaves(node).isdisjoint(self._variables):
            return node
        if node in self._definitions.formulas:
            return self._without_variables(self._definitions.formulas[node])
        return node.func(*map(self._without_variables, node.args))


def _size(node: Expr) -> Expr:
    """What the formula would come to if nothing in it cancelled."""
    if node.is_Add or node.is_Mul:
        return node.func(*map(_size, node.args))
    return abs(node) if node.is_Number else _abs(node)
