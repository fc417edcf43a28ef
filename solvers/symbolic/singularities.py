"""Remove the 0/0 points from formulas, however they are spelt.

The rate x / (1 − exp(−x)) is 0/0 at x = 0, although its limit there is 1. It is mended in three steps:

1. `zeros` finds that the divisor is zero at x = 0, so that 1 / (1 − exp(−x)) has a pole there.
2. This module carries the pole outwards through sums, products and named parts, to each place where
   another factor or term might cancel it. Here that is the product with x.
3. `factoring` tries to cancel it there. Here it succeeds, and the product becomes bernoulli(−x).

A pole that nothing cancels is a true one, and its formula stays as it was written.
"""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cache

from sympy import Expr, Symbol

from solvers.core import deadline
from solvers.symbolic.definitions import Definitions
from solvers.symbolic.differences import NoQuotientError
from solvers.symbolic.factoring import Factoriser
from solvers.symbolic.samples import Sample, arbitrary
from solvers.symbolic.zeros import Point, Zeros

# A pole is not carried out of a larger formula, which bounds the time that a huge model takes.
_MAX_NODES = 3000


class Regulariser:
    """Called with a formula, it returns the formula with each removable 0/0 rewritten.

    `definitions` holds the named parts, rewritten likewise.
    """

    def __init__(
        self,
        formulas: Mapping[Symbol, Expr],
        variables: Collection[Symbol],
        constants: Mapping[Symbol, float],
    ) -> None:
        self.definitions = Definitions()
        self._variables = variables
        # Arbitrary constants of the same signs show which zeros hold whatever the constants are.
        arbitrary_constants = {
            symbol: math.copysign(arbitrary(symbol.name), value)
            for symbol, value in constants.items()
        }
        self._usual = Sample(self.definitions, constants)
        self._generic = Sample(self.definitions, arbitrary_constants)
        self._zeros = Zeros(self.definitions, variables, self._usual)
        self._rewritten: dict[Expr, Expr] = {}
        self._poles = cache(self._find_poles)
        self._factoriser = cache(self._new_factoriser)
        for symbol, formula in formulas.items():
            self.definitions.define(symbol, self(formula))

    def __call__(self, expression: Expr) -> Expr:
        if expression not in self._rewritten:
            deadline.check()
            arguments = tuple(map(self, expression.args))
            result = expression if arguments == expression.args else expression.func(*arguments)
            for point in self._poles_that_may_cancel(result):
                with suppress(NoQuotientError):
                    result = self._factoriser(point).without_pole(result)
            self._rewritten[expression] = result
        return self._rewritten[expression]

    def _new_factoriser(self, point: Point) -> Factoriser:
        return Factoriser(self.definitions, self._variables, point, self._usual, self._generic)

    def _find_poles(self, node: Expr) -> frozenset[Point]:
        """Return the zeros of the formula's divisors, leaving out those within function calls."""
        if self.definitions.tree_size(node).size > _MAX_NODES:
            return frozenset()
        if node in self.definitions.formulas:
            return self._poles(self.definitions.formulas[node])
        if _is_reciprocal(node):
            return self._zeros.of(node.base) | self._poles(node.base)
        if node.is_Add or node.is_Mul or node.is_Pow:
            return frozenset().union(*map(self._poles, node.args))
        return frozenset()

    def _poles_that_may_cancel(self, node: Expr) -> list[Point]:
        """Return the poles in which two terms or two factors have a part, with variables' first."""
        if node.is_Add:
            points = [p for p in self._poles(node) if self._count_terms_with_pole(node, p.x) > 1]
        elif node.is_Mul:
            poles = self._poles(node) | self._zeros_shared_with_divisors(node)
            points = [p for p in poles if self._count_factors_with(node, p.x) > 1]
        else:
            return []
        return sorted(points, key=lambda point: (point.x not in self._variables, str(point)))

    def _count_terms_with_pole(self, total: Expr, x: Expr) -> int:
        return sum(1 for term in total.args if any(pole.x == x for pole in self._poles(term)))

    def _count_factors_with(self, product: Expr, x: Expr) -> int:
        return sum(1 for factor in product.args if self.definitions.contains(factor, x))

    def _zeros_shared_with_divisors(self, product: Expr) -> set[Point]:
        """Return the numerator's zeros at which a divisor vanishes whose own were not found."""
        shared = set()
        for factor in filter(_is_reciprocal, product.args):
            divisor = factor.base
            if not divisor.is_Add or self._zeros.sign(divisor) != 0:
                continue
            if any(point.x in self._variables for point in self._zeros.of(divisor)):
                continue
            for point in self._zeros.of(product):
                if point.x in self._variables and self._zeros.is_zero(divisor, point):
                    shared.add(point)
        return shared


def _is_reciprocal(node: Expr) -> bool:
    return bool(node.is_Pow and node.exp < 0)
