"""Write a formula near a point x₀ as (x − x₀)ᵏ times a rest that is finite there.

The order k is positive at a zero and negative at a pole. Orders add in a product, which is how a
zero cancels a pole. A formula f that vanishes at x₀ is (x − x₀) times its difference quotient. For
example, near x₀ = 0:

    formula              order   rest
    x                      1     1
    1 − exp(−x)            1     1 / bernoulli(−x)
    1 / (1 − exp(−x))     −1     bernoulli(−x)
    x / (1 − exp(−x))      0     bernoulli(−x)
"""

import math
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from sympy import Add, Expr, Function, Mul, Pow, Rational, S, Symbol

from solvers.symbolic.definitions import Definitions
from solvers.symbolic.differences import Differences
from solvers.symbolic.functions import TIME, choose, frozen
from solvers.symbolic.samples import Sample, arbitrary
from solvers.symbolic.zeros import Point

# Each order of a zero takes another difference quotient, and the formula grows with each.
_MAX_ORDER = 3
# What rounding may leave of terms that cancel, as a share of their sizes.
_ROUNDING = Rational(1, 10**14)

_abs = Function("abs")
_greater = Function(">")


class _Factored(NamedTuple):
    """(x − x₀) to the power `order`, times `rest`."""

    order: int
    rest: Expr


class Factoriser:
    """Factors formulas near one point."""

    def __init__(
        self,
        definitions: Definitions,
        variables: Collection[Symbol],
        point: Point,
        usual: Sample,
        generic: Sample,
    ) -> None:
        """The samples give values with the model's usual constants, and with arbitrary ones."""
        self._definitions = definitions
        self._variables = variables
        self._point = point
        self._usual = usual.where(point.x, point.value)
        self._generic = generic.where(point.x, point.value)
        self._differences = Differences(definitions, point, self._generic)
        # Frozen, so that the split into a x + b is the same however the formula was spelt.
        self._distance = frozen(point.x - point.value)
        self._factored = cache(self._factor)

    def without_pole(self, node: Expr) -> Expr:
        """Rewrite a sum or product in which the pole of a part cancels. Return any other as it is."""
        if all(self._factored(part, 0).order >= 0 for part in node.args):
            return node
        whole = self._factored(node, 0)
        if whole.order < 0:
            return node
        rewritten = self._multiplied_out(whole)
        for divisor in self._divisors_that_may_vanish(rewritten):
            rewritten = choose(divisor, rewritten, node)
        if self._point.must_be_positive.is_Number:
            return rewritten
        return choose(_greater(self._point.must_be_positive, 0), rewritten, node)

    def _divisors_that_may_vanish(self, rewritten: Expr) -> list[Expr]:
        """Return the divisors of x₀ that the formula now has too, and that may be 0 in a sound model.

        A clamp's command a x + b has its pole at x₀ = −b/a. While a is switched off, it has none.
        """
        in_formula = {power.base for power in rewritten.atoms(Pow) if power.exp < 0}
        factors = Mul.make_args(self._point.value)
        divisors = [f.base for f in factors if f.is_Pow and f.base in in_formula]
        if self._point.x.is_Function:
            return divisors
        return [divisor for divisor in divisors if TIME in self._definitions.leaves(divisor)]

    def _multiplied_out(self, part: _Factored, order_taken_out: int = 0) -> Expr:
        return self._distance ** (part.order - order_taken_out) * part.rest

    def _factor(self, node: Expr, wanted_order: int) -> _Factored:
        """Take out any pole, but a zero only up to `wanted_order`, so as to rewrite little."""
        unchanged = _Factored(0, node)
        if not self._differences.varies(node):
            return unchanged
        # The point's x may itself be a named part or a power, and is then not looked into.
        is_x = node == self._point.x
        if node in self._definitions.formulas and not is_x:
            inner = self._factored(self._definitions.formulas[node], wanted_order)
            return unchanged if inner.order == 0 else inner
        if node.is_Mul:
            return self._factor_product(node, wanted_order)
        if node.is_Pow and not is_x:
            return self._factor_power(node, wanted_order)
        if node.is_Add:
            return self._take_out_zeros(self._factor_sum(node), wanted_order)
        return self._take_out_zeros(unchanged, wanted_order)

    def _factor_power(self, node: Expr, wanted_order: int) -> _Factored:
        exponent = int(node.exp)
        # Every zero of a divisor is a pole, and must be found.
        wanted_of_base = math.ceil(wanted_order / exponent) if exponent > 0 else _MAX_ORDER
        base = self._factored(node.base, wanted_of_base)
        order = base.order * exponent
        if order < 0 or (order > 0 and wanted_order > 0):
            return _Factored(order, base.rest**exponent)
        return _Factored(0, node)

    def _factor_product(self, node: Expr, wanted_order: int) -> _Factored:
        """Take out the factors' poles, and then their zeros until the wanted order is reached."""
        parts = {factor: self._factored(factor, 0) for factor in node.args}
        # A factor that vanishes only with the usual constants is the last resort.
        for factor in sorted(parts, key=lambda factor: self._generic(factor) != 0):
            lacking = wanted_order - sum(part.order for part in parts.values())
            if lacking > 0 and parts[factor].order == 0:
                parts[factor] = self._factored(factor, lacking)
        order = sum(part.order for part in parts.values())
        return _Factored(order, Mul(*(part.rest for part in parts.values())))

    def _factor_sum(self, node: Expr) -> _Factored:
        """Put the terms that have poles over a common denominator, where the poles may cancel."""
        terms = [self._factored(term, 0) for term in node.args]
        poles = [term for term in terms if term.order < 0]
        if not poles:
            return _Factored(0, node)
        lowest = min(term.order for term in poles)
        numerator = Add(*(self._multiplied_out(term, lowest) for term in poles))
        combined = self._take_out_zeros(_Factored(lowest, numerator), 0)
        others = (self._multiplied_out(term, combined.order) for term in terms if term.order >= 0)
        return _Factored(combined.order, Add(combined.rest, *others))

    def _take_out_zeros(self, part: _Factored, wanted_order: int) -> _Factored:
        """Divide the rest by (x − x₀) for as long as it vanishes at x₀, up to the wanted order."""
        order, rest = part
        while order < min(wanted_order, _MAX_ORDER) and self._vanishes(rest):
            rest = self._differences.quotient(rest) + self._remainder(rest)
            order += 1
        return _Factored(order, rest)

    def _vanishes(self, node: Expr) -> bool:
        return self._generic(node) == 0 or self._usual(node) == 0

    def _remainder(self, node: Expr) -> Expr:
        """Return f(x₀) / (x − x₀), as a formula that is exactly 0 while f(x₀) is only rounding.

        This keeps the result right when the user changes a constant. In (v + a) / (1 − exp(v + b))
        the pole cancels while a = b, and returns as soon as they differ.
        """
        at_point = self._differences.at(node)
        if at_point == 0:
            return S.Zero
        # The condition must not read a variable, or a gate's equation would no longer be linear.
        constant = self._with_arbitrary_variables(at_point)
        exceeds_rounding = _greater(_abs(constant), _ROUNDING * _size_without_cancelling(constant))
        return choose(exceeds_rounding, at_point / self._distance, S.Zero)

    def _with_arbitrary_variables(self, node: Expr) -> Expr:
        """Return the formula with a number for each variable that is outside a function call."""
        if node in self._variables:
            return Rational(arbitrary(node.name))
        if node.is_Function or self._definitions.leaves(node).isdisjoint(self._variables):
            return node
        if node in self._definitions.formulas:
            return self._with_arbitrary_variables(self._definitions.formulas[node])
        return node.func(*map(self._with_arbitrary_variables, node.args))


def _size_without_cancelling(node: Expr) -> Expr:
    """Return what the formula would come to if all of its terms were positive."""
    if node.is_Add or node.is_Mul:
        return node.func(*map(_size_without_cancelling, node.args))
    return abs(node) if node.is_Number else _abs(node)
