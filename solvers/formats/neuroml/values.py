"""Arithmetic in SI units, on formulas that are written in handier ones.

LEMS computes in SI, and files rely on that wherever they mix a bare number with a quantity. So each
formula carries the exact factor that takes it to SI, and no dimension has to be inferred.
"""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from sympy import Add, Expr, Function, Mul, S

from solvers.formats import exact
from solvers.formats.exact import tamed
from solvers.symbolic.functions import choose

# Two numbers are compared exactly, and not as floats.
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Value(NamedTuple):
    formula: Expr
    scale: Expr = S.One  # the size of the formula's unit in SI

    def counted_in(self, scale: Expr = S.One) -> Expr:
        """The formula in a unit of this size, which is SI's unless given."""
        return tamed(self.formula * (self.scale / scale))


def total(terms: Sequence[Value]) -> Value:
    scale = _common_scale(terms)
    return Value(tamed(Add(*(term.counted_in(scale) for term in terms))), scale)


def product(factors: Sequence[Value]) -> Value:
    scale = _checked(tamed(Mul(*(factor.scale for factor in factors))))
    return Value(tamed(Mul(*(factor.formula for factor in factors))), scale)


def negated(value: Value) -> Value:
    return Value(-value.formula, value.scale)


def inverted(value: Value) -> Value:
    if value.formula == 0:
        raise ZeroDivisionError
    return Value(1 / value.formula, 1 / value.scale)


def raised(base: Value, exponent: Value) -> Value:
    n = exponent.counted_in()
    if exact.is_small_whole(n):  # the base can then keep its unit
        return Value(tamed(exact.raised(base.formula, n)), _checked(tamed(base.scale**n)))
    return Value(exact.raised(base.counted_in(), n))


def compared(sign: str, left: Value, right: Value) -> Value:
    scale = _common_scale([left, right])
    x = left.counted_in(scale)
    y = right.counted_in(scale)
    if x.is_Number and y.is_Number:
        return Value(S.One if _TESTS[sign](x, y) else S.Zero)
    return Value(Function(sign)(x, y))


def chosen(test: Value, yes: Value, no: Value) -> Value:
    scale = _common_scale([yes, no])
    return Value(choose(test.formula, yes.counted_in(scale), no.counted_in(scale)), scale)


def called(name: str, argument: Value) -> Value:
    """A function of the argument, which is taken to SI unless its unit can be kept."""
    if name == "H":  # LEMS's step, which is ½ at 0
        return Value((1 + Function("sign")(argument.formula)) / 2)
    function = Function(name)
    if name == "heav":
        return Value(function(argument.formula))
    if name == "abs":
        return Value(function(argument.formula), argument.scale)
    if name == "sqrt" and (argument.scale**S.Half).is_Rational:
        return Value(function(argument.formula), argument.scale**S.Half)
    return Value(function(argument.counted_in()))


def _common_scale(values: Sequence[Value]) -> Expr:
    """The scale of the first value that is not a plain number, since numbers convert for free."""
    for value in values:
        if not value.formula.is_Number:
            return value.scale
    return values[0].scale if values else S.One


def _checked(scale: Expr) -> Expr:
    if scale == 0:  # it was too small for a float
        raise OverflowError
    return scale
